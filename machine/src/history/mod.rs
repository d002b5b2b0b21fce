//! What a run leaves behind.
//!
//! Each process has a stack for what its instructions destroyed, and a list of turns for the order
//! of its shared accesses. At a merge both become part of the parent's, so the whole run hangs from
//! process 0 and no entry needs a process number.

mod archive;
mod attic;
mod coding;
mod entry;
mod error;
mod log;
pub(crate) mod packing;
mod stack;
mod store;
mod turns;
pub(crate) mod varint;
mod writer;

pub(crate) use archive::Archive;
pub(crate) use attic::Attic;
pub use entry::TurnLog;
pub(crate) use entry::{Decision, Entry as TurnEntry, Exit};
pub use error::Error;
pub use log::History;
pub(crate) use log::{Log, Overwrite};
pub(crate) use stack::{Point, Stack};
pub use stack::{STACK_LAYOUT, Tape};
pub use store::Store;
pub(crate) use turns::Turns;
pub(crate) use writer::Writer;

#[cfg(test)]
mod tests;
