//! The resolver as the weaver of probes uses it: on one piece of advice at a time.

use std::collections::HashMap;

use ebbvm_machine::bytecode::SourceLocation;

use super::fold;
use super::resolver::{AdviceContext, Declared, Resolver, ScopeStart};
use crate::ir::{self, Expr, ExprKind, Piece, ProbeOrigin};
use crate::par::ast;
use crate::weaving::Denotation;
use crate::{Diagnostic, Source};

/// It keeps the probes' own variables and routines in scope from one join point to the next.
pub(crate) struct AdviceResolver<'s> {
    resolver: Resolver<'s>,
}

pub(crate) struct Resolved<T> {
    pub(crate) result: T,
    /// The origin of the code that was made, which now says whether that code has ticks.
    pub(crate) origin: ProbeOrigin,
    pub(crate) errors: Vec<Diagnostic>,
}

impl<'s> AdviceResolver<'s> {
    pub(crate) fn new(source: &'s Source, tagged: bool) -> Self {
        let origin = ProbeOrigin { source: 0, late: false, has_ticks: false };
        let advice =
            Some(AdviceContext { origin, tagged, line: None, denotations: HashMap::new() });
        AdviceResolver { resolver: Resolver { advice, ..Resolver::new(source) } }
    }

    fn context(&mut self) -> &mut AdviceContext {
        self.resolver.advice.as_mut().expect("the context is set from the start")
    }

    /// Runs `job` on a part of the text `source`. New variables and routines go into `program`.
    pub(crate) fn resolve<T>(
        &mut self,
        source: &'s Source,
        origin: ProbeOrigin,
        program: &mut ir::Program,
        job: impl FnOnce(&mut Self) -> T,
    ) -> Resolved<T> {
        self.resolver.source = source;
        self.context().origin = origin;
        std::mem::swap(program, &mut self.resolver.program);
        let result = job(self);
        self.resolver.check_passed_counters();
        std::mem::swap(program, &mut self.resolver.program);
        let errors = std::mem::take(&mut self.resolver.errors);
        Resolved { result, origin: self.context().origin, errors }
    }

    /// Declares the probes' variables and routines, which then stay in scope.
    pub(crate) fn declare(&mut self, declarations: &[ast::Declaration<'s>]) -> Declared {
        self.resolver.declarations(declarations, ScopeStart::default())
    }

    pub(crate) fn set_join_point(&mut self, line: u32, denotations: HashMap<String, Denotation>) {
        self.context().line = Some(line);
        self.context().denotations = denotations;
    }

    /// The conjunction of `tests` and `conditions`, or nothing if a condition is known to be false.
    pub(crate) fn condition(
        &mut self,
        mut tests: Vec<Expr>,
        conditions: &[ast::Expr<'s>],
        location: SourceLocation,
    ) -> Option<Expr> {
        for condition in conditions {
            let test = self.resolver.expression(condition);
            if matches!(test.kind, ExprKind::Number(0)) {
                return None;
            }
            tests.push(test);
        }
        Some(Expr { kind: fold::expression(ExprKind::All(tests)), location })
    }

    pub(crate) fn statements(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        self.resolver.statements(statements)
    }

    /// What a name of the join point stands for, even if a probe's own variable hides it.
    pub(crate) fn denotation(&self, name: &str) -> Option<&Denotation> {
        self.resolver.advice.as_ref()?.denotations.get(name)
    }

    /// Whether a name of the join point is a `ref` parameter.
    pub(crate) fn is_reference(&self, name: &str) -> bool {
        let variables = &self.resolver.program.variables;
        matches!(self.denotation(name), Some(Denotation::Variable(id)) if variables[*id].by_reference)
    }

    /// How to print a name of the join point.
    pub(crate) fn piece(&self, name: &str) -> Option<Piece> {
        Some(match self.denotation(name)? {
            Denotation::Variable(variable) => {
                Piece::Plain(Expr::load(*variable, SourceLocation::default()))
            }
            Denotation::Word(word) => Piece::Number(word.clone()),
            Denotation::Number(number) => Piece::Text(number.to_string().into()),
            Denotation::Text(text) => Piece::Text(text.clone().into()),
        })
    }
}
