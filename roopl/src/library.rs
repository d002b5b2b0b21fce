//! The standard library, which is ROOPL++ source inside the binary.

use std::collections::HashSet;

use ebbvm_compiler::Source;
use ebbvm_compiler::syntax::Cursor;

use crate::ast::{ParsedFile, Program, StmtKind};
use crate::{hints, lexer, parser, walk};

const TEXT: &str = include_str!("library.rplpp");

/// Parses the library, and hands it to `job`. It is shallow, so the caller's stack will do.
pub(crate) fn with<T>(job: impl FnOnce(ParsedFile) -> T) -> T {
    let source = Source::new("the library", TEXT);
    let (tokens, mut errors) = lexer::lex(&source);
    let mut cursor = Cursor::new(&tokens);
    let tree = parser::program(&mut cursor);
    errors.extend(cursor.finish(|mismatch| hints::explain(mismatch, &tokens, &source)));
    assert!(errors.is_empty(), "the library does not parse: {errors:?}");
    job(ParsedFile { tree: &tree, source: &source })
}

fn has_class(name: &str) -> bool {
    TEXT.lines()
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
pub(crate) fn selectors() -> HashSet<(String, usize)> {
    with(|library| {
        let methods = library.tree.classes.iter().flat_map(|class| &class.methods);
        methods.map(|method| (method.name.text.to_string(), method.params.len())).collect()
    })
}
