//! When locks and semaphores could not be had.
//!
//! A history has no entry for waiting. So a process is taken to have waited for as long as the
//! lock or semaphore that it took next was unavailable.

use ebbvm_machine::timeline::MemoryEvent;
use ebbvm_machine::{AccessKind, Location};
use rustc_hash::FxHashMap;

use super::spans::StepRange;

/// The past of each lock and semaphore.
#[derive(Default)]
pub(super) struct Availability(FxHashMap<Location, Past>);

#[derive(Default)]
struct Past {
    /// The step of the last operation on it.
    last_operation: u64,
    /// When it was locked, or had no signal to give.
    unavailable: Vec<StepRange>,
}

impl Availability {
    /// Takes note of an access. They must come in the order of the run.
    pub(super) fn observe(&mut self, kind: AccessKind, memory: &MemoryEvent, step: u64) {
        if !kind.synchronises() {
            return;
        }
        let past = self.0.entry(memory.location).or_default();
        let was_unavailable =
            kind == AccessKind::Unlock || (kind == AccessKind::Signal && memory.old <= 0);
        if was_unavailable {
            past.unavailable.push(StepRange { from: past.last_operation, to: step });
        }
        past.last_operation = step;
    }

    /// From when a location was first unavailable after `since`, to when it last became available.
    pub(super) fn unavailable_since(&self, location: Location, since: u64) -> Option<StepRange> {
        let all = &self.0.get(&location)?.unavailable;
        let later = &all[all.partition_point(|range| range.to <= since)..];
        Some(StepRange { from: later.first()?.from.max(since), to: later.last()?.to })
    }
}
