//! Finding what can go wrong in a parallel program: data races, and the outcomes of all schedules.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

pub mod explore;
pub mod races;
