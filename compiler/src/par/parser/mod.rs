//! The grammar of the block language, by recursive descent.
//!
//! Each construct has one function, with its rule in the comment: `[x]` is optional and `{x}`
//! repeats. The caller chooses that function by looking at the next one or two tokens.

mod expression;
mod simple;
mod statement;
mod terminals;
mod variables;

pub(crate) use expression::expression;
pub(crate) use statement::{declarations, program, statements};
pub(crate) use terminals::{Parser, eat_word, name, skip_semicolons};
