//! Bounds on what a run may use.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Ticks, over all processes. A tick is a jump back to the head of a loop, a call, a fork or
    /// an allocation on the heap, so any endless run has endlessly many.
    pub ticks: u64,
    /// Bytes of variables, history and kept output in memory.
    pub memory: u64,
    pub depth: u64,
    pub processes: u64,
    pub threads: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            ticks: u64::MAX,
            memory: 4 << 30,
            depth: 1_000_000,
            processes: 1_000_000,
            threads: 64,
        }
    }
}

impl Limits {
    /// The limits within which to follow or undo a recording.
    pub(crate) fn for_recording(self) -> Limits {
        // A run that ended at this limit still has to fit, beside the chunks being read.
        let memory = self.memory.saturating_add(self.memory / 4).saturating_add(16 << 20);
        // The recording bounds the other two, and their peaks depend on the schedule.
        Limits { memory, depth: u64::MAX, processes: u64::MAX, ..self }
    }
}

/// What cut a run short. Recordings store it, so its serialized form stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Steps(u64),
    Memory(u64),
    Depth(u64),
    Processes(u64),
    Interrupt,
    /// The output could take no more.
    Output,
}

/// An allowance that all threads draw on.
#[derive(Debug)]
pub(crate) struct Budget {
    used: AtomicU64,
    limit: u64,
}

impl Budget {
    pub(crate) fn new(limit: u64) -> Self {
        Budget { used: AtomicU64::new(0), limit }
    }

    /// Takes `amount` if that much is left.
    pub(crate) fn take(&self, amount: u64) -> bool {
        let within = |used: u64| used.checked_add(amount).filter(|sum| *sum <= self.limit);
        self.used.fetch_update(Relaxed, Relaxed, within).is_ok()
    }

    /// Takes `amount` in any case, and tells whether it was there to take.
    pub(crate) fn overdraw(&self, amount: u64) -> bool {
        self.used.fetch_add(amount, Relaxed).saturating_add(amount) <= self.limit
    }

    pub(crate) fn give_back(&self, amount: u64) {
        self.used.fetch_sub(amount, Relaxed);
    }

    pub(crate) fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub(crate) fn reset(&self, used: u64) {
        self.used.store(used, Relaxed);
    }

    pub(crate) fn left(&self) -> u64 {
        self.limit.saturating_sub(self.used.load(Relaxed))
    }
}
