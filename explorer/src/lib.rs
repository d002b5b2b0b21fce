//! Finding what can go wrong in a program: the outcomes of all its schedules, its hangs, and its data races.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod agenda;
mod census;
mod chain;
mod collector;
mod cycle_finder;
mod descent;
mod findings;
mod foresight;
mod guesses;
mod hang;
mod liveness;
mod outcome;
pub mod races;
mod reduction;
mod round;
mod sample;
mod scout;
mod search;
mod settings;
mod shrink;
mod specification;
mod tasks;
mod visited;
mod worker;

pub use census::MOST_VALUES;
pub use findings::{Findings, Gap, Reductions, Stall, Witness};
pub use hang::{Hang, Involved, Move};
pub use outcome::End;
pub use sample::sample;
pub use search::search;
pub use settings::{Goal, Hangs, Settings, Standing, Watcher};
pub use shrink::shrink;
pub use specification::{Divergence, Specification};
