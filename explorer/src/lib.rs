//! Finding what can go wrong in a program: the outcomes of all its schedules, and its data races.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod collector;
mod conflicts;
mod cycle_finder;
mod findings;
mod outcome;
pub mod races;
mod round;
mod sample;
mod search;
mod settings;
mod shrink;
mod tasks;
mod visited;
mod worker;

pub use findings::{Findings, Gap, Witness};
pub use outcome::End;
pub use sample::sample;
pub use search::search;
pub use settings::{Goal, Settings};
pub use shrink::shrink;
