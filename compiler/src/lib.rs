//! From source text to bytecode: diagnostics, the IR and its lowering, the block language
//! and its probes.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod diagnostic;
pub mod ir;
mod lower;
pub mod par;
mod source;
pub mod syntax;

pub use diagnostic::{Diagnostic, printable};
pub use par::probes;
pub use source::{Source, Span};
