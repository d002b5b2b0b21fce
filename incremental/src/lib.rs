//! Differential execution: running each version of a program by reusing what the last one did.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod plan;
mod reuse;
mod versions;

pub use versions::{Version, Versions};
