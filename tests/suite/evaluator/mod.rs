//! The meaning of the block language, straight from the manual, to compare the machine with.
//!
//! It shares no code with the compiler or the machine, and reads only the valid programs that the
//! tests write. It copies whole states, and tries every interleaving and every choice.

mod ast;
mod expression;
mod memory;
mod parse;
mod process;
mod search;
mod statement;

pub(crate) use search::{Ending, Meaning, Run, evaluate};
