//! The front end of the block-structured parallel language.

mod ast;
mod hints;
mod labels;
mod lexer;
mod nesting;
mod parser;
pub mod probes;
mod resolve;
mod uses;

use crate::{Diagnostic, Source, syntax};
pub use lexer::highlight;
use probes::{Weaver, Woven};

/// Compiles a program. `initial` gives outermost variables their initial values, in place of
/// their initialisers. An entry that names no such scalar is left for the caller to find.
pub fn compile(
    source: &Source,
    initial: &[(String, i64)],
    max_nesting: usize,
    weaver: Weaver,
) -> Result<Woven, Vec<Diagnostic>> {
    let (mut tokens, mut errors) = lexer::lex(source, false);
    let depth = nesting::measure(&mut tokens, max_nesting, false).map_err(|error| vec![error])?;
    labels::mark(&mut tokens);
    syntax::with_room(depth, || {
        let (tree, mistakes) = parser::parse(parser::program(), &tokens, source);
        syntax::add_mistakes(&mut errors, mistakes, source);
        match tree {
            Some(tree) if errors.is_empty() => {
                let labels = labels::Labels::new(&tokens, source);
                resolve::resolve(&tree, source, labels, initial, weaver)
            }
            _ => Err(errors),
        }
        .map_err(syntax::tidy)
    })
}
