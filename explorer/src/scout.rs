//! Shallow bugs first: a small share of a search goes into [sampled](crate::sample) schedules.
//!
//! A depth-first search can spend all its time in one corner, while a few preemptions at the right
//! moments would break the program at once. A failure that sampling finds is one that the search would
//! find in the end, so this changes only how soon.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::collector::Collector;
use crate::sample::{Sampler, typical_length};
use crate::settings::Goal;

/// Sampling gets one transition for so many of the search, or for fewer if any failure will do.
const SHARE: u64 = 64;
const SHARE_FOR_FIRST: u64 = 4;

/// It waits until it has earned so many transitions.
const BURST: i64 = 1 << 10;

/// No sampled schedule is longer than this.
const LONGEST_RUN: usize = 1 << 12;

/// What a run costs beside its transitions, and the ticks that cost as much as one.
const RUN_COST: u64 = 32;
const TICKS_PER_TRANSITION: u64 = 16;

pub(crate) struct Scout {
    /// `None` if it is not to sample.
    share: Option<u64>,
    /// The transitions that it has earned and not spent.
    credit: AtomicI64,
    next_seed: AtomicU64,
    typical_length: OnceLock<u64>,
}

impl Scout {
    /// Each run takes `first_ticks` to get to the first scheduling point.
    pub(crate) fn new(collector: &Collector, first_ticks: u64) -> Scout {
        let share = match collector.settings.goal {
            Goal::AllOutcomes => Some(SHARE),
            Goal::FirstFailure => Some(SHARE_FOR_FIRST),
            Goal::Races => None,
        };
        Scout {
            share: share.filter(|_| collector.settings.reduce),
            credit: (-2 * (first_ticks / TICKS_PER_TRANSITION) as i64).into(),
            next_seed: 0.into(),
            typical_length: OnceLock::new(),
        }
    }

    /// Takes note of transitions of the search, and tells whether it is time to sample.
    pub(crate) fn earn(&self, transitions: u64) -> bool {
        let Some(share) = self.share else { return false };
        self.credit.fetch_add((transitions / share) as i64, Relaxed) >= BURST
    }

    /// Spends its credit, unless a failure is known.
    pub(crate) fn sample(&self, collector: &Collector) {
        let system = collector.system;
        let mut credit = self.credit.swap(0, Relaxed);
        while credit > 0 && !collector.has_failure() && !collector.is_stopped() {
            let length = *self.typical_length.get_or_init(|| typical_length(system, LONGEST_RUN));
            let mut sampler = Sampler::new(system, self.next_seed.fetch_add(1, Relaxed), length);
            while sampler.execution.path().len() < LONGEST_RUN && sampler.step() {}
            let execution = &sampler.execution;
            collector.add_failures(execution);
            let ticks = execution.ticks() / TICKS_PER_TRANSITION;
            // Each transition is picked among all processes.
            let transitions = execution.path().len() * (1 + sampler.most_waiting / 8);
            credit -= (RUN_COST + transitions as u64 + ticks) as i64;
        }
        self.credit.fetch_add(credit.min(0), Relaxed);
    }
}
