//! The front end of the block-structured parallel language. `parse.rs` and `compile.rs` list its passes.

pub(crate) mod ast;
mod compile;
mod glossary;
mod habits;
mod highlight;
pub(crate) mod hints;
mod index;
pub(crate) mod keywords;
mod labels;
pub(crate) mod lexer;
pub(crate) mod nesting;
mod parse;
pub(crate) mod parser;
pub(crate) mod resolve;

pub use compile::{compile, format};
pub use highlight::highlight;
pub use index::index;
