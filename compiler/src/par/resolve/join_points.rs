//! The join points of the block language. Without probes, all of this does nothing.

use ebbvm_machine::bytecode::SourceLocation;

use super::resolver::Resolver;
use crate::ir::{self, Advice};
use crate::par::ast::{self, Name};
use crate::weaving::{Denotation, Event, JoinPoint, NO_LINE, RoutineEntry, Scope, Supply, Weaver};

impl Scope for Resolver<'_> {
    fn find(&self, name: &str) -> Option<Denotation> {
        let symbol = self.variables.find(name, |symbol| self.is_visible(symbol))?;
        Some(Denotation::Variable(symbol.id))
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

    /// Adds the advice on a read or a write to its lvalue.
    pub(super) fn with_access_advice(
        &mut self,
        event: Event,
        name: Name,
        lvalue: ir::Lvalue,
    ) -> ir::Lvalue {
        if self.weaver.is_none() {
            return lvalue;
        }
        let point = JoinPoint {
            value: Some(Supply::Deferred),
            old: (event == Event::Write).then_some(Supply::Deferred),
            index: lvalue.index.is_some().then_some(Supply::Deferred),
            ..JoinPoint::new(event, name.text, self.locate(name.span))
        };
        ir::Lvalue { advice: self.advise(point).map(Into::into), ..lvalue }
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
        for (name, variable) in tree.params.iter().zip(&routine.params) {
            if let Some(advice) = self.initialisation_advice(*name, *variable) {
                routine.before.push(advice);
            }
        }
    }

    /// Ends the body of a routine, and adds the advice before and after it.
    pub(super) fn leave_routine(&mut self, tree: &ast::Routine, routine: &mut ir::Routine) {
        let point = |event, location| JoinPoint {
            params: tree.params.iter().map(|param| param.text).collect(),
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
