//! Finding what can go wrong in a program: the outcomes of all its schedules, its hangs, and its data races.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod chain;
mod collector;
mod conflicts;
mod cycle_finder;
mod findings;
mod guesses;
mod hang;
mod independence;
mod liveness;
mod outcome;
pub mod races;
mod round;
mod sample;
mod search;
mod settings;
mod shrink;
mod specification;
mod tasks;
mod untried;
mod visited;
mod worker;

pub use findings::{Findings, Gap, Stall, Witness};
pub use hang::{Hang, Involved, Move};
pub use outcome::End;
pub use sample::sample;
pub use search::search;
pub use settings::{Goal, Hangs, Settings};
pub use shrink::shrink;
pub use specification::{Divergence, Specification};
