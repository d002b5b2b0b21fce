//! The standard library, which is ROOPL++ source inside the binary.

use std::collections::HashSet;

use ebbvm_compiler::syntax::Cursor;
use ebbvm_compiler::{Diagnostic, Source};

use crate::ast::{ParsedFile, Program, StmtKind};
use crate::options::Options;
use crate::{hints, lexer, parser, walk};

/// The text of this release's library.
pub const LIBRARY: &str = include_str!("library.rplpp");

/// The most levels of nesting in another library.
const MAX_NESTING: usize = 500;

fn source(options: Options) -> Source {
    Source::new("the library", options.other_library.unwrap_or(LIBRARY))
}

/// The levels of nesting that the stack must have room for. This release's library is shallow.
pub(crate) fn depth(options: Options) -> Result<usize, Vec<Diagnostic>> {
    if options.other_library.is_none() {
        return Ok(0);
    }
    let source = source(options);
    let (tokens, _) = lexer::lex(&source);
    lexer::depth(&tokens, MAX_NESTING).map_err(|error| vec![error])
}

/// Parses the library, and hands it to `job`. The stack must have room for its [`depth`].
pub(crate) fn with<T>(
    options: Options,
    job: impl FnOnce(ParsedFile) -> Result<T, Vec<Diagnostic>>,
) -> Result<T, Vec<Diagnostic>> {
    let source = source(options);
    let (tokens, mut errors) = lexer::lex(&source);
    let mut cursor = Cursor::new(&tokens);
    let tree = parser::program(&mut cursor);
    errors.extend(cursor.finish(|mismatch| hints::explain(mismatch, &tokens, &source)));
    if errors.is_empty() { job(ParsedFile { tree: &tree, source: &source }) } else { Err(errors) }
}

fn has_class(name: &str) -> bool {
    LIBRARY
        .lines()
        .filter_map(|line| line.strip_prefix("class ")?.split(' ').next())
        .any(|known| known == name)
}

/// The help for a class that the program does not have, if the library has it.
pub(crate) fn hint(class: &str) -> Option<String> {
    has_class(class).then(|| format!("`{class}` is in the standard library: add --library"))
}

/// Whether a program makes or extends a class that only the library has.
pub(crate) fn is_needed_by(program: &Program) -> bool {
    let mut named: HashSet<&str> =
        program.classes.iter().filter_map(|class| Some(class.parent?.text)).collect();
    for method in program.classes.iter().flat_map(|class| &class.methods) {
        walk::statements(&method.body, &mut |statement| {
            let class = match &statement.kind {
                StmtKind::New { class, length: None, .. } => class,
                StmtKind::Construct(construct) => &construct.variable.declared.name,
                _ => return,
            };
            named.insert(class.text);
        });
    }
    for class in &program.classes {
        named.remove(class.name.text);
    }
    named.into_iter().any(has_class)
}

/// The selectors of the library's methods.
pub(crate) fn selectors(options: Options) -> Result<HashSet<(String, usize)>, Vec<Diagnostic>> {
    with(options, |library| {
        let methods = library.tree.classes.iter().flat_map(|class| &class.methods);
        Ok(methods.map(|method| (method.name.text.to_string(), method.params.len())).collect())
    })
}
