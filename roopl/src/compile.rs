//! What can be made of a program's text: bytecode, warnings, its inverse, or the text laid out afresh.

use std::collections::HashSet;

use ebbvm_compiler::format::{Outline, Statements};
use ebbvm_compiler::weaving::{Weaver, Woven};
use ebbvm_compiler::{Diagnostic, Source, Span, syntax};

use crate::ast::ParsedFile;
use crate::classes::Classes;
use crate::options::Options;
use crate::parse::{with_partial_tree, with_tree_and_room};
use crate::{invert, library, lint, translate};

pub fn compile(
    source: &Source,
    options: Options,
    weaver: &mut dyn Weaver,
) -> Result<Woven, Vec<Diagnostic>> {
    let woven = with_classes(source, options, weaver.advice_depth(), |classes| {
        let program = translate::translate(classes, options, weaver);
        weaver.finish(&program)
    });
    let mut woven = woven.flatten();
    // With another library, a span may be in that text and not in the source.
    if let (Err(errors), Some(_)) = (&mut woven, options.other_library) {
        for error in errors.iter_mut().filter(|error| error.probe.is_none()) {
            error.span = Span { start: 0, end: 0 };
        }
    }
    woven
}

/// What is allowed but probably a mistake, in a program that compiles.
pub fn warnings(source: &Source, options: Options) -> Vec<Diagnostic> {
    with_classes(source, options, 0, lint::lint).unwrap_or_default()
}

/// The source of a program that does what uncalling the given one does.
pub fn inverse(source: &Source, options: Options) -> Result<String, Vec<Diagnostic>> {
    with_tree_and_room(source, options.max_nesting, library::depth(options)?, |program| {
        let fixed = if options.library || library::is_needed_by(program) {
            library::selectors(options)?
        } else {
            HashSet::new()
        };
        Ok(invert::program(program, &fixed).to_string())
    })
}

/// The text in the one style, unless it has syntax errors.
pub fn format(source: &Source, max_nesting: usize) -> Result<String, Vec<Diagnostic>> {
    let mut outline = Outline::default();
    let errors = with_partial_tree(source, max_nesting, 0, Some(&mut outline), |_, errors| errors);
    let errors = errors.unwrap_or_else(|error| vec![error]);
    if !errors.is_empty() {
        return Err(syntax::tidy(errors));
    }
    Ok(outline.lay_out(source, Statements::OneToALine))
}

/// Whether a program makes or extends a class that only the library has.
pub fn needs_library(source: &Source, max_nesting: usize) -> bool {
    with_partial_tree(source, max_nesting, 0, None, |tree, _| library::is_needed_by(tree))
        .unwrap_or(false)
}

/// Parses the program, and the library if it is wanted, and hands their classes to `job`.
fn with_classes<T: Send>(
    source: &Source,
    options: Options,
    extra_depth: usize,
    job: impl FnOnce(&Classes) -> T + Send,
) -> Result<T, Vec<Diagnostic>> {
    let extra_depth = extra_depth + library::depth(options)?;
    with_tree_and_room(source, options.max_nesting, extra_depth, |tree| {
        let run = |library: Option<ParsedFile>| {
            let classes = Classes::new(ParsedFile { tree, source }, library, options.layout)?;
            Ok(job(&classes))
        };
        if options.library {
            library::with(options, |library| run(Some(library)))
        } else {
            run(None)
        }
    })
}
