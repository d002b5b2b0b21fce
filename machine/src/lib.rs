//! The reversible machine: bytecode, processes, history and the drivers that schedule them.
//!
//! Each module uses only those that are declared before it. The machine parses no source language
//! and prints nothing by itself. This crate is internal to `ebbvm`, and its interface may change in
//! any release.
#![expect(clippy::vec_box, reason = "processes move between threads and queues as pointers")]

mod direction;
mod limits;
mod random;

pub mod bytecode;

mod memory;

mod history;

mod process;

mod interpreter;

mod schedule;

mod transition;

pub mod timeline;

pub mod incremental;

pub use bytecode::AccessKind;
pub use direction::Direction;
pub use history::{Error, History, STACK_LAYOUT, Store, Tape, TurnLog};
pub use limits::{Limit, Limits};
pub use memory::{
    Datum, Image, Location, ProcessId, ProcessNumber, Reference, process_word, show_word,
};
pub use process::{
    Access, Binding, Blocked, BlockedBlock, Breach, Call, Content, Ending, FrameView, Grid, Hang,
    HangingProcess, Machine, Occasion, Output, Pass, Position, ProcessIndex, ProcessView, Status,
    Waiting, Whereabouts,
};
pub use random::mix;
pub use schedule::{Manner, Recorded};
pub use timeline::{Entry, Observer, Undone};
pub use transition::{
    Action, Arrival, BlockAction, Conclusion, Effect, Equivalence, Execution, Holder, Keep,
    Packable, PackedStack, Path, Place, Progress, Stuck, Transition, TransitionSystem,
};
