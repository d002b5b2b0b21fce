//! Compiling a program together with its probes.

use super::weaver::{ProbeWeaver, Probes};
use super::{lexer, parser};
use crate::weaving::{Weaver, Woven};
use crate::{Diagnostic, syntax};

/// Parses the probes, and has `front_end` weave them into its program.
pub fn weave(
    probes: Probes,
    max_nesting: usize,
    front_end: impl FnOnce(&mut dyn Weaver) -> Result<Woven, Vec<Diagnostic>> + Send,
) -> Result<Woven, Vec<Diagnostic>> {
    let mut token_lists = Vec::new();
    let mut deepest = 0;
    for (index, source) in probes.texts.iter().enumerate() {
        let (tokens, depth) =
            lexer::lex(source, max_nesting).map_err(|errors| in_text(errors, index))?;
        token_lists.push(tokens);
        deepest = deepest.max(depth);
    }
    syntax::with_stack_for(deepest, || {
        let mut trees = Vec::new();
        for (index, tokens) in token_lists.iter().enumerate() {
            let tree = parser::parse(tokens, &probes.texts[index]);
            trees.push(tree.map_err(|errors| in_text(errors, index))?);
        }
        front_end(&mut ProbeWeaver::new(probes, &trees, deepest))
    })
}

fn in_text(errors: Vec<Diagnostic>, index: usize) -> Vec<Diagnostic> {
    errors.into_iter().map(|error| error.in_probe(index as u32)).collect()
}
