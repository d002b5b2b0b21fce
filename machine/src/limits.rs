//! Bounds on what a run may use.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Ticks, over all processes. Any endless run has endlessly many.
    pub ticks: u64,
    /// Bytes of variables, history and kept output in memory.
    pub memory: u64,
    /// Bytes of history in a temporary file.
    pub disk: u64,
    /// Nested calls.
    pub depth: u64,
    /// Processes that are live at one time.
    pub processes: u64,
    pub threads: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            ticks: u64::MAX,
            memory: 4 << 30,
            disk: 4 << 30,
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
        // The recording bounds the depth and the processes, whose peaks depend on the schedule.
        Limits { memory, depth: u64::MAX, processes: u64::MAX, ..self }
    }
}

/// What cut a run short. Recordings store it, so its serialized form stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Steps(u64),
    Memory(u64),
    Disk(u64),
    Depth(u64),
    Processes(u64),
    Interrupt,
    /// The output could take no more.
    Output,
}

/// The limits of one run, and what it has used of them.
pub(crate) struct Budgets {
    pub(crate) limits: Limits,
    /// The limit on memory that the user gave, which messages name.
    pub(crate) stated_memory: u64,
    pub(crate) memory: CachePadded<Budget>,
    /// Process 0 is not counted here.
    pub(crate) processes: CachePadded<Budget>,
    pub(crate) ticks: CachePadded<Budget>,
    /// The first frames of a process that are no nested calls.
    pub(crate) uncounted_frames: u64,
}

impl Budgets {
    pub(crate) fn new(limits: Limits) -> Budgets {
        Budgets {
            limits,
            stated_memory: limits.memory,
            memory: Budget::new(limits.memory).into(),
            processes: Budget::new(limits.processes.saturating_sub(1)).into(),
            ticks: Budget::new(limits.ticks).into(),
            uncounted_frames: 1,
        }
    }

    /// The budgets for following a recording, which says itself how many ticks there are.
    pub(crate) fn for_recording(limits: Limits) -> Budgets {
        let mut budgets = Budgets::new(Limits { ticks: u64::MAX, ..limits.for_recording() });
        budgets.limits.memory = limits.memory;
        budgets.stated_memory = limits.memory;
        budgets
    }

    pub(crate) fn memory_limit(&self) -> Limit {
        Limit::Memory(self.stated_memory)
    }

    /// Counts ticks that have been taken. Without a limit, threads are spared the shared counter.
    pub(crate) fn spend_ticks(&self, ticks: u64) {
        if self.limits.ticks != u64::MAX {
            self.ticks.overdraw(ticks);
        }
    }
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
