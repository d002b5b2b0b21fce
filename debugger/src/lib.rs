//! The step-back debugger: a session's commands, and the adapter that editors talk to.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

pub mod dap;
pub mod session;
