//! The state of the resolver.

use std::collections::{HashMap, HashSet};

use ebbvm_machine::bytecode::SourceLocation;

use super::references::References;
use super::uses::{Rank, Uses};
use crate::par::ast::{Label, Name, Param, RoutineKind};
use crate::par::labels::Labels;
use crate::syntax::Names;
use crate::weaving::{Denotation, Weaver};
use crate::{Diagnostic, Source, Span, ir};

pub(super) struct Resolver<'s> {
    pub(super) source: &'s Source,
    /// Advice has no labels, which keeps it out of paths.
    pub(super) labels: Option<Labels<'s>>,
    pub(super) program: ir::Program,
    pub(super) variables: Names<'s, Symbol>,
    pub(super) routines: Names<'s, Symbol>,
    pub(super) signatures: HashMap<ir::RoutineId, Signature<'s>>,
    /// The class of each record, by the offset of the name in its declaration.
    pub(super) records: HashMap<u32, ir::ClassId>,
    /// The names of the fields of all records. They are collected when the first is needed.
    pub(super) field_names: Option<HashSet<String>>,
    /// The class of the waiters of conditions, once a routine has needed it.
    pub(super) waiter_class: Option<ir::ClassId>,
    /// The value of each constant.
    pub(super) constants: Vec<i64>,
    /// The values that replace those of outermost variables and constants.
    pub(super) inputs: &'s [(String, i64)],
    pub(super) references: References,
    /// The constructs around the code being resolved, with the innermost last.
    pub(super) enclosures: Vec<Enclosure<'s>>,
    /// How many variables and constructs the early exits so far leave, in total.
    pub(super) scopes_exited: usize,
    /// An entry for each open block, with the outermost first.
    pub(super) uses: Vec<Uses>,
    /// The weaver, if the text is a program that has probes.
    pub(super) weaver: Option<&'s mut dyn Weaver>,
    /// The context of the advice, if the text is a probe's.
    pub(super) advice: Option<AdviceContext>,
    /// What each name so far has meant, if an editor wants to know.
    pub(super) meanings: Option<Vec<(Span, Meaning)>>,
    pub(super) errors: Vec<Diagnostic>,
    pub(super) warnings: Vec<Diagnostic>,
}

/// A variable, a constant, a routine or a record that is in scope.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    /// An [`ir::VarId`], an index into [`Resolver::constants`], an [`ir::RoutineId`] or an
    /// [`ir::ClassId`].
    pub(super) id: usize,
    /// The name in its declaration.
    pub(super) span: Span,
    /// Parameters and counters have no position, since no block declares them. Neither has a
    /// record, which its whole block sees.
    pub(super) position: Option<BlockPosition>,
    pub(super) kind: SymbolKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SymbolKind {
    Variable,
    /// A parameter that is passed by value.
    Copy,
    Counter,
    Constant,
    Routine,
    /// A record, whose name is among those of routines.
    Record,
    /// A variable of the program, as advice sees it.
    Watched,
}

/// What a name in the text stands for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::par) enum Meaning {
    /// What is declared by the name at this span.
    Declared(Span),
    /// A field of any record that has one of this name.
    Field,
    Predefined,
}

/// A construct that matters to the statements inside it.
#[derive(Clone, Copy)]
pub(super) struct Enclosure<'s> {
    pub(super) kind: EnclosureKind<'s>,
    /// How many variables and blocks were open at its start.
    pub(super) open_scopes: usize,
}

#[derive(Clone, Copy)]
pub(super) enum EnclosureKind<'s> {
    Loop,
    Branch,
    Atomic,
    Routine { name: Name<'s>, result: Option<ir::VarId> },
}

/// Which declaration of which open block a symbol comes from.
#[derive(Clone, Copy)]
pub(super) struct BlockPosition {
    /// An index into [`Resolver::uses`].
    pub(super) depth: usize,
    pub(super) rank: Rank,
}

#[derive(Clone)]
pub(super) struct Signature<'s> {
    pub(super) kind: RoutineKind,
    pub(super) params: Vec<Param<'s>>,
}

/// Variables and routines have separate names.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Namespace {
    Variables,
    Routines,
}

/// The start of a scope in each namespace. The default is the start of the outermost scope.
#[derive(Clone, Copy, Default)]
pub(super) struct ScopeStart {
    pub(super) variables: usize,
    pub(super) routines: usize,
}

/// What a list of declarations becomes.
#[derive(Default)]
pub(crate) struct Declared {
    pub(crate) variables: Vec<ir::Declaration>,
    pub(crate) routines: Vec<ir::RoutineId>,
}

/// What the resolver needs to know when its text is a probe's.
pub(super) struct AdviceContext {
    pub(super) origin: ir::ProbeOrigin,
    /// The program's words have tags.
    pub(super) tagged: bool,
    /// The line of the join point. The probes' own declarations are at none.
    pub(super) line: Option<u32>,
    /// The names of the join point.
    pub(super) denotations: HashMap<String, Denotation>,
}

impl<'s> Resolver<'s> {
    pub(super) fn new(source: &'s Source) -> Self {
        Resolver {
            source,
            labels: None,
            program: ir::Program::default(),
            variables: Names::default(),
            routines: Names::default(),
            signatures: HashMap::new(),
            records: HashMap::new(),
            field_names: None,
            waiter_class: None,
            constants: Vec::new(),
            inputs: &[],
            references: References::default(),
            enclosures: Vec::new(),
            scopes_exited: 0,
            uses: Vec::new(),
            weaver: None,
            advice: None,
            meanings: None,
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn locate(&self, span: Span) -> SourceLocation {
        self.source.locate(span)
    }

    /// The last character of a construct, which is on the line of its closing keyword.
    pub(super) fn locate_end(&self, span: Span) -> SourceLocation {
        let start = self.source.text().floor_char_boundary((span.end as usize).saturating_sub(1));
        self.locate(Span { start: start as u32, end: span.end })
    }

    /// The name of a construct in paths.
    pub(super) fn label(&mut self, given: Label, letter: char) -> String {
        self.labels.as_mut().map_or(String::new(), |labels| labels.label(given, letter))
    }

    /// Reports an error, and gives up on the construct.
    pub(super) fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }

    /// The value that is given from outside for an outermost name, if any.
    pub(super) fn input(&self, name: &str) -> Option<i64> {
        self.inputs.iter().rfind(|(given, _)| given == name).map(|(_, value)| *value)
    }

    /// The variable or constant that a name stands for here, among those of the text itself.
    pub(super) fn find_variable(&self, name: &str) -> Option<Symbol> {
        self.variables.find(name, |symbol| self.is_visible(symbol))
    }

    pub(super) fn find_routine(&self, name: &str) -> Option<Symbol> {
        self.routines.find(name, |symbol| self.is_visible(symbol))
    }

    /// An initialiser sees only the declarations before it. Any other code sees its whole block.
    fn is_visible(&self, symbol: &Symbol) -> bool {
        let Some(BlockPosition { depth, rank }) = symbol.position else { return true };
        let uses = &self.uses[depth];
        let Some(current) = uses.current else { return true };
        let is_in_routine = uses.routines.contains(&current);
        is_in_routine || rank < current
    }
}
