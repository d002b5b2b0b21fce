//! Resolving blocks, and the variables, constants, routines and invariants that they declare.

use std::collections::HashMap;
use std::ops::Range;

use ebbvm_machine::bytecode::Constant;

use super::constant::folded;
use super::lvalue::MOST_DIMENSIONS;
use super::resolver::{
    BlockPosition, Declared, EnclosureKind, Resolver, ScopeStart, Signature, Symbol, SymbolKind,
};
use super::uses::Uses;
use crate::par::ast::{self, Declaration, Name, RoutineKind};
use crate::weaving::{Event, JoinPoint, NO_LINE};
use crate::{Diagnostic, ir};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlockKind {
    /// The block that is the whole program.
    Outermost,
    Inner,
}

impl<'s> Resolver<'s> {
    fn check_name(&mut self, name: Name) {
        if name.text.starts_with('$') {
            let error = Diagnostic::error(name.span, "a variable's name cannot start with `$`");
            self.errors.push(error);
        }
    }

    /// Adds a variable to the program, but not yet to the scope.
    pub(super) fn new_scalar(&mut self, name: Name) -> Symbol {
        self.check_name(name);
        let id = self.program.variable(name.text, self.locate(name.span));
        self.program.variables[id].probe = self.advice.is_some();
        Symbol { id, span: name.span, position: None, kind: SymbolKind::Variable }
    }

    pub(super) fn report_clash(&mut self, name: Name, earlier: Option<Symbol>) {
        let Some(earlier) = earlier else { return };
        let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text))
            .label(format!("already declared on line {}", self.source.line(earlier.span.start)))
            .help("rename one of them");
        self.errors.push(error);
    }

    pub(super) fn block(&mut self, block: &ast::Block<'s>, kind: BlockKind) -> ir::Block {
        let label = Some(self.label(block.label, 'b'));
        let scope = ScopeStart { variables: self.variables.mark(), routines: self.routines.mark() };
        let declared = self.declarations(&block.declarations, scope);
        if kind == BlockKind::Outermost {
            self.set_previous_line(NO_LINE);
            self.list_constants(&block.declarations, 0..u32::MAX);
        } else {
            // A process that stands at the `begin` is still outside the block.
            self.list_constants(&block.declarations, block.span.start + 1..block.span.end);
        }
        let mut body = self.statements(&block.body);
        let start = self.locate(block.span);
        let end = self.locate_end(block.span);
        if kind == BlockKind::Outermost
            && let Some(advice) = self.advise(JoinPoint::new(Event::End, "", end))
        {
            body.push(advice.at(end));
        }
        self.check_removes(block);
        self.uses.pop();
        self.variables.forget(scope.variables);
        self.routines.forget(scope.routines);
        let Declared { variables: declarations, routines } = declared;
        let outermost = kind == BlockKind::Outermost;
        ir::Block { label, outermost, declarations, routines, body, start, end }
    }

    /// Puts the constants of the block that has just been opened into the debugger's table.
    fn list_constants(&mut self, declarations: &[Declaration<'s>], scope: Range<u32>) {
        for declaration in declarations {
            if let Declaration::Constant { name, .. } = declaration
                && self.advice.is_none()
                && let Some(value) = self.constant(name.text)
            {
                let constant = Constant { name: name.text.into(), value, scope: scope.clone() };
                self.program.constants.push(constant);
            }
        }
    }

    /// Opens a block with these declarations. Names that are in `scope` already clash with them.
    ///
    /// Everything is declared first, since routines see their whole block. For the same reason
    /// the constants come next. The rest is resolved in source order, which is the order in which
    /// constructs get their labels.
    pub(super) fn declarations(&mut self, all: &[Declaration<'s>], scope: ScopeStart) -> Declared {
        let depth = self.uses.len();
        self.uses.push(Uses::default());
        let mut ids = Vec::new();
        for (rank, declaration) in all.iter().enumerate() {
            ids.push(self.declare(declaration, BlockPosition { depth, rank }, scope));
        }
        for (rank, declaration) in all.iter().enumerate() {
            if let Declaration::Constant { name, value } = declaration {
                self.uses[depth].current = Some(rank);
                let own = self.constant_value(value);
                let given = self.input(name.text).filter(|_| depth == 0);
                // After an error, 1 stands in for the value, since dividing by it adds no other.
                self.constants[ids[rank]] = given.or(own).unwrap_or(1);
            }
        }
        let mut declared = Declared::default();
        for (rank, declaration) in all.iter().enumerate() {
            let id = ids[rank];
            self.uses[depth].current = Some(rank);
            let (lengths, initialiser) = match declaration {
                Declaration::Constant { .. } | Declaration::Record(_) => continue,
                Declaration::Invariant { keyword, condition } => {
                    self.invariant(*keyword, condition);
                    continue;
                }
                Declaration::Routine(routine) => {
                    self.program.routines[id] = self.routine(routine);
                    declared.routines.push(id);
                    continue;
                }
                Declaration::Variable { name, lengths, initialiser } => {
                    let lengths = self.expressions(lengths);
                    (lengths, initialiser.as_ref().map(|value| self.initialiser(*name, id, value)))
                }
                Declaration::Literal { name, elements } => {
                    let length = ir::Expr::number(elements.len() as i64, self.locate(name.span));
                    let elements = elements.iter().map(|value| self.first_value(*name, id, value));
                    (vec![length], Some(ir::Initialiser::Elements(elements.collect())))
                }
            };
            declared.variables.push(ir::Declaration {
                variable: id,
                lengths,
                initialiser,
                outermost: false,
            });
        }
        let uses = std::mem::take(&mut self.uses[depth]);
        self.check_initialisation_order(uses, all);
        declared
    }

    fn invariant(&mut self, keyword: Name, condition: &ast::Expr<'s>) -> Option<()> {
        self.forbid_in_advice(keyword.span, "declare an invariant")?;
        if self.uses.len() > 1 {
            let message = "only the outermost block can have an invariant";
            let help = "move it there, or check this with `assert`";
            return self.refuse(Diagnostic::error(keyword.span, message).help(help));
        }
        // No probe applies to an invariant.
        let weaver = self.weaver.take();
        let resolved = self.expression(condition);
        self.weaver = weaver;
        let message = format!("invariant broken: {}", self.source.quote(condition.span));
        let kind = ir::StmtKind::Check {
            condition: resolved,
            kind: ir::CheckKind::Assertion,
            message: vec![ir::Piece::Text(message.into())],
        };
        let location = self.locate(keyword.span.to(condition.span));
        self.program.invariants.push(ir::Stmt { kind, location });
        Some(())
    }

    fn initialiser(
        &mut self,
        name: Name,
        variable: ir::VarId,
        value: &ast::Expr<'s>,
    ) -> ir::Initialiser {
        if !self.program.variables[variable].is_array() {
            return ir::Initialiser::Scalar(self.first_value(name, variable, value));
        }
        let label = self.label(None, 'w');
        let first = self.first_value(name, variable, value);
        let element = ir::FirstValue { value: folded(first.value), ..first };
        ir::Initialiser::Repeated { label, element }
    }

    fn first_value(
        &mut self,
        name: Name,
        variable: ir::VarId,
        value: &ast::Expr<'s>,
    ) -> ir::FirstValue {
        let value = self.expression(value);
        let is_outermost = self.uses.len() == 1;
        let advice = match self.program.variables[variable].dimensions {
            // An outermost variable's first value is the initial state, and not a store.
            _ if is_outermost => None,
            0 => self.initialisation_advice(name, variable).map(Into::into),
            dimensions => self.access_advice(Event::Write, name, dimensions, dimensions == 1),
        };
        ir::FirstValue { value, advice }
    }

    /// Brings the name of a declaration into scope, and gives the id of its symbol. Only the ids of
    /// variables, constants and routines are of any use.
    fn declare(
        &mut self,
        declaration: &Declaration<'s>,
        position: BlockPosition,
        scope: ScopeStart,
    ) -> usize {
        let name = declaration.name();
        let (id, kind) = match declaration {
            Declaration::Record(record) => {
                self.declare_record(record, scope);
                return 0;
            }
            // Like a routine, an invariant sees its whole block.
            Declaration::Invariant { .. } => {
                self.uses[position.depth].routines.insert(position.rank);
                return 0;
            }
            Declaration::Routine(routine) => {
                self.uses[position.depth].routines.insert(position.rank);
                (self.new_routine(routine), SymbolKind::Routine)
            }
            Declaration::Constant { .. } => {
                self.check_name(name);
                self.constants.push(0);
                (self.constants.len() - 1, SymbolKind::Constant)
            }
            Declaration::Variable { lengths, .. } => {
                (self.new_variable(name, lengths.len()), SymbolKind::Variable)
            }
            Declaration::Literal { .. } => (self.new_variable(name, 1), SymbolKind::Variable),
        };
        let symbol = Symbol { id, span: name.span, position: Some(position), kind };
        let earlier = if kind == SymbolKind::Routine {
            self.routines.declare(name.text, symbol, scope.routines)
        } else {
            self.variables.declare(name.text, symbol, scope.variables)
        };
        self.report_clash(name, earlier);
        id
    }

    /// Reserves the id of a routine whose body is still to be resolved.
    fn new_routine(&mut self, tree: &ast::Routine<'s>) -> ir::RoutineId {
        let id = self.program.routines.len();
        self.program.routines.push(ir::Routine::default());
        self.signatures.insert(id, Signature { kind: tree.kind, params: tree.params.clone() });
        id
    }

    fn new_variable(&mut self, name: Name, dimensions: usize) -> ir::VarId {
        if dimensions > MOST_DIMENSIONS {
            let message = format!("an array has at most {MOST_DIMENSIONS} dimensions");
            self.errors.push(Diagnostic::error(name.span, message));
        }
        if dimensions > 0 {
            self.note_tick();
        }
        let id = self.new_scalar(name).id;
        self.program.variables[id].dimensions = dimensions;
        id
    }

    fn check_initialisation_order(&mut self, uses: Uses, all: &[Declaration]) {
        for early in uses.too_early() {
            let Name { text: user, span } = all[early.user].name();
            let variable = &self.program.variables[early.variable].name;
            let message = format!(
                "declaring `{user}` calls a routine that uses `{variable}`, which does not exist yet"
            );
            let help = format!("declare `{variable}` earlier, or assign `{user}` in a statement");
            self.errors.push(Diagnostic::error(span, message).help(help));
        }
    }

    fn routine(&mut self, tree: &ast::Routine<'s>) -> ir::Routine {
        let is_function = tree.kind == RoutineKind::Function;
        let mut routine = ir::Routine {
            name: tree.name.text.into(),
            label: self.label(tree.label, if is_function { 'f' } else { 'p' }),
            start: self.locate(tree.name.span),
            end: self.locate_end(tree.span),
            ..ir::Routine::default()
        };
        let mark = self.variables.mark();
        // A function's result is a variable that has the function's name.
        if is_function {
            routine.result = Some(self.parameter(tree.name, SymbolKind::Variable, mark));
        }
        for param in &tree.params {
            let kind = if param.by_reference { SymbolKind::Variable } else { SymbolKind::Copy };
            let variable = self.parameter(param.name, kind, mark);
            self.program.variables[variable].by_reference = param.by_reference;
            routine.params.push(variable);
        }
        self.enter_routine(tree, &mut routine);
        let enclosure = EnclosureKind::Routine { name: tree.name, result: routine.result };
        routine.body = self.inside(enclosure, |resolver| resolver.routine_body(tree, mark));
        self.leave_routine(tree, &mut routine);
        self.variables.forget(mark);
        routine.origin = self.advice.as_ref().map(|advice| advice.origin);
        routine
    }

    /// Resolves a routine's own variables and its statements. Its parameters start at `mark`.
    fn routine_body(&mut self, tree: &ast::Routine<'s>, mark: usize) -> Vec<ir::Stmt> {
        if tree.declarations.is_empty() {
            return self.routine_statements(tree);
        }
        let own_variables = self.variables.mark();
        let scope = ScopeStart { variables: mark, routines: self.routines.mark() };
        let declarations = self.declarations(&tree.declarations, scope).variables;
        self.list_constants(&tree.declarations, tree.span.start..tree.span.end);
        let body = self.routine_statements(tree);
        self.uses.pop();
        self.variables.forget(own_variables);
        self.routines.forget(scope.routines);
        let start = self.locate(tree.declarations[0].name().span);
        let end = self.locate_end(tree.span);
        let block = ir::Block { declarations, start, end, ..ir::Block::of(body) };
        vec![ir::Stmt { kind: ir::StmtKind::Block(Box::new(block)), location: start }]
    }

    fn routine_statements(&mut self, tree: &ast::Routine<'s>) -> Vec<ir::Stmt> {
        let mut body = self.statements(&tree.body);
        // The `return` that closes a function has nothing to jump over.
        let last = body.pop().map(|ir::Stmt { kind, location }| match kind {
            ir::StmtKind::ReturnValue(result, value) => {
                ir::Stmt { kind: ir::StmtKind::Assign(result, value), location }
            }
            kind => ir::Stmt { kind, location },
        });
        body.extend(last);
        body
    }

    fn parameter(&mut self, name: Name<'s>, kind: SymbolKind, mark: usize) -> ir::VarId {
        let symbol = Symbol { kind, ..self.new_scalar(name) };
        let earlier = self.variables.declare(name.text, symbol, mark);
        self.report_clash(name, earlier);
        symbol.id
    }

    /// `remove` only spells out what the block does anyway, so the order does not matter.
    fn check_removes(&mut self, block: &ast::Block<'s>) {
        if block.removes.is_empty() {
            return;
        }
        let variables = block.declarations.iter().filter(|declaration| {
            matches!(declaration, Declaration::Variable { .. } | Declaration::Literal { .. })
        });
        let mut is_removed: HashMap<&str, bool> =
            variables.map(|declaration| (declaration.name().text, false)).collect();
        for removed in &block.removes {
            self.note_variable(*removed);
            let message = match is_removed.insert(removed.text, true) {
                Some(false) => continue,
                Some(true) => format!("`{}` is removed twice", removed.text),
                None => format!("this block declares no variable `{}`", removed.text),
            };
            let help = "a block frees its variables by itself, so `remove` can be left out";
            return self.errors.push(Diagnostic::error(removed.span, message).help(help));
        }
    }
}
