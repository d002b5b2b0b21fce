//! One round of the search.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::collector::Collector;
use crate::guesses::{Cycles, Guesses};
use crate::liveness::{EdgeLog, FIRST_NODE, Graph, may_hang};
use crate::reduction::Knowledge;
use crate::scout::Scout;
use crate::tasks::Tasks;
use crate::visited::Visited;

/// A worker's transitions between two looks at the limits and at idle threads.
pub(crate) const BATCH: u64 = 256;

/// After news, a round goes on for as long again as it has taken, and so many transitions, before it
/// looks at its atlas. News tends to come together, and much of it changes nothing.
const GRACE: u64 = 1 << 10;

/// A round starts anew if its atlas lacks a place in more than one of so many states.
const STATES_PER_STRANGER: u64 = 8;

/// What the workers share in one round.
pub(crate) struct Round<'r, 'a> {
    pub(crate) collector: &'r Collector<'a>,
    pub(crate) knowledge: &'r Mutex<Knowledge>,
    pub(crate) scout: &'r Scout,
    pub(crate) guesses: &'r Guesses,
    /// Some process has been held still, so the round does not cover everything.
    pub(crate) was_cut: AtomicBool,
    /// It has left a process out in a state that may lie on a cycle.
    pub(crate) was_bold: AtomicBool,
    /// It has not kept the edges of some state that can lie on no fair cycle.
    pub(crate) has_dropped_edges: AtomicBool,
    /// It has found a cycle of a kind that it has guessed there is none of.
    pub(crate) has_met_cycle: AtomicBool,
    /// It is to end at once, and be followed by another.
    is_spoilt: AtomicBool,
    pub(crate) visited: Visited,
    pub(crate) tasks: Tasks,
    pub(crate) counts: Counts,
}

/// They change often, so they have a cache line of their own.
#[repr(align(64))]
pub(crate) struct Counts {
    pub(crate) states: AtomicU64,
    /// The states in which the atlas lacked a place.
    pub(crate) strange_states: AtomicU64,
    pub(crate) transitions: AtomicU64,
    /// The first number of a node that no worker has taken.
    pub(crate) nodes: AtomicU32,
    /// The memory that the workers take, with what their edges will take to be checked.
    pub(crate) bytes: AtomicU64,
    /// Once there is news, the transitions at which to look at the atlas.
    deadline: AtomicU64,
}

impl<'r, 'a> Round<'r, 'a> {
    pub(crate) fn new(
        collector: &'r Collector<'a>,
        knowledge: &'r Mutex<Knowledge>,
        scout: &'r Scout,
        guesses: &'r Guesses,
    ) -> Self {
        Round {
            collector,
            knowledge,
            scout,
            guesses,
            was_cut: false.into(),
            was_bold: false.into(),
            has_dropped_edges: false.into(),
            has_met_cycle: false.into(),
            is_spoilt: false.into(),
            visited: Visited::new(guesses.keeps_edges),
            tasks: Tasks::new(),
            counts: Counts {
                states: 0.into(),
                strange_states: 0.into(),
                transitions: 0.into(),
                nodes: FIRST_NODE.into(),
                bytes: 0.into(),
                deadline: u64::MAX.into(),
            },
        }
    }

    #[inline]
    pub(crate) fn is_spoilt(&self) -> bool {
        self.is_spoilt.load(Relaxed)
    }

    /// Until then it stays on one thread, and keeps all edges if it keeps any.
    pub(crate) fn is_warm(&self) -> bool {
        self.counts.transitions.load(Relaxed) >= self.collector.settings.warm_up
    }

    /// Now and then looks at the graph so far, so that a round that is too bold does not learn that only at its end.
    pub(crate) fn try_boldness(&self, log: &EdgeLog) {
        let batches = self.counts.transitions.load(Relaxed) / BATCH;
        if batches.is_power_of_two() && self.was_bold.load(Relaxed) {
            let graph = Graph::new(vec![log.clone()], self.counts.nodes.load(Relaxed), true);
            if may_hang(&graph, self.guesses.has_seats()) {
                self.has_met_cycle.store(true, Relaxed);
                self.is_spoilt.store(true, Relaxed);
            }
        }
    }

    pub(crate) fn meet_cycle(&self) {
        if self.guesses.cycles == Cycles::Suspected {
            self.has_met_cycle.store(true, Relaxed);
            self.is_spoilt.store(true, Relaxed);
        }
    }

    /// Something has been added to the knowledge.
    pub(crate) fn hear_news(&self) {
        let transitions = self.counts.transitions.load(Relaxed);
        self.counts.deadline.fetch_min(2 * transitions + GRACE, Relaxed);
    }

    /// If that is due, looks at whether the atlas is still good enough to go on with.
    pub(crate) fn review(&self) {
        let Counts { states, strange_states, transitions, deadline, .. } = &self.counts;
        let due = deadline.load(Relaxed);
        let later = 2 * transitions.load(Relaxed);
        if later / 2 >= due
            && deadline.compare_exchange(due, later, Relaxed, Relaxed).is_ok()
            && (strange_states.load(Relaxed) * STATES_PER_STRANGER > states.load(Relaxed)
                || self.has_outgrown_atlas())
        {
            self.is_spoilt.store(true, Relaxed);
        }
    }

    pub(crate) fn has_outgrown_atlas(&self) -> bool {
        let has_news = self.counts.deadline.load(Relaxed) != u64::MAX;
        let atlas = self.guesses.atlas.as_ref().filter(|_| has_news);
        atlas.is_some_and(|atlas| atlas.is_outgrown(&self.knowledge.lock()))
    }
}
