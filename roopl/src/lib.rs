//! The front end of ROOPL++, a reversible object-oriented language: its parser, source inverter
//! and standard library, and its translation to the compiler's IR.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod aliasing;
mod ast;
mod classes;
mod hints;
mod invert;
mod lexer;
mod library;
mod lint;
mod literal;
mod parser;
mod print;
mod switch;
mod translate;
mod walk;

use ebbvm_compiler::probes::{Weaver, Woven};
use ebbvm_compiler::{Diagnostic, Source, syntax};

pub use ast::Program;
use classes::Classes;
pub use lexer::highlight;

/// What a program is compiled with.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    pub library: bool,
    /// Lossy steps are errors and not warnings.
    pub strict: bool,
    /// The run uncalls `main`.
    pub uncall: bool,
    /// Initial values for fields of the main object. The caller checks that they exist and fit.
    pub integers: &'a [(String, i64)],
    pub arrays: &'a [(String, Vec<i64>)],
    pub max_nesting: usize,
    /// The classes of an earlier version by number, each with its fields by position. They keep
    /// those as far as they can, so that objects look the same to the machine.
    pub layout: &'a [(String, Vec<String>)],
}

/// Whether the first word of a text, after any comments, is `class`. In the wrong case, that
/// gets the better message from this front end.
pub fn starts_with_class(text: &str) -> bool {
    lexer::first_word(text).is_some_and(|word| word.eq_ignore_ascii_case("class"))
}

/// Whether a number is an integer of the language, which has 63 bits.
pub fn is_integer(number: i64) -> bool {
    number << 1 >> 1 == number
}

/// Parses a program, and hands it to `job` on a stack that is deep enough for it.
pub fn with_tree<T>(
    source: &Source,
    max_nesting: usize,
    job: impl FnOnce(&Program) -> Result<T, Vec<Diagnostic>>,
) -> Result<T, Vec<Diagnostic>> {
    let (tokens, mut errors) = lexer::lex(source);
    let depth = lexer::depth(&tokens, max_nesting).map_err(|error| vec![error])?;
    let result = syntax::with_room(depth, || {
        let (tree, mistakes) = parser::parse(&tokens, source);
        syntax::add_mistakes(&mut errors, mistakes, source);
        match tree {
            Some(tree) if errors.is_empty() => job(&tree),
            _ => Err(errors),
        }
    });
    result.map_err(syntax::tidy)
}

fn with_classes<T>(
    source: &Source,
    options: Options,
    job: impl FnOnce(&Classes) -> T,
) -> Result<T, Vec<Diagnostic>> {
    with_tree(source, options.max_nesting, |program| {
        let own = (program, source);
        match options.library {
            true => library::with(|library| {
                Classes::new(own, Some(library), options.layout).map(|classes| job(&classes))
            }),
            false => Classes::new(own, None, options.layout).map(|classes| job(&classes)),
        }
    })
}

pub fn compile(
    source: &Source,
    options: Options,
    weaver: Weaver,
) -> Result<Woven, Vec<Diagnostic>> {
    with_classes(source, options, |classes| translate::translate(classes, options, weaver))?
}

/// What is allowed but probably a mistake, in a program that compiles.
pub fn warnings(source: &Source, options: Options) -> Vec<Diagnostic> {
    with_classes(source, options, lint::lint).unwrap_or_default()
}

/// The source of a program that does what uncalling the given one does.
pub fn inverse(source: &Source, options: Options) -> Result<String, Vec<Diagnostic>> {
    with_tree(source, options.max_nesting, |program| {
        let fixed = library::selectors_in_play(program, options.library);
        Ok(invert::program(program, &fixed).to_string())
    })
}
