//! Constant folding, for advice. Each function takes parts that are already folded.

use crate::ir::{Expr, ExprKind};

fn constant(expression: &Expr) -> Option<i64> {
    if let ExprKind::Number(number) = expression.kind { Some(number) } else { None }
}

pub(super) fn expression(kind: ExprKind) -> ExprKind {
    match kind {
        ExprKind::Not(inner) if let Some(number) = constant(&inner) => {
            ExprKind::Number((number == 0).into())
        }
        ExprKind::All(parts) => logic(parts, false, ExprKind::All),
        ExprKind::Any(parts) => logic(parts, true, ExprKind::Any),
        ExprKind::Chain(first, links) => {
            let value = constant(&first).and_then(|first| {
                links.iter().try_fold(first, |total, link| {
                    link.operator.apply(total, constant(&link.operand)?)
                })
            });
            value.map_or(ExprKind::Chain(first, links), ExprKind::Number)
        }
        ExprKind::Function(function, arguments) => {
            match arguments.iter().map(constant).collect::<Option<Vec<i64>>>() {
                Some(numbers) => ExprKind::Number(function.apply(&numbers)),
                None => ExprKind::Function(function, arguments),
            }
        }
        _ => kind,
    }
}

/// Folds `and` or `or`. A part whose truth is `decisive` decides the whole, but the parts in front
/// of it still run.
fn logic(mut parts: Vec<Expr>, decisive: bool, whole: fn(Vec<Expr>) -> ExprKind) -> ExprKind {
    parts.retain(|part| constant(part).is_none_or(|number| (number != 0) == decisive));
    let decided = parts.iter().position(|part| constant(part).is_some());
    parts.truncate(decided.map_or(parts.len(), |index| index + 1));
    match decided {
        Some(0) => ExprKind::Number(decisive.into()),
        _ if parts.is_empty() => ExprKind::Number((!decisive).into()),
        _ => whole(parts),
    }
}
