//! One run as a line of steps, to travel along in either direction. The debugger and the race
//! finder are built on it.
//!
//! A recording orders only the steps that conflict. The line is laid as the run is first undone,
//! and from then on it is the same every time. Its points are counted from where the timeline was
//! opened, so that opening does not need to know how long the run is.

mod agenda;
mod blocks;
mod changes;
mod checkpoint;
mod daemons;
mod events;
mod laying;
mod line;
mod observer;
mod open;
mod processes;
mod reorder;
mod rerun;
mod snapshot;
mod standstills;
mod state;
mod stepping;
mod tapes;
mod travel;
mod undone;

pub use blocks::Pick;
pub use changes::{Change, Waiter, is_hidden};
pub use events::{Event, EventFilter, EventKind, MemoryEvent, is_stored, is_through_reference};
pub use laying::Pause;
pub use processes::children;
pub use snapshot::Snapshot;
pub use state::Timeline;
pub use undone::{Entry, Observer, Operation, Undone};

pub use crate::bytecode::Role;
pub use crate::interpreter::ValueRange;
