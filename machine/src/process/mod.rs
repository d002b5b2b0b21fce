//! Processes as plain data, the tree that they form, and what they have in common in one run.
//!
//! Nothing here carries out an instruction or decides who runs, so any thread and any driver can
//! pick a process up.

mod access;
mod addressing;
mod conclude;
mod describe;
mod duplicate;
mod ending;
mod fork;
mod halt;
mod inspect;
mod machine;
mod output;
mod report;
mod state;
mod tree;
mod world;

pub use access::Access;
pub(crate) use addressing::{SharedWords, WaitKey};
pub(crate) use conclude::Leaves;
pub use ending::{Ending, Status};
pub(crate) use fork::Split;
pub(crate) use halt::OVERSIZED;
pub use inspect::{Binding, Content, FrameView, ProcessView};
pub use machine::Machine;
pub use output::Output;
pub(crate) use output::Printer;
pub use report::{Blocked, Call, Position};
pub(crate) use state::{Process, SharedOperand, Wait};
pub use tree::ProcessIndex;
pub(crate) use tree::{Children, ProcessTree};
pub(crate) use world::{Cause, Mode, Stores, World};
