//! Accesses to the cells that atomic blocks or invariants use, and to those of the shared heap.
//!
//! A block writes in place and may then be undone, so whoever uses such a cell must first
//! [claim](crate::memory::Claims) it, even only to read. A plain access gives it back at once, and
//! an attempt keeps it until the block's end.

use super::slice::{Done, Slice, Stop, Unverified};
use crate::direction::Direction::{Backward, Forward};
use crate::history::Log;
use crate::memory::{Awaited, Cell, Claimable, Stamp, StampAddress, StampRef, StampWord, Turn};
use crate::process::{AccessState, Transaction, WaitKey, World};

/// The stamp of the cell that an access has to claim.
#[derive(Clone, Copy)]
pub(super) struct GuardedCell<'a> {
    pub(super) stamp: StampRef<'a>,
    pub(super) address: StampAddress,
}

/// The kind of turn that an access takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Intent {
    Read,
    Write,
    /// It may break an invariant, so its turn lasts until the `verify` that comes next.
    VerifiedWrite,
}

impl Intent {
    #[inline(always)]
    pub(super) fn of(writes: bool, is_in_invariant: bool, world: &World) -> Intent {
        if writes && is_in_invariant {
            Intent::VerifiedWrite
        } else if writes || world.bytecode.total_order {
            Intent::Write
        } else {
            Intent::Read
        }
    }

    #[inline(always)]
    pub(super) fn on_heap(writes: bool, world: &World) -> Intent {
        let invariants = world.bytecode.invariants;
        Intent::of(writes, invariants.is_some_and(|invariants| invariants.reads_heap), world)
    }
}

/// Runs `apply` with the cell claimed, and takes a turn unless that gives `None` for having to wait.
/// If the cell is gone, `apply` does not run.
#[inline(always)]
pub(super) fn access<T>(
    cell: GuardedCell,
    intent: Intent,
    state: AccessState,
    slice: &mut Slice,
    apply: impl FnOnce() -> Option<T>,
) -> Done<Option<T>> {
    let world = slice.world;
    let (result, turn) = match state.transaction {
        Some(attempt) if attempt.is_attempt => {
            let claim =
                attempt.claims.acquire(cell.address, cell.stamp).map_err(|_| Stop::Contended)?;
            let Some(result) = apply() else { return Ok(None) };
            (result, claim.take_turn(intent != Intent::Read))
        }
        // Outside a block, or in one that is known to get through, the claim lasts for one access.
        transaction => {
            let Some(found) = cell.stamp.claim() else { return Ok(None) };
            // A block that fails halts the run before it lets go, so that nobody sees half of it.
            let is_halting = world.is_halting();
            let Some(result) = (if is_halting { None } else { apply() }) else {
                cell.stamp.word.release(found);
                return if is_halting { Err(Stop::Halted) } else { Ok(None) };
            };
            (result, finish(cell, found, intent, transaction, slice))
        }
    };
    if world.mode.notes_turns() {
        state.log.turns.push(turn, std::ptr::from_ref(cell.stamp.word).addr(), world);
    }
    Ok(Some(result))
}

/// Ends an access outside an attempt, which has claimed its cell with the stamp `found`.
#[inline(always)]
pub(super) fn finish(
    cell: GuardedCell,
    found: Stamp,
    intent: Intent,
    transaction: Option<&mut Transaction>,
    slice: &mut Slice,
) -> Turn {
    let (turn, next) = found.take_turn(intent != Intent::Read);
    match transaction {
        Some(transaction) => transaction.claims.entry(cell.address, found).note(turn, next),
        None if intent == Intent::VerifiedWrite => {
            slice.unverified = Some(Unverified::Claim(next));
            return turn;
        }
        None => {}
    }
    cell.stamp.word.release(next);
    if intent != Intent::Read && slice.world.has_sleepers() {
        slice.wake(WaitKey::new(cell.stamp.word, Awaited::Change));
    }
    turn
}

impl Slice<'_, '_> {
    /// Ends an access of a replay, outside any block.
    #[inline(always)]
    pub(super) fn pass_replayed_turn(&mut self, cell: &Cell, turn: Turn, intent: Intent) {
        if intent == Intent::VerifiedWrite {
            self.unverified = Some(Unverified::Turn(turn));
        } else {
            self.pass_turn(cell, turn, Forward);
        }
    }
}

/// Takes back the last turn of an attempt, which no other process has seen.
pub(super) fn drop_turn(log: &mut Log, world: &World) {
    if world.mode.notes_turns() && log.turns.peek(Backward, world).is_some() {
        log.turns.consume(Backward);
    }
}
