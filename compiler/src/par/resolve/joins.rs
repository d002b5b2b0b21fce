//! The join points of the block language.

use ebbvm_machine::bytecode::SourceLocation;

use super::Resolver;
use crate::ir::{self, Advice};
use crate::par::ast::Name;
use crate::par::probes::{Event, JoinPoint, Operand, Scope, Seen, Weaver};

impl Scope for Resolver<'_, '_> {
    fn find(&self, name: &str) -> Option<Seen> {
        Some(Seen::Variable(self.variables.find(name, |meaning| !self.is_later(meaning))?.id))
    }
}

impl<'a> Resolver<'a, '_> {
    /// Runs `job` if there are probes.
    pub(super) fn weave<T>(
        &mut self,
        job: impl FnOnce(&mut Weaver<'a>, &dyn Scope, &mut ir::Program) -> Option<T>,
    ) -> Option<T> {
        let (mut weaver, mut program) = (self.weaver.take()?, std::mem::take(&mut self.program));
        let result = job(&mut weaver, self, &mut program);
        (self.weaver, self.program) = (Some(weaver), program);
        result
    }

    pub(super) fn advise(&mut self, point: JoinPoint) -> Option<Advice> {
        self.weave(|weaver, scope, program| weaver.advise(point, scope, program))
    }

    pub(super) fn at_line(&mut self, location: SourceLocation) -> Option<ir::Stmt> {
        self.weave(|weaver, scope, program| weaver.at_line(location, scope, program))
    }

    /// Says which line the code that comes next is reached from. With 0 its first statement
    /// starts a line in any case.
    pub(super) fn come_from(&mut self, line: u32) {
        self.weaver.iter_mut().for_each(|weaver| weaver.line = line);
    }

    pub(super) fn accessed(&mut self, event: Event, name: Name, place: ir::Place) -> ir::Place {
        if self.weaver.is_none() {
            return place;
        }
        let point = JoinPoint {
            value: Some(Operand::Bound),
            old: (event == Event::Write).then_some(Operand::Bound),
            index: place.index.as_ref().map(|_| Operand::Bound),
            ..JoinPoint::new(event, name.text, self.locate(name.span))
        };
        ir::Place { advice: self.advise(point).map(Into::into), ..place }
    }

    /// The advice on the store that gives a variable its first value.
    pub(super) fn bound(&mut self, name: Name, variable: ir::VarId) -> Option<Advice> {
        self.advise(JoinPoint::binding(name.text, Seen::Variable(variable), self.locate(name.span)))
    }
}
