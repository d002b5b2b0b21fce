//! The reversible machine: bytecode, processes, history and the drivers that schedule them.
//!
//! It knows no source language and prints nothing. This crate is internal to `ebbvm`, and its
//! interface may change in any release.
#![expect(clippy::vec_box, reason = "processes move between threads and queues as pointers")]

pub mod bytecode;
mod cell;
mod drivers;
mod exec;
mod history;
mod limits;
mod process;
mod report;
mod run;
mod waiting;
mod world;

pub use drivers::execution::{Execution, Id, Keep, Stuck, TransitionSystem};
pub use drivers::serial::mix;
pub use drivers::trace::{Entry, Observer, Undone};
pub use drivers::{Direction, timeline, tracked as incremental};
pub use history::{Error, STACK_LAYOUT, Store, Tape, TurnLog};
pub use limits::{Limit, Limits};
pub use process::{
    Access, AccessKind, Binding, Content, FrameView, Location, ProcessId, ProcessNumber,
    ProcessView, process_word,
};
pub use report::{Blocked, Call, Datum, Ending, Position, Status};
pub use run::{History, Machine, Output};
