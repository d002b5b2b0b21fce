//! What a search has found.

use std::collections::BTreeMap;

use ebbvm_machine::{Limit, Transition, Whereabouts};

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
}

#[derive(Clone, Debug)]
pub struct Stall {
    pub seed: u64,
    pub processes: Vec<Whereabouts>,
}

/// A way to an outcome.
#[derive(Clone, Debug)]
pub struct Witness {
    pub path: Vec<Transition>,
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
