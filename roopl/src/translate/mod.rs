//! From the syntax tree to the IR.
//!
//! A method becomes up to two routines: its body, and the inverse of its body for `uncall`. Their
//! parameters are the object, a pointer to the cell that names it if `this` is needed, and a
//! pointer to each argument.
//!
//! The state is in `translator.rs`, and the other files add its methods.

mod build;
mod call;
mod control;
mod expression;
mod join_points;
mod lvalue;
mod program;
mod scope;
mod start;
mod statement;
mod translator;
mod value;

pub(crate) use program::translate;
