//! The join points of ROOPL++. Without probes, all of this does nothing.
//!
//! An expression changes nothing and skips none of its parts, so the advice on its reads can run
//! in front of it. That keeps the checks, which evaluate it again, from counting as reads.

use ebbvm_compiler::Span;
use ebbvm_compiler::ir::{self, Advice};
use ebbvm_compiler::weaving::{
    Denotation, Event, JoinPoint, NO_LINE, RoutineEntry, Scope, Supply, Weaver,
};
use ebbvm_machine::bytecode::SourceLocation;

use super::build::{attempt, equal, load};
use super::translator::Translator;
use super::value::CellPath;
use crate::ast::{Expr, Guard, Lvalue, Method, Name, NodeSpan, Stmt, StmtKind};
use crate::classes::Module;

impl Scope for Translator<'_> {
    fn find(&self, name: &str) -> Option<Denotation> {
        let mut in_scope = self.variables.all().chain(self.class.fields.iter().copied());
        let word = match in_scope.find(|known| *known == name) {
            Some(text) => self.named(Name { text, span: NodeSpan(Span::default()) }).load(),
            // A method that does not use `this` gets no pointer to that cell.
            None if name == "this" => load(self.object),
            None => return None,
        };
        Some(Denotation::Word(word))
    }
}

impl<'a> Translator<'a> {
    /// Runs `job` if there are probes. The weaver and the program are taken out meanwhile, so that
    /// the rest of the translator can be lent as the scope.
    fn with_weaver<T>(
        &mut self,
        job: impl FnOnce(&mut dyn Weaver, &dyn Scope, &mut ir::Program) -> Option<T>,
    ) -> Option<T> {
        let weaver = self.weaver.take()?;
        let mut program = std::mem::take(&mut self.program);
        let result = job(weaver, self, &mut program);
        self.weaver = Some(weaver);
        self.program = program;
        result
    }

    pub(super) fn advise(&mut self, point: JoinPoint) -> Option<Advice> {
        self.with_weaver(|weaver, scope, program| weaver.advise(point, scope, program))
    }

    pub(super) fn previous_line(&self) -> u32 {
        self.weaver.as_ref().map_or(NO_LINE, |weaver| weaver.previous_line())
    }

    pub(super) fn set_previous_line(&mut self, line: u32) {
        if let Some(weaver) = &mut self.weaver {
            weaver.set_previous_line(line);
        }
    }

    /// The advice on the line that a statement starts, and on the reads that it starts with.
    pub(super) fn advice_before_statement(&mut self, statement: &Stmt<'a>) -> Vec<ir::Stmt> {
        if self.weaver.is_none() {
            return Vec::new();
        }
        let mut parts = statement.parts();
        match &statement.kind {
            StmtKind::If(guards, ..) | StmtKind::Switch(guards, ..) => {
                return self.advice_before_guard(&guards.entry);
            }
            StmtKind::Local(local) => return self.advice_before_guard(&local.guards.entry),
            // Its assertion comes first, and has advice of its own.
            StmtKind::From(..) => return Vec::new(),
            // To pass a cell by reference is not to read it.
            StmtKind::Call(_) => {
                parts.expressions.retain(|argument| argument.by_reference().is_none())
            }
            _ => {}
        }
        let mut advice = self.advice_before_clause(statement.span, &[]);
        for target in parts.targets {
            self.add_target_advice(target, &mut advice);
        }
        for lvalue in parts.lvalues {
            self.add_lvalue_advice(lvalue, &mut advice);
        }
        for expr in parts.expressions {
            self.add_expression_advice(expr, &mut advice);
        }
        advice
    }

    pub(super) fn advice_before_guard(&mut self, guard: &Guard<'a>) -> Vec<ir::Stmt> {
        self.advice_before_clause(guard.span(), &[&guard.expr])
    }

    /// The advice in front of a part of a statement that evaluates `expressions`.
    pub(super) fn advice_before_clause(
        &mut self,
        span: NodeSpan,
        expressions: &[&Expr<'a>],
    ) -> Vec<ir::Stmt> {
        if self.weaver.is_none() {
            return Vec::new();
        }
        let location = self.locate(span);
        let on_line =
            self.with_weaver(|weaver, scope, program| weaver.line_advice(location, scope, program));
        let mut advice = Vec::from_iter(on_line);
        for expr in expressions {
            self.add_expression_advice(expr, &mut advice);
        }
        advice
    }

    fn add_expression_advice(&mut self, expr: &Expr<'a>, advice: &mut Vec<ir::Stmt>) {
        expr.lvalues(&mut |lvalue| self.add_lvalue_advice(lvalue, advice));
    }

    /// Adds the advice on the reads on the way to a cell, and on the read of the cell itself.
    fn add_lvalue_advice(&mut self, lvalue: &Lvalue<'a>, advice: &mut Vec<ir::Stmt>) {
        self.add_target_advice(lvalue, advice);
        self.add_read_advice(lvalue, lvalue.segments.len() - 1, advice);
    }

    /// Adds the advice on the reads on the way to a cell.
    fn add_target_advice(&mut self, lvalue: &Lvalue<'a>, advice: &mut Vec<ir::Stmt>) {
        for (position, segment) in lvalue.segments.iter().enumerate() {
            if let Some(index) = &segment.index {
                self.add_expression_advice(index, advice);
            }
            if position + 1 < lvalue.segments.len() {
                self.add_read_advice(lvalue, position, advice);
            }
        }
    }

    /// Adds the advice on the read of the cell that the segments up to `position` name.
    fn add_read_advice(
        &mut self,
        lvalue: &Lvalue<'a>,
        position: usize,
        advice: &mut Vec<ir::Stmt>,
    ) {
        let segment = &lvalue.segments[position];
        let prefix = Lvalue { segments: lvalue.segments[..=position].to_vec(), span: lvalue.span };
        let (path, _) = self.with_reads(|translator| translator.lvalue(&prefix));
        let location = self.locate(segment.span);
        let mut point = access(Event::Read, segment.name.text, &path, location);
        // A read that fails is left to do so in the program's own code.
        let cannot_fail = prefix.bare().is_some_and(|name| self.find(name.text).is_some());
        if !cannot_fail {
            point.precondition = Some(attempt(equal(path.load(), path.load())));
        }
        if let Some(found) = self.advise(point) {
            advice.push(found.at(location));
        }
    }

    /// The advice on a store. The caller saves the old value, if the advice uses it.
    pub(super) fn write_advice(
        &mut self,
        lvalue: &Lvalue<'a>,
        path: &CellPath<'a>,
        span: NodeSpan,
    ) -> Option<Advice> {
        self.weaver.as_ref()?;
        let name = lvalue.segments.last()?.name.text;
        let point = access(Event::Write, name, path, self.locate(span));
        self.advise(JoinPoint { old: Some(Supply::Deferred), ..point })
    }

    /// The advice on the store that gives a local variable its first value.
    pub(super) fn initialisation_advice(
        &mut self,
        name: Name,
        variable: ir::VarId,
        span: NodeSpan,
    ) -> Vec<ir::Stmt> {
        let location = self.locate(span);
        let point =
            JoinPoint::initialisation(name.text, Denotation::Word(load(variable)), location);
        Vec::from_iter(self.advise(point).map(|advice| advice.at(location)))
    }

    /// Starts on the body of a method.
    pub(super) fn enter_routine(&mut self, routine: &mut ir::Routine) {
        if let Some(weaver) = &mut self.weaver {
            let in_library = self.class.module == Module::Library;
            let entry = RoutineEntry { name: &routine.name, inverse: routine.backward, in_library };
            routine.within = weaver.enter_routine(entry);
        }
    }

    /// Ends the body of a method, and adds the advice before and after it.
    pub(super) fn leave_routine(&mut self, method: &Method<'a>, routine: &mut ir::Routine) {
        self.with_weaver(|weaver, scope, program| {
            let point = |event| JoinPoint {
                params: method.params.iter().map(|param| param.name.text).collect(),
                ..JoinPoint::new(event, &routine.name, routine.start)
            };
            weaver.end_body();
            if let Some(advice) = weaver.advise(point(Event::Before), scope, program) {
                routine.before.push(advice);
            }
            routine.after = weaver.advise(point(Event::After), scope, program);
            weaver.leave_routine();
            Some(())
        });
    }
}

fn access<'n>(
    event: Event,
    name: &'n str,
    path: &CellPath,
    location: SourceLocation,
) -> JoinPoint<'n> {
    let known = |word| Supply::Known(Denotation::Word(word));
    JoinPoint {
        value: Some(known(path.load())),
        index: path.index().map(known),
        ..JoinPoint::new(event, name, location)
    }
}
