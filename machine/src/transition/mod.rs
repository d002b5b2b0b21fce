//! The machine as a transition system, for searches: the caller picks who makes each shared access, who
//! goes through an atomic block, and how each `choose` comes out.
//!
//! All else happens at once. A process then runs on to its next such point, through forks and
//! merges, so that between transitions every process stands at one or goes no further.

mod backward;
mod conclude;
mod dismissal;
mod execution;
mod fingerprint;
mod forward;
mod liveness;
mod parts;
mod preview;
mod progress;
mod shape;
mod stretch;
mod survey;
mod system;

pub use conclude::Conclusion;
pub use execution::{Execution, Keep, Transition};
pub use parts::{Progress, Stuck};
pub use preview::{Action, BlockAction, Effect};
pub use system::TransitionSystem;
