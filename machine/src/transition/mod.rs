//! The machine as a transition system, for searches: the caller picks who makes each shared access, who
//! goes through an atomic block, and how each `choose` comes out.
//!
//! All else happens at once. A process then runs on to its next such point, through forks and
//! merges, so that between transitions every process stands at one or goes no further.

mod anchors;
mod backward;
mod conclude;
mod dataflow;
mod dismissal;
mod execution;
mod fingerprint;
mod forward;
mod liveness;
mod overview;
mod packed;
mod parts;
mod preview;
mod privacy;
mod progress;
mod shape;
mod shelving;
mod stretch;
mod summary;
mod survey;
mod system;
mod values;

pub use conclude::Conclusion;
pub use execution::{Equivalence, Execution, Keep, Path, Transition};
pub use packed::{Packable, PackedStack};
pub use parts::{Arrival, Place, Progress, Stuck};
pub use preview::{Action, BlockAction, Effect};
pub use system::TransitionSystem;
pub use values::Holder;
