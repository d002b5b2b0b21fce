//! The schedule of an outcome: its steps, their numbers in the debugger, and their table.

mod numbering;
mod step;
mod table;

pub(crate) use numbering::Numbering;
pub(crate) use step::{Step, verb};
pub use table::Schedule;
