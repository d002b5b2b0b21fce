//! Resolving a program only to learn what its names mean. It may have errors.

use super::declaration::BlockKind;
use super::resolver::{Meaning, Resolver};
use crate::par::ast::{self, Name};
use crate::{Source, Span, ir, lower};

pub(in crate::par) struct Resolution {
    /// Each name that is used, with its meaning.
    pub(in crate::par) meanings: Vec<(Span, Meaning)>,
    /// The name in each variable's declaration, and whether the variable is shared. A program with
    /// errors has no entries.
    pub(in crate::par) sharing: Vec<(Span, bool)>,
}

/// `is_whole` says that the tree has no gaps.
pub(in crate::par) fn names<'s>(
    tree: &ast::Block<'s>,
    source: &'s Source,
    is_whole: bool,
) -> Resolution {
    let mut resolver = Resolver { meanings: Some(Vec::new()), ..Resolver::new(source) };
    resolver.program.mentions_arrays = true;
    resolver.collect_records(&tree.declarations, &tree.body);
    let main = resolver.block(tree, BlockKind::Outermost);
    let meanings = resolver.meanings.unwrap_or_default();
    if !is_whole || !resolver.errors.is_empty() {
        return Resolution { meanings, sharing: Vec::new() };
    }
    let program = ir::Program { main, ..resolver.program };
    let named = program.variables.iter().zip(lower::shared_variables(&program));
    let sharing =
        named.filter(|(variable, _)| !variable.name.is_empty()).map(|(variable, is_shared)| {
            (Span { start: variable.location.start, end: variable.location.end }, is_shared)
        });
    Resolution { meanings, sharing: sharing.collect() }
}

impl Resolver<'_> {
    pub(super) fn note_meaning(&mut self, name: Name, meaning: Meaning) {
        if let Some(meanings) = &mut self.meanings {
            meanings.push((name.span, meaning));
        }
    }

    /// Notes what a name means where a variable or a constant is expected.
    pub(super) fn note_variable(&mut self, name: Name) {
        if self.meanings.is_none() {
            return;
        }
        match self.find_variable(name.text) {
            Some(symbol) => self.note_meaning(name, Meaning::Declared(symbol.span)),
            None if self.constant(name.text).is_some() => {
                self.note_meaning(name, Meaning::Predefined)
            }
            None => {}
        }
    }

    /// Notes what the name in a call means.
    pub(super) fn note_callee(&mut self, name: Name) {
        if self.meanings.is_none() {
            return;
        }
        match self.find_routine(name.text) {
            Some(symbol) => self.note_meaning(name, Meaning::Declared(symbol.span)),
            None if self.predefined_routine(name).is_some() => {
                self.note_meaning(name, Meaning::Predefined)
            }
            None => {}
        }
    }
}
