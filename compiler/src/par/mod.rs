//! The front end of the block-structured parallel language. `compile.rs` lists its passes.

pub(crate) mod ast;
mod compile;
mod habits;
mod highlight;
pub(crate) mod hints;
pub(crate) mod keywords;
mod labels;
pub(crate) mod lexer;
pub(crate) mod nesting;
pub(crate) mod parser;
pub(crate) mod resolve;

pub use compile::compile;
pub use highlight::highlight;
