//! The join points of ROOPL++.
//!
//! An expression changes nothing and skips none of its parts, so the advice on its reads can run
//! in front of it. That keeps the checks, which evaluate it again, from counting as reads.

use ebbvm_compiler::Span;
use ebbvm_compiler::ir::{self, Advice};
use ebbvm_compiler::weaving::{Denotation, Event, JoinPoint, Scope, Supply, Weaver};
use ebbvm_machine::bytecode::SourceLocation;

use super::place::Spot;
use super::{Translator, equal, load, plain};
use crate::ast::{Expr, Lvalue, Method, Name, NodeSpan, Stmt, StmtKind};

impl Scope for Translator<'_> {
    fn find(&self, name: &str) -> Option<Denotation> {
        let text = self.names.all().chain(self.class.fields.iter().copied()).find(|it| *it == name);
        Some(Denotation::Word(match text {
            Some(text) => self.named(Name { text, at: NodeSpan(Span::default()) }).load(),
            None if name == "this" => load(self.object),
            None => return None,
        }))
    }
}

impl<'a> Translator<'a> {
    /// Runs `job` if there are probes.
    pub(super) fn weave<T>(
        &mut self,
        job: impl FnOnce(&mut dyn Weaver, &dyn Scope, &mut ir::Program) -> Option<T>,
    ) -> Option<T> {
        let weaver = self.weaver.take()?;
        let mut program = std::mem::take(&mut self.program);
        let result = job(weaver, self, &mut program);
        (self.weaver, self.program) = (Some(weaver), program);
        result
    }

    fn has_probes(&self) -> bool {
        self.weaver.is_some()
    }

    pub(super) fn advise(&mut self, point: JoinPoint) -> Option<Advice> {
        self.weave(|weaver, scope, program| weaver.advise(point, scope, program))
    }

    /// The line that the code so far ends on.
    pub(super) fn line(&self) -> u32 {
        self.weaver.as_ref().map_or(0, |weaver| weaver.previous_line())
    }

    /// Says which line the code that comes next is reached from. With 0 its first statement
    /// starts a line in any case.
    pub(super) fn come_from(&mut self, line: u32) {
        self.weaver.iter_mut().for_each(|weaver| weaver.set_previous_line(line));
    }

    /// The advice in front of a statement.
    pub(super) fn before_statement(&mut self, statement: &Stmt<'a>) -> Vec<ir::Stmt> {
        if !self.has_probes() {
            return Vec::new();
        }
        let parts = statement.parts();
        let (at, values) = match &statement.kind {
            StmtKind::If(ends, ..) | StmtKind::Switch(ends, ..) => {
                (self.whole(&ends.entry), vec![&ends.entry.expr])
            }
            StmtKind::Local(local) => (self.whole(&local.ends.entry), parts.expressions),
            // Its assertion comes first, and has advice of its own.
            StmtKind::From(..) => return Vec::new(),
            StmtKind::Call(call) => (
                statement.at,
                call.arguments.iter().filter(|it| it.by_reference().is_none()).collect(),
            ),
            _ => (statement.at, parts.expressions),
        };
        let mut advice = self.before_clause(at, &[]);
        parts.targets.iter().for_each(|target| self.note_reads(target, true, &mut advice));
        parts.places.iter().for_each(|place| self.note_reads(place, false, &mut advice));
        advice.extend(self.before_clause(at, &values));
        advice
    }

    /// The advice in front of a part of a statement that evaluates these.
    pub(super) fn before_clause(&mut self, at: NodeSpan, values: &[&Expr<'a>]) -> Vec<ir::Stmt> {
        let location = self.locate(at);
        let line =
            self.weave(|weaver, scope, program| weaver.line_advice(location, scope, program));
        let mut advice = Vec::from_iter(line);
        for value in values.iter().filter(|_| self.has_probes()).collect::<Vec<_>>() {
            value.places(&mut |place| self.note_reads(place, false, &mut advice));
        }
        advice
    }

    /// Adds the advice for each step of a place, but for the last if that is `written`.
    fn note_reads(&mut self, place: &Lvalue<'a>, written: bool, advice: &mut Vec<ir::Stmt>) {
        for (position, step) in place.segments.iter().enumerate() {
            step.index
                .iter()
                .for_each(|index| index.places(&mut |it| self.note_reads(it, false, advice)));
            if written && position + 1 == place.segments.len() {
                break;
            }
            let part = Lvalue { segments: place.segments[..=position].to_vec(), at: place.at };
            let ((spot, _), location) = (self.reading(|it| it.place(&part)), self.locate(step.at));
            // A read that fails is left to do so in the program's own code.
            let succeeds = ir::ExprKind::Attempt(Box::new(equal(spot.load(), spot.load())));
            let is_sure = part.bare().is_some_and(|name| self.find(name.text).is_some());
            let precondition = (!is_sure).then(|| plain(succeeds));
            let point =
                JoinPoint { precondition, ..access(Event::Read, step.name.text, &spot, location) };
            advice.extend(self.advise(point).map(|it| it.at(location)));
        }
    }

    /// Adds a store to a step, and its advice to what comes last in that step.
    pub(super) fn store(
        &mut self,
        (place, spot): (&Lvalue<'a>, &Spot<'a>),
        value: ir::Expr,
        at: NodeSpan,
        step: [&mut Vec<ir::Stmt>; 2],
    ) {
        let ([statements, last], location) = (step, self.locate(at));
        if let Some(name) =
            place.segments.last().filter(|_| self.has_probes()).map(|it| it.name.text)
            && let point = access(Event::Write, name, spot, location)
            && let Some(advice) = self.advise(JoinPoint { old: Some(Supply::Deferred), ..point })
        {
            statements
                .extend(advice.old.map(|old| self.stmt(ir::StmtKind::Let(old, spot.load()), at)));
            last.push(advice.at(location));
        }
        statements.push(self.stmt(spot.store(value), at));
    }

    /// The advice on the store that gives a local variable its first value.
    pub(super) fn bound(
        &mut self,
        name: Name,
        variable: ir::VarId,
        at: NodeSpan,
    ) -> Option<ir::Stmt> {
        let location = self.locate(at);
        Some(
            self.advise(JoinPoint::initialisation(
                name.text,
                Denotation::Word(load(variable)),
                location,
            ))?
            .at(location),
        )
    }

    /// The advice before and after a method, whose body has just been translated.
    pub(super) fn around(&mut self, method: &Method<'a>, routine: &mut ir::Routine) {
        self.weave(|weaver, scope, program| {
            let point = |event| JoinPoint {
                params: method.params.iter().map(|param| param.name.text).collect(),
                ..JoinPoint::new(event, &routine.name, routine.start)
            };
            weaver.end_body();
            routine.before.extend(weaver.advise(point(Event::Before), scope, program));
            routine.after = weaver.advise(point(Event::After), scope, program);
            weaver.leave_routine();
            Some(())
        });
    }
}

fn access<'n>(event: Event, name: &'n str, spot: &Spot, location: SourceLocation) -> JoinPoint<'n> {
    let known = |word| Supply::Known(Denotation::Word(word));
    JoinPoint {
        value: Some(known(spot.load())),
        index: spot.index().map(known),
        ..JoinPoint::new(event, name, location)
    }
}
