//! Data races: two accesses to one location that nothing orders, at least one of them a write.
//!
//! [`find`] gives all races of one run, by happens-before. To learn which runs to look at, a search
//! asks in each state for the races that are about to happen.

mod clock;
mod clocks;
mod detector;
mod imminent;
mod race;

pub use detector::find;
pub(crate) use imminent::imminent;
pub use race::{Key, Race, Sighting};
