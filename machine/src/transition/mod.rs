//! The machine as a transition system, for searches: the caller picks who makes each shared access.
//!
//! All else happens at once. After its access a process runs on to its next one, through forks and
//! merges, so that between transitions every process stands at an access or goes no further.

mod backward;
mod conclude;
mod execution;
mod fingerprint;
mod forward;
mod liveness;
mod system;

pub use conclude::Conclusion;
pub use execution::{Execution, Keep, Stuck, Transition};
pub use system::TransitionSystem;
