//! The passes from text to a syntax tree.

use super::ast::Block;
use super::lexer::{Dialect, Spanned};
use super::{habits, hints, keywords, labels, lexer, nesting, parser};
use crate::format::Outline;
use crate::syntax::{self, Cursor};
use crate::{Diagnostic, Source};

pub(super) struct ParsedText<'s> {
    /// If there are errors, it has gaps.
    pub(super) tree: Block<'s>,
    pub(super) tokens: &'s [Spanned<'s>],
    pub(super) errors: Vec<Diagnostic>,
}

/// Parses a program, and hands it to `job` on a stack that has room for `extra_depth` more levels of
/// nesting. The only error that keeps `job` from running is nesting that is too deep.
pub(super) fn with_tree<T: Send>(
    source: &Source,
    max_nesting: usize,
    extra_depth: usize,
    outline: Option<&mut Outline>,
    job: impl FnOnce(ParsedText) -> T + Send,
) -> Result<T, Diagnostic> {
    let (mut lexed, mut errors) = lexer::lex(source, Dialect::Program);
    labels::mark(&mut lexed);
    let mut tokens = keywords::mark(&lexed, source, Dialect::Program);
    drop(lexed);
    let depth = nesting::measure(&mut tokens, max_nesting, Dialect::Program)?;
    Ok(syntax::with_stack_for(depth + extra_depth, || {
        let mut cursor = Cursor::new(&tokens);
        let tree = cursor.outlined(outline, parser::program);
        let parser_errors = cursor.finish(|mismatch| hints::explain(mismatch, &tokens, source));
        syntax::add_parser_errors(&mut errors, parser_errors, source);
        if !errors.is_empty() {
            errors = syntax::blame_habit(errors, source, habits::recognise);
        }
        job(ParsedText { tree, tokens: &tokens, errors })
    }))
}
