//! The meaning of the block language, straight from the manual, to compare the machine with.
//!
//! It shares no code with the compiler or the machine, and reads only the valid programs that the
//! tests write. It copies whole states, and tries every interleaving and every choice.

mod access;
mod ast;
mod expression;
mod graph;
mod hangs;
mod heap;
mod memory;
mod message;
mod parse;
mod place;
mod process;
mod search;
mod state;
mod statement;
mod tests;

pub(crate) use hangs::{Prognosis, Severity};
pub(crate) use search::{Meaning, Run, evaluate};
pub(crate) use state::Ending;
