//! The state of the translation, and the helpers that all its parts use.

use std::collections::{BTreeSet, HashMap, VecDeque};

use ebbvm_compiler::ir::{self, CheckKind, Piece, VarId};
use ebbvm_compiler::syntax::Names;
use ebbvm_compiler::weaving::Weaver;
use ebbvm_machine::bytecode::SourceLocation;

use super::value::CellRead;
use crate::aliasing::{AbstractCell, Aliasing, VariableId};
use crate::ast::{NodeSpan, Selector};
use crate::classes::{Class, Classes, Module};
use crate::options::Options;

pub(super) struct Translator<'a> {
    pub(super) classes: &'a Classes<'a>,
    pub(super) aliasing: Aliasing<'a>,
    pub(super) options: Options<'a>,
    pub(super) program: ir::Program,
    /// The weaver, if there are probes.
    pub(super) weaver: Option<&'a mut dyn Weaver>,
    /// The names in paths of calls and loops, by their module and their offset there.
    pub(super) labels: HashMap<(Module, u32), String>,
    /// The offsets at which statements and their clauses start. Code is reported on the line of
    /// the last of these before it.
    pub(super) clause_starts: BTreeSet<u32>,
    /// What some code calls or uncalls, and may be still to translate.
    pub(super) demanded: VecDeque<DirectedSelector<'a>>,

    // The rest is about the method being translated.
    pub(super) class: &'a Class<'a>,
    /// The parameter that holds the object.
    pub(super) object: VarId,
    /// The method's `this` in the alias analysis.
    pub(super) this: VariableId,
    /// The parameter that points to the cell `this`, if the method needs it.
    pub(super) this_pointer: Option<VarId>,
    pub(super) variables: Names<'a, MethodVariable<'a>>,
    /// Each `o.a[…]` whose index is being translated, and may name a field of `o`.
    pub(super) indexed_fields: Vec<IndexedField<'a>>,
    /// The cells read by the expressions translated so far.
    pub(super) reads: Vec<CellRead<'a>>,
}

/// A selector, and whether it is called or uncalled.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DirectedSelector<'a> {
    pub(super) selector: Selector<'a>,
    pub(super) backward: bool,
}

impl DirectedSelector<'_> {
    /// Its name in the bytecode, such as `add(_, _)`, or `~add(_, _)` for the inverse.
    pub(super) fn name(self) -> String {
        let (name, arity) = self.selector;
        let direction = if self.backward { "~" } else { "" };
        format!("{direction}{name}({})", vec!["_"; arity].join(", "))
    }
}

/// A parameter or a local variable.
#[derive(Clone, Copy)]
pub(super) struct MethodVariable<'a> {
    /// A local is this variable of the IR. For a parameter, it holds a pointer to the cell.
    pub(super) variable: VarId,
    pub(super) cell: AbstractCell<'a>,
    pub(super) always_integer: bool,
}

/// The `o.a` of `o.a[…]`.
pub(super) struct IndexedField<'a> {
    /// The temporary that holds `o`.
    pub(super) object: VarId,
    pub(super) array: &'a str,
}

/// The message of a check. Each `{}` in the text stands for one of the values.
pub(super) struct Message {
    pub(super) text: String,
    pub(super) values: Vec<ir::Expr>,
}

impl Message {
    pub(super) fn new(text: impl Into<String>, values: impl Into<Vec<ir::Expr>>) -> Message {
        Message { text: text.into(), values: values.into() }
    }
}

impl Translator<'_> {
    /// The library's code has no location.
    pub(super) fn locate(&self, span: NodeSpan) -> SourceLocation {
        if self.class.module == Module::Library {
            return SourceLocation::default();
        }
        let start = span.0.start;
        let clause_start = self.clause_starts.range(..=start).next_back().unwrap_or(&start);
        let line = self.class.source.line(*clause_start);
        SourceLocation { line, ..self.class.source.locate(span.0) }
    }

    pub(super) fn quote(&self, span: NodeSpan) -> String {
        self.class.source.quote(span.0)
    }

    /// The name in paths of the call or the loop at `span`.
    pub(super) fn label(&self, span: NodeSpan) -> String {
        self.labels[&(self.class.module, span.0.start)].clone()
    }

    pub(super) fn stmt(&self, kind: ir::StmtKind, span: NodeSpan) -> ir::Stmt {
        ir::Stmt { kind, location: self.locate(span) }
    }

    pub(super) fn expr(&self, kind: ir::ExprKind, span: NodeSpan) -> ir::Expr {
        ir::Expr { kind, location: self.locate(span) }
    }

    pub(super) fn count_references(
        &self,
        value: ir::Expr,
        change: i64,
        span: NodeSpan,
    ) -> ir::Stmt {
        self.stmt(ir::StmtKind::CountReferences { value, change }, span)
    }

    /// A statement that ends the run with an error unless `condition` holds.
    pub(super) fn require(
        &self,
        condition: ir::Expr,
        message: Message,
        span: NodeSpan,
    ) -> ir::Stmt {
        self.check(CheckKind::Error, condition, message, span)
    }

    pub(super) fn check(
        &self,
        kind: CheckKind,
        condition: ir::Expr,
        message: Message,
        span: NodeSpan,
    ) -> ir::Stmt {
        let template = self.library_comment(span).unwrap_or(&message.text);
        let mut values = message.values.into_iter();
        let mut pieces = Vec::new();
        for (position, text) in template.split("{}").enumerate() {
            if position > 0
                && let Some(value) = values.next()
            {
                pieces.push(Piece::Number(value));
            }
            pieces.push(Piece::Text(text.into()));
        }
        self.stmt(ir::StmtKind::Check { condition, kind, message: pieces }, span)
    }

    /// The library's users do not see its source, so a comment on the line of a check there
    /// replaces the usual message.
    fn library_comment(&self, span: NodeSpan) -> Option<&str> {
        if self.class.module != Module::Library {
            return None;
        }
        let source = self.class.source;
        let line = source.line_span(source.line(span.0.start));
        let (_, comment) = source.text()[line.range()].split_once("// ")?;
        Some(comment)
    }

    /// The kind of the checks that find a step which loses information.
    pub(super) fn lossy_check_kind(&self) -> CheckKind {
        if self.options.strict { CheckKind::Error } else { CheckKind::Warning }
    }
}
