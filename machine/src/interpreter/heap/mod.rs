//! The instructions of the shared heap.

mod access;
mod free;
mod make;
mod operation;
mod primitives;

pub(super) use access::{access, undo};
pub(super) use free::{finish_frees, wake_all};
pub(super) use operation::{Operation, UndoneOperation};
