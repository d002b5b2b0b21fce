//! Resolving calls and their arguments.

use super::errors::wrong_arity;
use super::predefined::Predefined;
use super::references::Argument;
use super::resolver::{Namespace, Resolver, Symbol, SymbolKind};
use crate::par::ast::{self, Name, Param, RoutineKind};
use crate::{Diagnostic, Span, ir};

impl<'s> Resolver<'s> {
    pub(super) fn call_statement(
        &mut self,
        call: &ast::Call<'s>,
        span: Span,
    ) -> Option<ir::StmtKind> {
        self.note_callee(call.name);
        if let Some(predefined) = self.predefined_routine(call.name) {
            return self.predefined_statement(predefined, call, span);
        }
        if let Some(record) = self.find_record(call.name) {
            let kind = self.make_record(record, call)?;
            return Some(ir::StmtKind::Evaluate(ir::Expr { kind, location: self.locate(span) }));
        }
        let (resolved, callee) = self.unchecked_call(call)?;
        self.check_arity(call, callee)?;
        Some(ir::StmtKind::Call(resolved))
    }

    pub(super) fn call_expression(&mut self, call: &ast::Call<'s>) -> Option<ir::ExprKind> {
        self.note_callee(call.name);
        if let Some(predefined) = self.predefined_routine(call.name) {
            return self.predefined_call(predefined, call);
        }
        if let Some(record) = self.find_record(call.name) {
            return self.make_record(record, call);
        }
        let (resolved, callee) = self.unchecked_call(call)?;
        if self.signatures[&callee.id].kind == RoutineKind::Procedure {
            let Name { text, span } = call.name;
            let error = Diagnostic::error(span, format!("the procedure `{text}` has no result"));
            return self.refuse(error.help("call it as a statement, or make it a `func`"));
        }
        self.check_arity(call, callee)?;
        Some(ir::ExprKind::Call(Box::new(resolved)))
    }

    /// The predefined routine with this name, unless a declaration hides it.
    pub(super) fn predefined_routine(&self, name: Name) -> Option<Predefined> {
        Predefined::named(name.text).filter(|_| self.find_routine(name.text).is_none())
    }

    /// Resolves a call without checking its result or its number of arguments. Also gives the
    /// callee.
    fn unchecked_call(&mut self, call: &ast::Call<'s>) -> Option<(ir::Call, Symbol)> {
        self.note_tick();
        let label = self.label(call.label, 'c');
        let Some(callee) = self.find_routine(call.name.text) else {
            // An array may be the argument that was meant, so only its subscripts are checked.
            for argument in &call.arguments {
                match argument.as_lvalue() {
                    Some(lvalue) => self.expressions(&lvalue.subscripts),
                    None => self.expressions(std::slice::from_ref(argument)),
                };
            }
            return self.unknown(call.name, Namespace::Routines);
        };
        if let Some(position) = callee.position {
            self.uses[position.depth].note_call(position.rank);
        }
        let mut arguments = Vec::new();
        for (position, argument) in call.arguments.iter().enumerate() {
            arguments.extend(match self.signatures[&callee.id].params.get(position).copied() {
                Some(param) if param.by_reference => {
                    self.reference(argument, param, callee, position)
                }
                Some(param) => self.copied_argument(argument, param),
                None => Some(self.expression(argument)),
            });
        }
        Some((ir::Call { label, routine: callee.id, arguments }, callee))
    }

    fn check_arity(&mut self, call: &ast::Call, callee: Symbol) -> Option<()> {
        let arity = self.signatures[&callee.id].params.len();
        if call.arguments.len() == arity {
            return Some(());
        }
        let help = format!("see its declaration on line {}", self.source.line(callee.span.start));
        self.refuse(wrong_arity(call, arity).help(help))
    }

    /// Resolves an argument that is passed by value.
    fn copied_argument(&mut self, argument: &ast::Expr<'s>, param: Param) -> Option<ir::Expr> {
        if let Some(lvalue) = argument.as_lvalue()
            && let Some(symbol) = self.find_variable(lvalue.name.text)
            && symbol.kind == SymbolKind::Variable
            && lvalue.fields.is_empty()
            && lvalue.subscripts.len() < self.program.variables[symbol.id].dimensions
        {
            let array = self.source.quote(argument.span);
            let message = format!("`{array}` is an array, which can only be passed by reference");
            let line = self.source.line(param.name.span.start);
            let help = format!("declare the parameter on line {line} as `ref {}`", param.name.text);
            return self.refuse(Diagnostic::error(argument.span, message).help(help));
        }
        Some(self.expression(argument))
    }

    /// Resolves the argument for the `ref` parameter at `position`.
    fn reference(
        &mut self,
        argument: &ast::Expr<'s>,
        param: Param,
        callee: Symbol,
        position: usize,
    ) -> Option<ir::Expr> {
        let lvalue = self.as_place(argument)?;
        let Name { text, span } = lvalue.name;
        if self.denotation(text).is_some() {
            self.forbid_in_advice(span, &format!("pass `{text}` by reference"))?;
        }
        let (place, symbol) = self.place(lvalue)?;
        if let Some(weaver) = &mut self.weaver {
            weaver.note_reference(lvalue.last_part().name.text, param.name.text);
        }
        if self.is_on_heap(&place) {
            let action = format!("pass `{}` by reference", self.source.quote(lvalue.span));
            self.forbid_in_advice(lvalue.span, &action)?;
        } else {
            self.references.note_argument(Argument {
                variable: symbol.id,
                is_counter: symbol.kind == SymbolKind::Counter,
                span,
                routine: callee.id,
                position,
            });
        }
        let location = self.locate(argument.span);
        Some(ir::Expr { kind: ir::ExprKind::Reference(place), location })
    }

    /// Reports the counters that a routine may write. All routines must have been resolved.
    pub(super) fn check_passed_counters(&mut self) {
        for argument in self.references.written_counters(&self.program) {
            let counter = &self.program.variables[argument.variable].name;
            let routine = &self.program.routines[argument.routine].name;
            let message =
                format!("the counter `{counter}` is read-only, but `{routine}` may write it");
            let error = Diagnostic::error(argument.span, message);
            self.errors.push(error.help("copy it to a variable, and pass that"));
        }
    }
}
