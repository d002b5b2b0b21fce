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

pub use drivers::serial::mix;
pub use drivers::trace::{Entry, Observer, Undone};
pub use drivers::walker::{Course, Id, Keep, Stuck, Walker};
pub use drivers::{Direction, timeline, tracked};
pub use history::{Error, STACK_LAYOUT, Store, Tape, TurnLog};
pub use limits::{Limit, Limits};
pub use process::{
    Access, CellId, Content, Frame, Kind, Place, ProcessNumber, View, Who, process_word,
};
pub use report::{Blocked, Call, Datum, Ending, Position, Status};
pub use run::{History, Machine, Output};
