//! The turns of process 0 in a tracked run, among which reused entries find their places.

use crate::direction::Direction::Forward;
use crate::history::{Exit, TurnEntry, TurnLog, Turns};
use crate::process::World;

/// No stretch with a decision in it is kept, so all entries up to the last decision can go to the
/// store. A loop that makes objects for ever then takes no more memory than in any other run.
#[derive(Default)]
pub(super) struct RootTurns {
    stored: Turns,
    stored_count: usize,
    /// The logs of the branches since the last decision.
    recent: Vec<TurnEntry>,
}

impl RootTurns {
    pub(super) fn len(&self) -> usize {
        self.stored_count + self.recent.len()
    }

    /// The entries from this index on, of which none may be a decision.
    pub(super) fn since(&self, index: usize) -> &[TurnEntry] {
        &self.recent[index - self.stored_count..]
    }

    /// Appends the entries of a stretch that is reused.
    pub(super) fn splice(&mut self, entries: &[TurnEntry]) {
        self.recent.extend_from_slice(entries);
    }

    /// Moves over the entries that process 0 has logged itself since the last time.
    pub(super) fn take_from(&mut self, own: &mut Turns, world: &World) {
        if !own.is_empty() {
            self.append(own.seal(0, Exit::Halted, world), world);
        }
    }

    fn append(&mut self, log: TurnLog, world: &World) {
        let mut turns = Turns::open(log, Forward, world);
        while let Some(entry) = turns.take(Forward, world) {
            let is_decision = matches!(entry, TurnEntry::Decision(_));
            self.recent.push(entry);
            if is_decision {
                self.store_recent(world);
            }
        }
    }

    fn store_recent(&mut self, world: &World) {
        self.stored_count += self.recent.len();
        for entry in self.recent.drain(..) {
            self.stored.add(entry, world);
        }
    }

    /// The log of the whole run, given the one that process 0 has ended with.
    pub(super) fn finish(mut self, last: TurnLog, world: &World) -> TurnLog {
        let ticks = last.ticks;
        let exit = last.exit;
        self.append(last, world);
        self.store_recent(world);
        self.stored.seal(ticks, exit, world)
    }
}
