//! The standard library, which is ROOPL++ source inside the binary.

use std::collections::HashSet;

use ebbvm_compiler::Source;

use crate::ast::{Program, StmtKind};
use crate::classes::Origin;
use crate::{walk, with_tree};

const TEXT: &str = include_str!("library.rplpp");

pub(crate) fn with<T>(job: impl FnOnce(Origin) -> T) -> T {
    let source = Source::new("the library", TEXT);
    with_tree(&source, usize::MAX, |program| Ok(job((program, &source))))
        .expect("the library parses")
}

fn has_class(name: &str) -> bool {
    TEXT.lines()
        .filter_map(|line| line.strip_prefix("class ")?.split(' ').next())
        .any(|known| known == name)
}

/// Advice about a class that the program does not have.
pub(crate) fn hint(class: &str) -> Option<String> {
    has_class(class).then(|| format!("`{class}` is in the standard library: add --library"))
}

/// The library's selectors, if it is `loaded` or `program` cannot do without it.
pub(crate) fn selectors_in_play(program: &Program, loaded: bool) -> HashSet<(String, usize)> {
    let mut named: HashSet<&str> =
        program.classes.iter().filter_map(|class| Some(class.parent?.text)).collect();
    for method in program.classes.iter().flat_map(|class| &class.methods) {
        walk::statements(&method.body, &mut |statement| {
            named.extend(match &statement.kind {
                StmtKind::New { class, length: None, .. } => Some(class.text),
                StmtKind::Construct(construct) => Some(construct.variable.declared.name.text),
                _ => None,
            });
        });
    }
    for class in &program.classes {
        named.remove(class.name.text);
    }
    if !loaded && !named.into_iter().any(has_class) {
        return HashSet::new();
    }
    with(|(library, _)| {
        let methods = library.classes.iter().flat_map(|class| &class.methods);
        methods.map(|method| (method.name.text.to_string(), method.params.len())).collect()
    })
}
