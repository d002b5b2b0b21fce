//! Short ways to build IR.

use ebbvm_compiler::ir::{Expr, ExprKind, Operator, VarId};
use ebbvm_machine::bytecode::SourceLocation;

/// An expression that cannot fail, and so needs no location.
pub(super) fn unlocated(kind: ExprKind) -> Expr {
    Expr { kind, location: SourceLocation::default() }
}

/// A word exactly as given. It gets no tag.
pub(super) fn constant(word: i64) -> Expr {
    unlocated(ExprKind::Number(word))
}

/// The tagged word of an integer.
pub(super) fn tagged(integer: i64) -> Expr {
    constant(integer << 1)
}

pub(super) fn load(variable: VarId) -> Expr {
    Expr::load(variable, SourceLocation::default())
}

/// An operation that cannot fail.
pub(super) fn binary(left: Expr, operator: Operator, right: Expr) -> Expr {
    let location = left.location;
    left.then(operator, right, location)
}

pub(super) fn equal(left: Expr, right: Expr) -> Expr {
    binary(left, Operator::Eq, right)
}

pub(super) fn not(condition: Expr) -> Expr {
    Expr { location: condition.location, kind: ExprKind::Not(Box::new(condition)) }
}

/// A condition that is false where evaluating `condition` would fail.
pub(super) fn attempt(condition: Expr) -> Expr {
    unlocated(ExprKind::Attempt(Box::new(condition)))
}

/// The value of `body`, in which `variable` holds `value`.
pub(super) fn let_in(variable: VarId, value: Expr, body: Expr) -> Expr {
    unlocated(ExprKind::Let { variable, value: Box::new(value), body: Box::new(body) })
}
