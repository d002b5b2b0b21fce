//! The values of a watched variable that can meet a condition. The machine skips stores of other
//! values several times as fast as the condition could be evaluated.

use ebbvm_machine::timeline::{ValueRange, is_stored};
use ebbvm_machine::{Binding, Content, Location};

use super::expression::{Expr, Operator};
use super::values::Scope;

/// The watched value, perhaps negated, plus an offset. Like all arithmetic, it wraps round.
#[derive(Clone, Copy)]
struct Shifted {
    is_negated: bool,
    offset: i64,
}

pub(super) struct Analysis<'a> {
    pub(super) cell: Location,
    pub(super) scope: &'a Scope<'a>,
}

impl Analysis<'_> {
    /// For any other word the condition is false, and has no error on the way.
    pub(super) fn sieve(&self, condition: &Expr) -> Option<ValueRange> {
        let Expr::Binary(operator, operands) = condition else { return None };
        let [left, right] = &**operands;
        match operator {
            Operator::Or => Some(self.sieve(left)?.hull(self.sieve(right)?)),
            Operator::And => self.sieve(left),
            _ => self
                .compare(left, *operator, right)
                .or_else(|| self.compare(right, mirrored(*operator), left)),
        }
    }

    fn compare(&self, value: &Expr, operator: Operator, bound: &Expr) -> Option<ValueRange> {
        let (Shifted { is_negated, offset }, bound) = (self.shifted(value)?, self.constant(bound)?);
        let (first, last) = match operator {
            Operator::Eq => (bound, bound),
            // What is nil now may get an array, and then stores to its elements count too.
            Operator::Ne if !self.is_tagged() => (bound.wrapping_add(1), bound.wrapping_sub(1)),
            Operator::Lt => (i64::MIN, bound.checked_sub(1)?),
            Operator::Le => (i64::MIN, bound),
            Operator::Gt => (bound.checked_add(1)?, i64::MAX),
            Operator::Ge => (bound, i64::MAX),
            _ => return None,
        };
        let span = last.wrapping_sub(first) as u64;
        let first = if is_negated { offset.wrapping_sub(last) } else { first.wrapping_sub(offset) };
        Some(ValueRange { first, span })
    }

    /// The word of a ROOPL++ integer is twice its value.
    fn is_tagged(&self) -> bool {
        self.scope.frame.this().is_some()
    }

    fn shifted(&self, expr: &Expr) -> Option<Shifted> {
        let is_fixed = match expr {
            Expr::Bound(..) => true,
            Expr::Index(array, index) => {
                matches!(**array, Expr::Bound(_, Binding::Array(..)))
                    && self.constant(index).is_some()
            }
            Expr::Binary(operator @ (Operator::Add | Operator::Sub), operands)
                if !self.is_tagged() =>
            {
                let ([left, right], subtracts) = (&**operands, *operator == Operator::Sub);
                let signed = |number: i64| if subtracts { number.wrapping_neg() } else { number };
                return match self.constant(right) {
                    Some(right) => self
                        .shifted(left)
                        .map(|it| Shifted { offset: it.offset.wrapping_add(signed(right)), ..it }),
                    None => {
                        let (left, it) = (self.constant(left)?, self.shifted(right)?);
                        Some(Shifted {
                            is_negated: it.is_negated != subtracts,
                            offset: left.wrapping_add(signed(it.offset)),
                        })
                    }
                };
            }
            _ => false,
        };
        let is_watched = is_fixed && self.scope.place(expr).ok()? == Binding::Cell(self.cell);
        is_watched.then_some(Shifted { is_negated: false, offset: 0 })
    }

    /// As a word.
    fn constant(&self, expr: &Expr) -> Option<i64> {
        match self.is_constant(expr).then(|| self.scope.value(expr).ok())?? {
            Content::Number(number) => number.checked_mul(1 + i64::from(self.is_tagged())),
            _ => None,
        }
    }

    /// An outermost variable that nothing stores to is as good as a number.
    fn is_constant(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Number(_) => true,
            Expr::Binary(_, operands) => operands.iter().all(|it| self.is_constant(it)),
            Expr::Bound(name, _) if !self.is_tagged() => {
                let bytecode = self.scope.frame.view.bytecode();
                bytecode.inputs.iter().any(|it| **it == **name)
                    && bytecode.variables.iter().filter(|it| *it.name == **name).count() == 1
                    && !is_stored(bytecode, name)
            }
            _ => false,
        }
    }
}

fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::Lt => Operator::Gt,
        Operator::Le => Operator::Ge,
        Operator::Gt => Operator::Lt,
        Operator::Ge => Operator::Le,
        other => other,
    }
}
