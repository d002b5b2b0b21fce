//! What a run leaves behind. Each process has a [`Stack`] for what its instructions destroyed and
//! a list of [`Turns`] for the order of its shared accesses. At a merge both become part of the
//! parent's, so the whole run hangs from process 0 and no entry needs a process number.

mod rope;
mod stack;
mod store;
mod turns;
mod varint;

use std::{fmt, io};

pub(crate) use rope::{Piece, Point, Rope};
pub(crate) use stack::Stack;
pub use stack::Tape;
pub use store::Store;
pub use turns::TurnLog;
pub(crate) use turns::{Exit, Turns};

/// Goes into the fingerprint of recorded stacks. The rules decide most of what is pushed: raise
/// the number when a primitive or the packing changes the rest.
pub const STACK_LAYOUT: (u32, &str) = (2, include_str!("../../instructions.rules"));

/// The most bytes that a process gathers before it sends them to the store.
const CHUNK: usize = 64 << 10;

/// The most bytes that a child hands to its parent directly. It bounds how often a byte is copied.
const INLINE: usize = 512;

/// Why a run could not be recorded, replayed or undone.
#[derive(Debug)]
pub enum Error {
    Io(io::Error),
    /// The history is not one that this program can have made.
    Damaged(String),
    Limit(crate::Limit),
}

impl Error {
    pub(crate) fn damaged(reason: impl Into<String>) -> Error {
        Error::Damaged(reason.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Io(error) => error.fmt(f),
            Error::Damaged(reason) => f.write_str(reason),
            Error::Limit(limit) => write!(f, "reached a limit: {limit:?}"),
        }
    }
}

/// Where chunks go to and come from. Nothing here fails: an instruction cannot stop half-way, so
/// trouble is reported on the side and the run ends at the next tick.
pub(crate) trait Archive {
    /// If not, a process keeps all of its history.
    fn takes_chunks(&self) -> bool;
    fn put(&self, chunk: &[u8]) -> u64;
    fn stack_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool;
    fn turn_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool;
    /// Counts bytes against the memory limit.
    fn charge(&self, bytes: usize);
    fn damaged(&self, reason: &str);
}

#[cfg(test)]
mod tests;
