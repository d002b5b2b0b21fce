//! The passes from text to a syntax tree.

use ebbvm_compiler::format::Outline;
use ebbvm_compiler::syntax::{self, Cursor};
use ebbvm_compiler::{Diagnostic, Source};

use crate::ast::Program;
use crate::{habits, hints, lexer, parser};

/// Parses a program, and hands it to `job` on a stack that is deep enough for it.
pub fn with_tree<T: Send>(
    source: &Source,
    max_nesting: usize,
    job: impl FnOnce(&Program) -> Result<T, Vec<Diagnostic>> + Send,
) -> Result<T, Vec<Diagnostic>> {
    with_tree_and_room(source, max_nesting, 0, job)
}

/// Like [`with_tree`], with room on the stack for `extra_depth` more levels of nesting.
pub(crate) fn with_tree_and_room<T: Send>(
    source: &Source,
    max_nesting: usize,
    extra_depth: usize,
    job: impl FnOnce(&Program) -> Result<T, Vec<Diagnostic>> + Send,
) -> Result<T, Vec<Diagnostic>> {
    let checked = |tree: &Program, errors: Vec<Diagnostic>| {
        if errors.is_empty() { job(tree) } else { Err(errors) }
    };
    let result = with_partial_tree(source, max_nesting, extra_depth, None, checked);
    result.unwrap_or_else(|error| Err(vec![error])).map_err(syntax::tidy)
}

/// Hands `job` the syntax errors too, and a tree that has gaps if there are any. The only error that
/// keeps it from running is nesting that is too deep.
pub(crate) fn with_partial_tree<T: Send>(
    source: &Source,
    max_nesting: usize,
    extra_depth: usize,
    outline: Option<&mut Outline>,
    job: impl FnOnce(&Program, Vec<Diagnostic>) -> T + Send,
) -> Result<T, Diagnostic> {
    let (tokens, mut errors) = lexer::lex(source);
    let depth = lexer::depth(&tokens, max_nesting)?;
    Ok(syntax::with_stack_for(depth + extra_depth, || {
        let mut cursor = Cursor::new(&tokens);
        let tree = cursor.outlined(outline, parser::program);
        let parser_errors = cursor.finish(|mismatch| hints::explain(mismatch, &tokens, source));
        syntax::add_parser_errors(&mut errors, parser_errors, source);
        if !errors.is_empty() {
            errors = syntax::blame_habit(errors, source, habits::recognise);
        }
        job(&tree, errors)
    }))
}
