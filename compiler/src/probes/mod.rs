//! Probes: advice in the block language, woven into a program of either language.
//!
//! Weaving is partial evaluation: each probe is resolved anew for each join point that it matches,
//! with what is known there as constants. [`crate::weaving`] defines the terms.

mod ast;
mod describe;
mod lexer;
mod matching;
mod parser;
mod weave;
mod weaver;

pub use weave::weave;
pub use weaver::Probes;
