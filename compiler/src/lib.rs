//! From source text to bytecode: diagnostics, the IR and its lowering, the block language
//! and its probes.
//!
//! ```text
//! text --lexer--> tokens --parser--> syntax tree --resolver--> IR --lower--> bytecode
//!                                                     |
//!                                      the weaver adds the advice of probes
//! ```
//!
//! `syntax`, `format` and `weaving` are what the front ends share. `par` is the front end of the block
//! language. `probes` builds on it, since advice is written in that language.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod diagnostic;
pub mod format;
pub mod ir;
mod lower;
pub mod par;
pub mod probes;
mod source;
pub mod syntax;
pub mod weaving;

pub use diagnostic::{Diagnostic, printable};
pub use source::{Source, Span, encoding_of};
