//! When locks and semaphores could not be had. A history has no entry for waiting, so a process
//! is taken to wait while the one that it goes for next is closed.

use ebbvm_machine::timeline::MemoryEvent;
use ebbvm_machine::{AccessKind, Location};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Gates(FxHashMap<Location, Gate>);

#[derive(Default)]
struct Gate {
    /// The step of the last operation on it.
    changed: u64,
    closed: Vec<[u64; 2]>,
}

impl Gates {
    pub(super) fn observe(&mut self, kind: AccessKind, touch: &MemoryEvent, step: u64) {
        if kind.synchronises() {
            let gate = self.0.entry(touch.location).or_default();
            if kind == AccessKind::Unlock || kind == AccessKind::Signal && touch.old <= 0 {
                gate.closed.push([gate.changed, step]);
            }
            gate.changed = step;
        }
    }

    /// From when a cell was first closed after `since`, to when it last opened.
    pub(super) fn closed_since(&self, cell: Location, since: u64) -> Option<[u64; 2]> {
        let closed = &self.0.get(&cell)?.closed;
        let later = &closed[closed.partition_point(|[_, to]| *to <= since)..];
        Some([later.first()?[0].max(since), later.last()?[1]])
    }
}
