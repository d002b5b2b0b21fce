//! An interval analysis of a watchpoint's condition: which values of the watched location can make
//! it true? The machine skips stores of other values several times as fast as the condition could
//! be evaluated.

use ebbvm_machine::timeline::{ValueRange, is_stored};
use ebbvm_machine::{Binding, Content, Location};

use super::evaluate::Evaluator;
use super::expression::{Expression, Operator};

/// The term `offset + x`, or `offset - x` if it is negated, where x is the watched value. Like all
/// arithmetic, it wraps round.
#[derive(Clone, Copy)]
struct LinearTerm {
    is_negated: bool,
    offset: i64,
}

pub(super) struct RangeAnalysis<'a> {
    pub(super) watched: Location,
    pub(super) evaluator: &'a Evaluator<'a>,
}

impl RangeAnalysis<'_> {
    /// A range of words outside which the condition is false, and has no error on the way.
    /// Returns `None` if the analysis cannot find one.
    pub(super) fn range(&self, condition: &Expression) -> Option<ValueRange> {
        let Expression::Binary(operator, operands) = condition else { return None };
        let [left, right] = &**operands;
        match operator {
            Operator::Or => Some(self.range(left)?.hull(self.range(right)?)),
            // The right operand cannot narrow the range, since the left might have an error first.
            Operator::And => self.range(left),
            _ => self
                .solve(left, *operator, right)
                .or_else(|| self.solve(right, mirrored(*operator), left)),
        }
    }

    /// Solves `term operator bound` for the watched value.
    fn solve(
        &self,
        term: &Expression,
        operator: Operator,
        bound: &Expression,
    ) -> Option<ValueRange> {
        let LinearTerm { is_negated, offset } = self.linear_term(term)?;
        let bound = self.constant_word(bound)?;
        let (first, last) = match operator {
            Operator::Eq => (bound, bound),
            // This range wraps round. It does not do for a reference: one that is nil now may get
            // an array, and then stores to the elements count too.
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

    /// Whether the word of an integer is twice its value, as in the methods of ROOPL++.
    fn is_tagged(&self) -> bool {
        self.evaluator.frame.this().is_some()
    }

    fn linear_term(&self, expression: &Expression) -> Option<LinearTerm> {
        if let Expression::Binary(operator @ (Operator::Add | Operator::Sub), operands) = expression
            && !self.is_tagged()
        {
            return self.linear_sum(*operator, operands);
        }
        self.is_watched(expression).then_some(LinearTerm { is_negated: false, offset: 0 })
    }

    /// The sum or the difference of a linear term and a constant, in either order.
    fn linear_sum(
        &self,
        operator: Operator,
        [left, right]: &[Expression; 2],
    ) -> Option<LinearTerm> {
        let subtracts = operator == Operator::Sub;
        let apply = if subtracts { i64::wrapping_sub } else { i64::wrapping_add };
        if let Some(constant) = self.constant_word(right) {
            let term = self.linear_term(left)?;
            return Some(LinearTerm { offset: apply(term.offset, constant), ..term });
        }
        let constant = self.constant_word(left)?;
        let term = self.linear_term(right)?;
        let is_negated = term.is_negated != subtracts;
        Some(LinearTerm { is_negated, offset: apply(constant, term.offset) })
    }

    /// Whether an expression names the watched location, now and at every later evaluation.
    fn is_watched(&self, expression: &Expression) -> bool {
        self.fixed_binding(expression) == Some(Binding::Cell(self.watched))
    }

    /// What an expression names, if no store can change that.
    fn fixed_binding(&self, expression: &Expression) -> Option<Binding> {
        let is_fixed = match expression {
            Expression::Bound(..) => true,
            Expression::Index(array, index) => {
                matches!(self.fixed_binding(array)?, Binding::Array(..) | Binding::Grid(_))
                    && self.constant_word(index).is_some()
            }
            _ => false,
        };
        self.evaluator.resolve(expression).ok().filter(|_| is_fixed)
    }

    /// The value of a constant expression, as a word of memory would hold it.
    fn constant_word(&self, expression: &Expression) -> Option<i64> {
        if !self.is_constant(expression) {
            return None;
        }
        let Ok(Content::Number(number)) = self.evaluator.value(expression) else { return None };
        if self.is_tagged() { number.checked_mul(2) } else { Some(number) }
    }

    fn is_constant(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Number(_) => true,
            Expression::Binary(_, operands) => {
                operands.iter().all(|operand| self.is_constant(operand))
            }
            // An outermost variable is constant if it has a unique name and is never stored to.
            Expression::Bound(name, _) if !self.is_tagged() => {
                let bytecode = self.evaluator.frame.view.bytecode();
                let namesakes = bytecode.variables.iter().filter(|other| *other.name == **name);
                bytecode.inputs.iter().any(|input| **input == **name)
                    && namesakes.count() == 1
                    && !is_stored(bytecode, name)
            }
            _ => false,
        }
    }
}

/// The comparison that means the same when its operands change sides.
fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::Lt => Operator::Gt,
        Operator::Le => Operator::Ge,
        Operator::Gt => Operator::Lt,
        Operator::Ge => Operator::Le,
        other => other,
    }
}
