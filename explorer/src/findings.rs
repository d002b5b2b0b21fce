//! What a search has found.

use std::collections::BTreeMap;

use ebbvm_machine::{Holder, Limit, Path, Transition, Whereabouts};

use crate::hang::Hang;
use crate::outcome::End;
use crate::races::Key;

#[derive(Debug, Default)]
pub struct Findings {
    pub outcomes: BTreeMap<End, Witness>,
    /// For each race, a path that ends with its two accesses.
    pub races: BTreeMap<Key, Vec<Transition>>,
    /// The distinct states at which a choice was made, or the schedules sampled.
    pub covered: u64,
    /// `None` if every schedule was covered.
    pub gap: Option<Gap>,
    /// Under some schedule, a process goes round for ever without a shared access.
    pub endless: bool,
    /// Of the sampled schedules that reached the limit on steps, that of the lowest seed.
    pub stall: Option<Stall>,
    /// What took more than one value in a sample of the states, and how many, most first.
    pub variety: Vec<(Holder, usize)>,
    pub reductions: Reductions,
}

/// How often each reduction has applied, over all rounds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reductions {
    /// Accesses to a location with a conflict that were found to be all that had to be tried.
    pub lone_steps: u64,
    /// Those for which that took a lock or a semaphore that was shut.
    pub guarded_steps: u64,
    /// Accesses to an object that only one process could reach, though its kind has a conflict.
    pub private_steps: u64,
    /// States that were branched on with an enabled process left out.
    pub partial_states: u64,
    /// States whose edges were not kept, since no fair cycle can pass them.
    pub transient_states: u64,
    /// Graphs with seats, or that lack edges, that were checked for hangs.
    pub reduced_graphs: u64,
    pub has_twins: bool,
}

impl Reductions {
    pub(crate) fn add(&mut self, other: &Reductions, has_twins: bool) {
        self.lone_steps += other.lone_steps;
        self.guarded_steps += other.guarded_steps;
        self.private_steps += other.private_steps;
        self.partial_states += other.partial_states;
        self.transient_states += other.transient_states;
        self.has_twins |= has_twins;
    }
}

#[derive(Clone, Debug)]
pub struct Stall {
    pub seed: u64,
    pub processes: Vec<Whereabouts>,
}

/// A way to an outcome.
#[derive(Clone, Debug)]
pub struct Witness {
    pub path: Path,
    /// When sampling, the lowest seed that led there.
    pub seed: Option<u64>,
    /// For a livelock or starvation, what can happen again and again from there.
    pub hang: Option<Hang>,
}

/// Why some schedules were not followed to their end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    Limit(Limit),
    /// It reached this limit on states.
    States(u64),
    /// It stopped at the first failure.
    First,
    /// Only some schedules were tried.
    Sampled,
}
