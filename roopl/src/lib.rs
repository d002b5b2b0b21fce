//! The front end of ROOPL++, a reversible object-oriented language: its parser, source inverter
//! and standard library, and its translation to the compiler's IR.
//!
//! A *cell* is what the language calls a location: a local variable, a field or an element. A
//! *selector* is a method's name with its number of parameters.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod aliasing;
mod ast;
mod classes;
mod compile;
mod glossary;
mod habits;
mod hints;
mod index;
mod invert;
mod lexer;
mod library;
mod lint;
mod literal;
mod options;
mod parse;
mod parser;
mod print;
mod translate;
mod walk;

pub use ast::Program;
pub use compile::{compile, format, inverse, needs_library, warnings};
pub use index::index;
pub use lexer::{highlight, starts_with_class};
pub use library::LIBRARY;
pub use literal::is_integer;
pub use options::Options;
pub use parse::with_tree;
