//! The passes that take a program of the block language from text to bytecode.

use super::lexer::Dialect;
use super::{habits, hints, keywords, labels, lexer, nesting, parser, resolve};
use crate::syntax::{self, Cursor};
use crate::weaving::{Weaver, Woven};
use crate::{Diagnostic, Source};

/// Compiles a program. `initial` gives outermost variables and constants their values, in place
/// of their initialisers. An entry that names no such scalar is left for the caller to find.
pub fn compile(
    source: &Source,
    initial: &[(String, i64)],
    max_nesting: usize,
    weaver: &mut dyn Weaver,
) -> Result<Woven, Vec<Diagnostic>> {
    let (mut lexed, mut errors) = lexer::lex(source, Dialect::Program);
    labels::mark(&mut lexed);
    let mut tokens = keywords::mark(&lexed, source, Dialect::Program);
    drop(lexed);
    let depth = nesting::measure(&mut tokens, max_nesting, Dialect::Program)
        .map_err(|error| vec![error])?;
    let result = syntax::with_stack_for(depth + weaver.advice_depth(), || {
        let mut cursor = Cursor::new(&tokens);
        let tree = parser::program(&mut cursor);
        let parser_errors = cursor.finish(|mismatch| hints::explain(mismatch, &tokens, source));
        syntax::add_parser_errors(&mut errors, parser_errors, source);
        if !errors.is_empty() {
            return Err(syntax::blame_habit(errors, source, habits::recognise));
        }
        let (program, warnings) = resolve::program(&tree, &tokens, source, initial, weaver)?;
        // A large program takes its most memory in what follows, which needs only the IR.
        drop(tree);
        drop(tokens);
        let mut woven = weaver.finish(&program)?;
        woven.warnings.splice(0..0, warnings);
        Ok(woven)
    });
    result.map_err(syntax::tidy)
}
