//! What a search looks for, and what it may use.

use crate::specification::Specification;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    AllOutcomes,
    FirstFailure,
    /// The pairs of accesses that race. Outcomes are not kept.
    Races,
}

/// The hangs that a search reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hangs {
    None,
    /// Every livelock, and starvation that no schedule can end.
    Usual,
    /// Also starvation that a kinder schedule would end.
    All,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub goal: Goal,
    pub hangs: Hangs,
    /// A run that finishes with an output that this does not have is a failure.
    pub specification: Option<&'a Specification>,
    pub threads: usize,
    /// Whether to leave out the orders that cannot matter.
    pub reduce: bool,
    pub max_states: u64,
    pub max_memory: u64,
    /// A search stays on one thread for so many transitions, which makes a small one repeatable.
    pub warm_up: u64,
    pub progress: Option<&'a dyn Watcher>,
}

pub trait Watcher: Sync {
    /// Called now and then, from any thread.
    fn see(&self, standing: Standing);
}

/// How far a search has got.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// The states of the round under way, or the schedules sampled.
    pub covered: u64,
    pub outcomes: usize,
    pub failures: usize,
    /// What counts against the limit on memory.
    pub bytes: u64,
}
