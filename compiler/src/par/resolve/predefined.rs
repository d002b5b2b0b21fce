//! The predefined names. Their calls are expanded in place, and any declaration hides them.

use super::errors::wrong_arity;
use super::resolver::{Namespace, Resolver};
use crate::Diagnostic;
use crate::ir::{self, ExprKind, Function, Modification};
use crate::par::ast;

const CONSTANTS: [(&str, i64); 3] = [("true", 1), ("false", 0), ("nil", 0)];

const ROUTINES: [Predefined; 9] = [
    Predefined::new("min", &["a", "b"], Operation::Function(Function::Min)),
    Predefined::new("max", &["a", "b"], Operation::Function(Function::Max)),
    Predefined::new("abs", &["a"], Operation::Function(Function::Abs)),
    Predefined::new("len", &["array"], Operation::Length),
    Predefined::new("choose", &["low", "high"], Operation::Choose),
    Predefined::new("cas", &["x", "old", "new"], Operation::Modify(Modification::Cas)),
    Predefined::new("exchange", &["x", "new"], Operation::Modify(Modification::Exchange)),
    Predefined::new("fetch_add", &["x", "n"], Operation::Modify(Modification::FetchAdd)),
    Predefined::new("try_lock", &["m"], Operation::Modify(Modification::TryLock)),
];

#[derive(Clone, Copy)]
pub(super) struct Predefined {
    name: &'static str,
    params: &'static [&'static str],
    pub(super) operation: Operation,
}

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Function(Function),
    Length,
    Choose,
    Modify(Modification),
}

impl Predefined {
    const fn new(
        name: &'static str,
        params: &'static [&'static str],
        operation: Operation,
    ) -> Self {
        Predefined { name, params, operation }
    }

    pub(super) fn named(name: &str) -> Option<Predefined> {
        ROUTINES.into_iter().find(|routine| routine.name == name)
    }
}

pub(super) fn constant(name: &str) -> Option<i64> {
    CONSTANTS.into_iter().find(|(known, _)| *known == name).map(|(_, value)| value)
}

pub(super) fn names<'a>(namespace: Namespace) -> Vec<&'a str> {
    match namespace {
        Namespace::Variables => CONSTANTS.map(|(name, _)| name).into(),
        Namespace::Routines => ROUTINES.map(|routine| routine.name).into(),
    }
}

impl<'s> Resolver<'s> {
    pub(super) fn predefined_call(
        &mut self,
        predefined: Predefined,
        call: &ast::Call<'s>,
    ) -> Option<ExprKind> {
        let Predefined { name, params, operation } = predefined;
        let arguments = &call.arguments;
        if arguments.len() != params.len() {
            let help = format!("write `{name}({})`", params.join(", "));
            return self.refuse(wrong_arity(call, params.len()).help(help));
        }
        match operation {
            Operation::Function(function) => {
                Some(ExprKind::Function(function, self.expressions(arguments)))
            }
            Operation::Length => self.length(&arguments[0]),
            Operation::Choose => {
                self.forbid_in_advice(call.name.span, "use `choose`")?;
                Some(ExprKind::Choose(self.expressions(arguments)))
            }
            Operation::Modify(modification) => {
                self.forbid_in_advice(call.name.span, &format!("use `{name}`"))?;
                self.read_modify_write(modification, arguments)
            }
        }
    }

    fn length(&mut self, argument: &ast::Expr<'s>) -> Option<ExprKind> {
        if let Some(length) = self.tagged_length(argument) {
            return Some(length);
        }
        if let Some(lvalue) = argument.as_lvalue() {
            let (place, _) = self.place(lvalue)?;
            if self.is_array(&place) || self.program.variables[place.variable].by_reference {
                return Some(ExprKind::Dimension(place));
            }
        }
        let message = format!("`{}` is not an array", self.source.quote(argument.span));
        let help =
            "`len` takes an array, a row of one, or a `ref` parameter that stands for either";
        self.refuse(Diagnostic::error(argument.span, message).help(help))
    }

    fn read_modify_write(
        &mut self,
        operation: Modification,
        arguments: &[ast::Expr<'s>],
    ) -> Option<ExprKind> {
        let lvalue = self.as_place(&arguments[0])?;
        let name = lvalue.name;
        // Both parts are resolved, so that the errors in both are found.
        let target = self.writable(lvalue);
        let operands = self.expressions(&arguments[1..]);
        self.warn_of_copy(name);
        let target = self.with_modification_advice(operation, name, target?);
        Some(ExprKind::ReadModifyWrite(Box::new(ir::ReadModifyWrite {
            operation,
            target,
            operands,
        })))
    }
}
