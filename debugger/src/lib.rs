//! Finding what goes wrong in a program: data races, the outcomes of all schedules, and a debugger.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

pub mod dap;
pub mod explore;
pub mod races;
pub mod session;
