//! Constants, and working out their values.

use super::predefined;
use super::resolver::{Resolver, SymbolKind};
use crate::ir::{Expr, ExprKind};
use crate::par::ast;
use crate::{Diagnostic, Span};

/// The first part of an expression that is not a number, an operator or a function with no effect.
fn variable_part(expression: &Expr) -> Option<Span> {
    let mut found = None;
    expression.any(&mut |part| {
        let is_constant = matches!(
            part.kind,
            ExprKind::Number(_)
                | ExprKind::Chain(..)
                | ExprKind::Not(_)
                | ExprKind::All(_)
                | ExprKind::Any(_)
                | ExprKind::Function(..)
        );
        if !is_constant {
            found = Some(Span { start: part.location.start, end: part.location.end });
        }
        !is_constant
    });
    found
}

/// The value of an expression that has no variable part, or else where it divides by zero.
fn evaluate(expression: &Expr) -> Result<i64, Span> {
    Ok(match &expression.kind {
        ExprKind::Number(number) => *number,
        ExprKind::Not(inner) => (evaluate(inner)? == 0).into(),
        ExprKind::All(parts) => (!has_part(parts, false)?).into(),
        ExprKind::Any(parts) => has_part(parts, true)?.into(),
        ExprKind::Function(function, arguments) => {
            function.apply(&arguments.iter().map(evaluate).collect::<Result<Vec<_>, _>>()?)
        }
        ExprKind::Chain(first, links) => {
            let mut total = evaluate(first)?;
            for link in links {
                let span = Span { start: link.location.start, end: link.location.end };
                total =
                    link.operator.apply_wrapping(total, evaluate(&link.operand)?).ok_or(span)?;
            }
            total
        }
        _ => unreachable!("the expression has no variable part"),
    })
}

/// Whether some part has this truth. The parts after it are not evaluated.
fn has_part(parts: &[Expr], truth: bool) -> Result<bool, Span> {
    for part in parts {
        if (evaluate(part)? != 0) == truth {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Replaces an expression by its value, if that is known.
pub(super) fn folded(expression: Expr) -> Expr {
    if variable_part(&expression).is_none()
        && let Ok(number) = evaluate(&expression)
    {
        return Expr::number(number, expression.location);
    }
    expression
}

/// Whether an expression is a constant other than 0.
pub(super) fn is_always_true(expression: &Expr) -> bool {
    variable_part(expression).is_none() && evaluate(expression).is_ok_and(|number| number != 0)
}

impl<'s> Resolver<'s> {
    /// The value of a name, if it stands for a declared or predefined constant.
    pub(super) fn constant(&self, name: &str) -> Option<i64> {
        match self.find_variable(name) {
            Some(symbol) => {
                (symbol.kind == SymbolKind::Constant).then(|| self.constants[symbol.id])
            }
            None => predefined::constant(name).filter(|_| self.denotation(name).is_none()),
        }
    }

    /// The value of an lvalue that is only the name of a constant.
    pub(super) fn constant_named(&self, lvalue: &ast::Lvalue) -> Option<i64> {
        let is_plain = lvalue.subscripts.is_empty() && lvalue.fields.is_empty();
        self.constant(lvalue.name.text).filter(|_| is_plain)
    }

    /// Works out the value in the declaration of a constant.
    pub(super) fn constant_value(&mut self, value: &ast::Expr<'s>) -> Option<i64> {
        let earlier_errors = self.errors.len();
        let resolved = self.expression(value);
        if self.errors.len() > earlier_errors {
            return None;
        }
        if let Some(span) = variable_part(&resolved) {
            let message = format!("`{}` is not known at compile time", self.source.quote(span));
            let help = "a `const` can use numbers and earlier constants: for more, write `var`";
            return self.refuse(Diagnostic::error(span, message).help(help));
        }
        match evaluate(&resolved) {
            Ok(number) => Some(number),
            Err(span) => self.refuse(Diagnostic::error(span, "this constant divides by zero")),
        }
    }
}
