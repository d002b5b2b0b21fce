//! Resolving blocks, and the variables and routines that they declare.

use super::resolver::{BlockPosition, Declared, Resolver, ScopeStart, Signature, Symbol};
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
    /// Adds a variable to the program, but not yet to the scope.
    pub(super) fn new_scalar(&mut self, name: Name) -> Symbol {
        if name.text.starts_with('$') {
            let error = Diagnostic::error(name.span, "a variable's name cannot start with `$`");
            self.errors.push(error);
        }
        let id = self.program.variable(name.text, self.locate(name.span));
        self.program.variables[id].probe = self.advice.is_some();
        Symbol { id, span: name.span, position: None, read_only: false }
    }

    fn report_clash(&mut self, name: Name, earlier: Option<Symbol>) {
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
        ir::Block { label, declarations, routines, body, start, end }
    }

    /// Opens a block with these declarations. Names that are in `scope` already clash with them.
    ///
    /// Everything is declared first, since routines see their whole block. Then the declarations
    /// are resolved in source order, which is the order in which constructs get their labels.
    pub(super) fn declarations(&mut self, all: &[Declaration<'s>], scope: ScopeStart) -> Declared {
        let depth = self.uses.len();
        self.uses.push(Uses::default());
        let mut ids = Vec::new();
        for (rank, declaration) in all.iter().enumerate() {
            ids.push(self.declare(declaration, BlockPosition { depth, rank }, scope));
        }
        let mut declared = Declared::default();
        for (rank, declaration) in all.iter().enumerate() {
            let id = ids[rank];
            self.uses[depth].current = Some(rank);
            let mut variable =
                ir::Declaration { variable: id, value: None, outermost: false, advice: None };
            match declaration {
                Declaration::Routine(routine) => {
                    self.program.routines[id] = self.routine(routine);
                    declared.routines.push(id);
                    continue;
                }
                Declaration::Array { length, .. } => variable.value = Some(self.expression(length)),
                Declaration::Scalar { initialiser: None, .. } => {}
                Declaration::Scalar { name, initialiser: Some(initialiser) } => {
                    variable.value = Some(self.expression(initialiser));
                    // An outermost variable's first value is the initial state, and not a store.
                    if depth > 0 {
                        variable.advice = self.initialisation_advice(*name, id).map(Box::new);
                    }
                }
            }
            declared.variables.push(variable);
        }
        let uses = std::mem::take(&mut self.uses[depth]);
        self.check_initialisation_order(uses, all);
        declared
    }

    /// Brings the name of a declaration into scope, and gives the id of its variable or routine.
    fn declare(
        &mut self,
        declaration: &Declaration<'s>,
        position: BlockPosition,
        scope: ScopeStart,
    ) -> usize {
        let name = declaration.name();
        if let Declaration::Routine(routine) = declaration {
            let id = self.program.routines.len();
            self.program.routines.push(ir::Routine::default());
            self.signatures
                .insert(id, Signature { kind: routine.kind, arity: routine.params.len() });
            self.uses[position.depth].routines.insert(position.rank);
            let symbol = Symbol { id, span: name.span, position: Some(position), read_only: true };
            let earlier = self.routines.declare(name.text, symbol, scope.routines);
            self.report_clash(name, earlier);
            return id;
        }
        let symbol = Symbol { position: Some(position), ..self.new_scalar(name) };
        if let Declaration::Array { .. } = declaration {
            self.program.variables[symbol.id].array = true;
            self.note_tick();
        }
        let earlier = self.variables.declare(name.text, symbol, scope.variables);
        self.report_clash(name, earlier);
        symbol.id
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
            routine.result = Some(self.parameter(tree.name, mark));
        }
        for param in &tree.params {
            routine.params.push(self.parameter(*param, mark));
        }
        self.enter_routine(tree, &mut routine);
        routine.body = self.statements(&tree.body);
        self.leave_routine(tree, &mut routine);
        self.variables.forget(mark);
        routine.origin = self.advice.as_ref().map(|advice| advice.origin);
        routine
    }

    fn parameter(&mut self, name: Name<'s>, mark: usize) -> ir::VarId {
        let symbol = self.new_scalar(name);
        let earlier = self.variables.declare(name.text, symbol, mark);
        self.report_clash(name, earlier);
        symbol.id
    }

    /// The variables that are removed by name must come in the order in which all are freed.
    fn check_removes(&mut self, block: &ast::Block<'s>) {
        let freed = block
            .declarations
            .iter()
            .rev()
            .filter(|declaration| !matches!(declaration, Declaration::Routine(_)))
            .map(|declaration| declaration.name().text);
        let mut not_yet_freed = freed.clone();
        for removed in &block.removes {
            if not_yet_freed.any(|name| name == removed.text) {
                continue;
            }
            let message = if freed.clone().any(|name| name == removed.text) {
                format!("`{}` is removed out of order", removed.text)
            } else {
                format!("this block declares no variable `{}`", removed.text)
            };
            let help = "remove a block's variables last first, or leave `remove` out";
            self.errors.push(Diagnostic::error(removed.span, message).help(help));
            return;
        }
    }
}
