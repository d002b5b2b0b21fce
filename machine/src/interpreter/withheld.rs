//! The turns of an atomic block in a replay.
//!
//! The block waits for each of its turns as usual, but withholds them from the other processes until
//! its end. The blocks of a real run follow one another, so that costs such a run nothing. A history
//! that puts another process's access inside a block gets stuck, and is refused.

use super::slice::{NotDue, Slice};
use crate::direction::Direction::Forward;
use crate::history::Turns;
use crate::memory::{Awaited, Cell, Stamp, StampAddress, Turn, Usage};
use crate::process::{Process, Transaction};

impl Slice<'_, '_> {
    /// Takes the next of `turns` if it is due. Inside a block, it is noted in the `transaction`.
    /// Outside, the caller passes it on.
    #[inline(always)]
    pub(super) fn take_replayed_turn(
        &self,
        turns: &mut Turns,
        cell: &Cell,
        address: StampAddress,
        transaction: Option<&mut Transaction>,
    ) -> Result<Turn, NotDue> {
        match transaction {
            None => self.take_due_turn(turns, cell, Forward),
            Some(transaction) => self.withhold_turn(turns, cell, address, transaction),
        }
    }

    /// Of a cell that the block has only read, the claim counts the block's own reads.
    fn withhold_turn(
        &self,
        turns: &mut Turns,
        cell: &Cell,
        address: StampAddress,
        transaction: &mut Transaction,
    ) -> Result<Turn, NotDue> {
        let turn = turns.peek(Forward, self.world).ok_or(NotDue::NoTurn)?;
        let claim = transaction.claims.entry(address, Stamp::new(0, 0));
        let own = claim.current;
        let (awaited, before) = match (claim.usage, turn) {
            (Usage::None, Turn::Read(version)) => {
                (Some(Awaited::Version(version)), Stamp::new(version, 0))
            }
            (Usage::None, Turn::Write(stamp)) => (Some(Awaited::Stamp(stamp)), stamp),
            (_, Turn::Read(version)) if version == own.version() => (None, own),
            (Usage::Read, Turn::Write(stamp))
                if stamp.version() == own.version() && stamp.reads() >= own.reads() =>
            {
                let without_own = Stamp::new(stamp.version(), stamp.reads() - own.reads());
                (Some(Awaited::Stamp(without_own)), stamp)
            }
            (Usage::Written, Turn::Write(stamp)) if stamp == own => (None, stamp),
            _ => return Err(NotDue::Interleaved),
        };
        if let Some(awaited) = awaited.filter(|awaited| !cell.offers(*awaited)) {
            return Err(NotDue::Awaits(awaited));
        }
        turns.consume(Forward);
        let (_, next) = before.take_turn(matches!(turn, Turn::Write(_)));
        claim.note(turn, next);
        Ok(turn)
    }

    /// Passes on the turns of the block that a process has come to the end of.
    pub(super) fn pass_withheld_turns(&mut self, process: &Process) {
        for (cell, turn) in process.withheld_turns(self.world) {
            self.pass_turn(&cell, turn, Forward);
        }
    }
}
