//! The grammar of ROOPL++, by recursive descent.
//!
//! Each construct has one function, with its rule in the comment: `[x]` is optional and `{x}`
//! repeats. A function that gives an `Option` has reported the error if it gives `None`.

mod class;
mod expression;
mod simple;
mod statement;
mod switch;

pub(crate) use class::program;
