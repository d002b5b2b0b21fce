//! One round of the search.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::collector::Collector;
use crate::conflicts::Conflicts;
use crate::guesses::{Cycles, Guesses};
use crate::liveness::FIRST_NODE;
use crate::tasks::Tasks;
use crate::visited::Visited;

/// What the workers share in one round.
pub(crate) struct Round<'r, 'a> {
    pub(crate) collector: &'r Collector<'a>,
    pub(crate) conflicts: &'r Mutex<Conflicts>,
    pub(crate) guesses: &'r Guesses,
    /// Some chain has reached its bound, so the round does not cover everything.
    pub(crate) was_cut: AtomicBool,
    /// The round has guessed that there is no cycle, and has found one.
    has_met_cycle: AtomicBool,
    pub(crate) visited: Visited,
    pub(crate) states: AtomicU64,
    pub(crate) transitions: AtomicU64,
    /// The first number of a node that no worker has taken.
    pub(crate) nodes: AtomicU32,
    /// The memory that the edges take, and will take to be checked.
    pub(crate) graph_bytes: AtomicU64,
    /// Once there is a new conflict, the transitions at which to give the round up. It goes on for
    /// a while, to find further conflicts.
    pub(crate) deadline: AtomicU64,
    pub(crate) tasks: Tasks,
}

impl<'r, 'a> Round<'r, 'a> {
    pub(crate) fn new(
        collector: &'r Collector<'a>,
        conflicts: &'r Mutex<Conflicts>,
        guesses: &'r Guesses,
    ) -> Self {
        Round {
            collector,
            conflicts,
            guesses,
            was_cut: AtomicBool::new(false),
            has_met_cycle: AtomicBool::new(false),
            visited: Visited::new(),
            states: AtomicU64::new(0),
            transitions: AtomicU64::new(0),
            nodes: AtomicU32::new(FIRST_NODE),
            graph_bytes: AtomicU64::new(0),
            deadline: AtomicU64::new(u64::MAX),
            tasks: Tasks::new(),
        }
    }

    pub(crate) fn has_new_conflict(&self) -> bool {
        self.deadline.load(Relaxed) != u64::MAX
    }

    pub(crate) fn meet_cycle(&self) {
        if self.guesses.cycles == Cycles::Suspected {
            self.has_met_cycle.store(true, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn has_met_cycle(&self) -> bool {
        self.has_met_cycle.load(Relaxed)
    }
}
