//! The join points of the block language. Without probes, all of this does nothing.

use std::sync::Arc;

use ebbvm_machine::bytecode::SourceLocation;

use super::resolver::{Resolver, SymbolKind};
use crate::ir::{self, Advice};
use crate::par::ast::{self, Name};
use crate::weaving::{Denotation, Event, JoinPoint, NO_LINE, RoutineEntry, Scope, Supply, Weaver};

impl Scope for Resolver<'_> {
    fn find(&self, name: &str) -> Option<Denotation> {
        let symbol = self.find_variable(name)?;
        Some(match symbol.kind {
            SymbolKind::Constant => Denotation::Number(self.constants[symbol.id]),
            _ => Denotation::Variable(symbol.id),
        })
    }
}

impl Resolver<'_> {
    /// Runs `job` if there are probes. The weaver and the program are taken out meanwhile, so that
    /// the rest of the resolver can be lent as the scope.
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

    /// The statements to put in front of one at `location`.
    pub(super) fn line_advice(&mut self, location: SourceLocation) -> Vec<ir::Stmt> {
        let advice =
            self.with_weaver(|weaver, scope, program| weaver.line_advice(location, scope, program));
        advice.into_iter().collect()
    }

    pub(super) fn previous_line(&self) -> u32 {
        self.weaver.as_ref().map_or(NO_LINE, |weaver| weaver.previous_line())
    }

    pub(super) fn set_previous_line(&mut self, line: u32) {
        if let Some(weaver) = &mut self.weaver {
            weaver.set_previous_line(line);
        }
    }

    /// Adds the advice on a read or a write to its place.
    pub(super) fn with_access_advice(
        &mut self,
        event: Event,
        tree: &ast::Lvalue,
        place: ir::Lvalue,
    ) -> ir::Lvalue {
        let advice = self.last_access_advice(event, tree, &place);
        place.with_last_advice(advice)
    }

    /// The advice on the access to a place, which goes by its last name.
    pub(super) fn last_access_advice(
        &mut self,
        event: Event,
        tree: &ast::Lvalue,
        place: &ir::Lvalue,
    ) -> Option<Arc<Advice>> {
        let last = tree.last_part();
        let subscripts = last.subscripts.len();
        let is_index = place.fields.is_empty() && self.is_index(place.variable, subscripts);
        self.access_advice(event, last.name, subscripts, is_index)
    }

    /// Whether so many subscripts of a variable are just the index of a declared array.
    pub(super) fn is_index(&self, variable: ir::VarId, subscripts: usize) -> bool {
        subscripts == 1 && self.program.variables[variable].dimensions == 1
    }

    /// The advice on a read or a write of a name with so many subscripts. With `is_index`, the one
    /// subscript is the index of the access.
    pub(super) fn access_advice(
        &mut self,
        event: Event,
        name: Name,
        subscripts: usize,
        is_index: bool,
    ) -> Option<Arc<Advice>> {
        self.weaver.as_ref()?;
        let named = self.temporaries(if is_index { 0 } else { subscripts });
        let mut point = JoinPoint {
            value: Some(Supply::Deferred),
            old: (event == Event::Write).then_some(Supply::Deferred),
            ..self.access_point(event, name, &named)
        };
        if is_index {
            point.index = Some(Supply::Deferred);
        }
        Some(Arc::new(Advice { subscripts: named, ..self.advise(point)? }))
    }

    /// Adds the advice on both halves of a read-modify-write to its lvalue.
    pub(super) fn with_modification_advice(
        &mut self,
        operation: ir::Modification,
        tree: &ast::Lvalue,
        lvalue: ir::Lvalue,
    ) -> ir::Lvalue {
        if self.weaver.is_none() {
            return lvalue;
        }
        let name = tree.last_part().name;
        let subscripts = self.temporaries(tree.last_part().subscripts.len());
        let [old, new, result] = std::array::from_fn(|_| self.program.temporary());
        let known = |variable| Some(Supply::Known(Denotation::Variable(variable)));
        let read =
            JoinPoint { value: known(old), ..self.access_point(Event::Read, name, &subscripts) };
        let has_written = ir::Expr::load(result, SourceLocation::default());
        let write = JoinPoint {
            value: known(new),
            old: known(old),
            precondition: operation.is_conditional().then_some(has_written),
            ..self.access_point(Event::Write, name, &subscripts)
        };
        let halves = [self.advise(read), self.advise(write)];
        let mut parts: Vec<_> = halves.into_iter().flatten().flat_map(|half| half.parts).collect();
        if parts.is_empty() {
            return lvalue;
        }
        // Late advice goes first, as at any join point.
        parts.sort_by_key(|part| !part.origin.late);
        let advice = Advice {
            parts,
            old: Some(old),
            value: Some(new),
            index: None,
            subscripts,
            result: Some(result),
        };
        lvalue.with_last_advice(Some(Arc::new(advice)))
    }

    fn temporaries(&mut self, count: usize) -> Vec<ir::VarId> {
        (0..count).map(|_| self.program.temporary()).collect()
    }

    /// The join point of an access whose subscripts will be in these variables.
    fn access_point<'n>(
        &self,
        event: Event,
        name: Name<'n>,
        subscripts: &[ir::VarId],
    ) -> JoinPoint<'n> {
        let mut subscripts = subscripts.iter().copied().map(Denotation::Variable);
        JoinPoint {
            index: subscripts.next().map(Supply::Known),
            further_subscripts: subscripts.collect(),
            ..JoinPoint::new(event, name.text, self.locate(name.span))
        }
    }

    /// The advice on the store that gives a variable its first value.
    pub(super) fn initialisation_advice(
        &mut self,
        name: Name,
        variable: ir::VarId,
    ) -> Option<Advice> {
        let value = Denotation::Variable(variable);
        self.advise(JoinPoint::initialisation(name.text, value, self.locate(name.span)))
    }

    /// Starts on the body of a routine, and adds the advice on the stores to its parameters.
    pub(super) fn enter_routine(&mut self, tree: &ast::Routine, routine: &mut ir::Routine) {
        let Some(weaver) = &mut self.weaver else { return };
        let entry = RoutineEntry { name: tree.name.text, inverse: false, in_library: false };
        routine.within = weaver.enter_routine(entry);
        for (param, variable) in tree.params.iter().zip(&routine.params) {
            if !param.by_reference
                && let Some(advice) = self.initialisation_advice(param.name, *variable)
            {
                routine.before.push(advice);
            }
        }
    }

    /// Ends the body of a routine, and adds the advice before and after it.
    pub(super) fn leave_routine(&mut self, tree: &ast::Routine, routine: &mut ir::Routine) {
        let point = |event, location| JoinPoint {
            params: tree.params.iter().map(|param| param.name.text).collect(),
            ..JoinPoint::new(event, tree.name.text, location)
        };
        self.with_weaver(|weaver, scope, program| {
            weaver.end_body();
            if let Some(advice) = weaver.advise(point(Event::Before, routine.start), scope, program)
            {
                routine.before.push(advice);
            }
            let value = routine.result.map(|result| Supply::Known(Denotation::Variable(result)));
            let after = JoinPoint { value, ..point(Event::After, routine.end) };
            routine.after = weaver.advise(after, scope, program);
            weaver.leave_routine();
            Some(())
        });
    }
}
