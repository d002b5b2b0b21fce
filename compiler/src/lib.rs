//! From source text to bytecode: diagnostics, the IR and its lowering, and the block language.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod diagnostic;
pub mod ir;
mod lower;
pub mod par;
mod source;
pub mod syntax;

pub use diagnostic::{Diagnostic, Severity, printable};
pub use lower::lower;
pub use source::{Source, Span};
