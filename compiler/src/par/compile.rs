//! What can be made of a program's text: bytecode, or the text laid out afresh.

use super::parse::{ParsedText, with_tree};
use super::resolve;
use crate::format::{Outline, Statements};
use crate::weaving::{Weaver, Woven};
use crate::{Diagnostic, Source, syntax};

/// Compiles a program. `initial` gives outermost variables and constants their values, in place
/// of their initialisers. An entry that names no such scalar is left for the caller to find.
pub fn compile(
    source: &Source,
    initial: &[(String, i64)],
    max_nesting: usize,
    weaver: &mut dyn Weaver,
) -> Result<Woven, Vec<Diagnostic>> {
    let extra_depth = weaver.advice_depth();
    let translate = |ParsedText { tree, tokens, errors }: ParsedText| {
        if !errors.is_empty() {
            return Err(errors);
        }
        let (program, warnings) = resolve::program(&tree, tokens, source, initial, weaver)?;
        // A large program takes its most memory in what follows, which needs only the IR.
        drop(tree);
        let mut woven = weaver.finish(&program)?;
        woven.warnings.splice(0..0, warnings);
        Ok(woven)
    };
    let result = with_tree(source, max_nesting, extra_depth, None, translate);
    result.unwrap_or_else(|error| Err(vec![error])).map_err(syntax::tidy)
}

/// The text in the one style, unless it has syntax errors.
pub fn format(source: &Source, max_nesting: usize) -> Result<String, Vec<Diagnostic>> {
    let mut outline = Outline::default();
    let errors = with_tree(source, max_nesting, 0, Some(&mut outline), |parsed| parsed.errors);
    let errors = errors.unwrap_or_else(|error| vec![error]);
    if !errors.is_empty() {
        return Err(syntax::tidy(errors));
    }
    Ok(outline.lay_out(source, Statements::MayShareLines))
}
