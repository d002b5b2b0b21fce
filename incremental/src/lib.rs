//! Differential execution: running each version of a program by reusing what the last one did.
//!
//! `plan` matches the code of a version to that of the last. `reuse` memoizes calls, loops and
//! `par`s while the version runs. `versions` keeps the results of both between runs.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod plan;
mod reuse;
mod versions;

pub use versions::{Version, Versions};
