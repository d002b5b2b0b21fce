//! One round of the search.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use ebbvm_machine::Location;
use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use crate::collector::Collector;
use crate::conflicts::Conflicts;
use crate::tasks::Tasks;
use crate::visited::Visited;

/// What the workers share in one round.
pub(crate) struct Round<'r, 'a> {
    pub(crate) collector: &'r Collector<'a>,
    pub(crate) conflicts: &'r Mutex<Conflicts>,
    /// The locations that had a conflict when the round began.
    pub(crate) known_conflicts: FxHashSet<Location>,
    /// The most independent transitions in a row.
    pub(crate) chain_bound: u64,
    /// Some chain has reached that bound, so the round does not cover everything.
    pub(crate) was_cut: AtomicBool,
    pub(crate) visited: Visited,
    pub(crate) states: AtomicU64,
    pub(crate) transitions: AtomicU64,
    /// Once there is a new conflict, the transitions at which to give the round up. It goes on for
    /// a while, to find further conflicts.
    pub(crate) deadline: AtomicU64,
    pub(crate) tasks: Tasks,
}

impl<'r, 'a> Round<'r, 'a> {
    pub(crate) fn new(
        collector: &'r Collector<'a>,
        conflicts: &'r Mutex<Conflicts>,
        chain_bound: u64,
    ) -> Self {
        Round {
            collector,
            conflicts,
            known_conflicts: conflicts.lock().locations.clone(),
            chain_bound,
            was_cut: AtomicBool::new(false),
            visited: Visited::new(),
            states: AtomicU64::new(0),
            transitions: AtomicU64::new(0),
            deadline: AtomicU64::new(u64::MAX),
            tasks: Tasks::new(),
        }
    }

    pub(crate) fn has_new_conflict(&self) -> bool {
        self.deadline.load(Relaxed) != u64::MAX
    }
}
