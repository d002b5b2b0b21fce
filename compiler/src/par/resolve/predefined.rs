//! The predefined names. Their calls are expanded in place, and any declaration hides them.

use super::condition::ConditionRoutine;
use super::errors::wrong_arity;
use super::resolver::{Namespace, Resolver};
use crate::ir::{self, ExprKind, Function, HeapOperation, Modification, StmtKind};
use crate::par::ast;
use crate::{Diagnostic, Span};

const CONSTANTS: [(&str, i64); 3] = [("true", 1), ("false", 0), ("nil", 0)];

const ROUTINES: [Predefined; 18] = [
    Predefined::new("min", &["a", "b"], Operation::Function(Function::Min)),
    Predefined::new("max", &["a", "b"], Operation::Function(Function::Max)),
    Predefined::new("abs", &["a"], Operation::Function(Function::Abs)),
    Predefined::new("len", &["array"], Operation::Length),
    Predefined::new("choose", &["low", "high"], Operation::Choose),
    Predefined::new("cas", &["x", "old", "new"], Operation::Modify(Modification::Cas)),
    Predefined::new("exchange", &["x", "new"], Operation::Modify(Modification::Exchange)),
    Predefined::new("fetch_add", &["x", "n"], Operation::Modify(Modification::FetchAdd)),
    Predefined::new("try_lock", &["m"], Operation::Modify(Modification::TryLock)),
    Predefined::new("array", &["length"], Operation::Heap(HeapOperation::MakeArray)),
    Predefined::new("free", &["record"], Operation::Free),
    Predefined::new("channel", &["room"], Operation::Heap(HeapOperation::MakeChannel)),
    Predefined::new("send", &["channel", "value"], Operation::Send),
    Predefined::new("receive", &["channel"], Operation::Heap(HeapOperation::Receive)),
    Predefined::new("pending", &["channel"], Operation::Heap(HeapOperation::Pending)),
    Predefined::new("cond_wait", &["c", "m"], Operation::Condition(ConditionRoutine::Wait)),
    Predefined::new("notify", &["c"], Operation::Condition(ConditionRoutine::Notify)),
    Predefined::new("notify_all", &["c"], Operation::Condition(ConditionRoutine::NotifyAll)),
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
    Heap(HeapOperation),
    Free,
    Send,
    Condition(ConditionRoutine),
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
    /// Checks the number of arguments, and that advice calls only what has no effect.
    fn check_predefined(&mut self, predefined: Predefined, call: &ast::Call) -> Option<()> {
        let Predefined { name, params, operation } = predefined;
        if call.arguments.len() != params.len() {
            let help = format!("write `{name}({})`", params.join(", "));
            return self.refuse(wrong_arity(call, params.len()).help(help));
        }
        if matches!(operation, Operation::Function(_) | Operation::Length) {
            return Some(());
        }
        self.forbid_in_advice(call.name.span, &format!("use `{name}`"))
    }

    pub(super) fn predefined_statement(
        &mut self,
        predefined: Predefined,
        call: &ast::Call<'s>,
        span: Span,
    ) -> Option<StmtKind> {
        self.check_predefined(predefined, call)?;
        let arguments = &call.arguments;
        Some(match predefined.operation {
            Operation::Free => StmtKind::Free(self.expression(&arguments[0])),
            Operation::Send => StmtKind::Send {
                channel: self.expression(&arguments[0]),
                value: self.expression(&arguments[1]),
            },
            Operation::Condition(routine) => self.condition_call(routine, arguments, span)?,
            _ => {
                let kind = self.predefined_call(predefined, call)?;
                StmtKind::Evaluate(ir::Expr { kind, location: self.locate(span) })
            }
        })
    }

    pub(super) fn predefined_call(
        &mut self,
        predefined: Predefined,
        call: &ast::Call<'s>,
    ) -> Option<ExprKind> {
        self.check_predefined(predefined, call)?;
        let arguments = &call.arguments;
        match predefined.operation {
            Operation::Function(function) => {
                Some(ExprKind::Function(function, self.expressions(arguments)))
            }
            Operation::Length => self.length(&arguments[0]),
            Operation::Choose => Some(ExprKind::Choose(self.expressions(arguments))),
            Operation::Modify(modification) => self.read_modify_write(modification, arguments),
            Operation::Heap(operation) => {
                Some(ExprKind::Heap(operation, self.expressions(arguments)))
            }
            Operation::Free | Operation::Send | Operation::Condition(_) => {
                let message = format!("the procedure `{}` has no result", predefined.name);
                let error = Diagnostic::error(call.name.span, message);
                self.refuse(error.help("call it as a statement"))
            }
        }
    }

    fn length(&mut self, argument: &ast::Expr<'s>) -> Option<ExprKind> {
        if let Some(length) = self.tagged_length(argument) {
            return Some(length);
        }
        let may_be_on_heap = self.program.mentions_arrays;
        if let Some(lvalue) = argument.as_lvalue() {
            let (place, _) = self.place(lvalue)?;
            let by_reference = self.program.variables[place.variable].by_reference;
            if self.is_array(&place) || by_reference || may_be_on_heap || !place.fields.is_empty() {
                return Some(ExprKind::Dimension(place));
            }
        } else if may_be_on_heap {
            return Some(ExprKind::Heap(HeapOperation::Length, vec![self.expression(argument)]));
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
        // Both parts are resolved, so that the errors in both are found.
        let target = self.writable(lvalue);
        let operands = self.expressions(&arguments[1..]);
        self.warn_of_copy(lvalue);
        let target = self.with_modification_advice(operation, lvalue, target?);
        Some(ExprKind::ReadModifyWrite(Box::new(ir::ReadModifyWrite {
            operation,
            target,
            operands,
        })))
    }
}
