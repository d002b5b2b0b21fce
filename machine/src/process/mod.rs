//! Processes as plain data, the tree that they form, and what they have in common in one run.
//!
//! Nothing here carries out an instruction or decides who runs, so any thread and any driver can
//! pick a process up.

mod access;
mod addressing;
mod choices;
mod conclude;
mod daemons;
mod describe;
mod duplicate;
mod ending;
mod fork;
mod halt;
mod inspect;
mod loops;
mod machine;
mod objects;
mod outcome;
mod output;
mod reference;
mod report;
mod state;
mod transaction;
mod tree;
mod world;

pub use access::Access;
pub(crate) use addressing::{AccessState, SharedWords, WaitKey};
pub(crate) use choices::{ChoiceOrder, pick};
pub(crate) use conclude::Leaves;
pub(crate) use daemons::{dismiss_daemons, dismissing_parents};
pub(crate) use fork::Split;
pub(crate) use halt::OVERSIZED;
pub use inspect::{Binding, Content, FrameView, Grid, ProcessView};
pub use loops::Pass;
pub(crate) use loops::whereabouts;
pub use machine::Machine;
pub(crate) use objects::HeapCell;
pub use outcome::{
    Blocked, BlockedBlock, Breach, Call, Ending, Hang, HangingProcess, Occasion, Position, Status,
    Waiting, Whereabouts,
};
pub use output::Output;
pub(crate) use output::Printer;
pub(crate) use reference::Target;
pub(crate) use state::{HeapOperand, Operands, Process, SharedOperand, Wait};
pub(crate) use transaction::{Obstruction, Transaction, Use};
pub use tree::ProcessIndex;
pub(crate) use tree::{Children, ProcessTree};
pub(crate) use world::{Cause, Mode, Stores, World};
