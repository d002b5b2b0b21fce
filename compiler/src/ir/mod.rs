//! The intermediate representation that every front end translates to.
//!
//! It is a tree with resolved names. It says nothing of slots, labels, history or which accesses
//! are shared: the lowering to bytecode works those out.
//!
//! In ROOPL++, words are tagged: an integer is shifted left by one, and a reference or a pointer
//! to a cell is odd. Arithmetic knows nothing of that, and the front end adjusts for it.
//!
//! A *subject* is the source text by which a message at run time names a value.

mod code;
mod expressions;
mod operator;
mod program;

pub use code::*;
pub use operator::{Function, HeapOperation, Modification, Operator};
pub use program::{Class, Program, Routine, Variable};
