//! Expressions. An integer `n` is the word `2n`, so most operators work on words as they are.

use ebbvm_compiler::ir::{self, Operator};

use super::build::{binary, constant, tagged};
use super::translator::{Message, Translator};
use super::value::{CellRead, ReadRole, Representation, Rvalue};
use crate::ast::{Expr, ExprKind, Name};

/// A failed assertion shows the values of at most this many lvalues.
const MOST_SHOWN_VALUES: usize = 6;

impl<'a> Translator<'a> {
    /// Runs `job`, and gives its result and the cells that its expressions read.
    pub(super) fn with_reads<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<CellRead<'a>>) {
        let mark = self.reads.len();
        let result = job(self);
        (result, self.reads.split_off(mark))
    }

    /// Translates an index or a divisor.
    pub(super) fn critical_rvalue(&mut self, expr: &Expr<'a>) -> Rvalue {
        let mark = self.reads.len();
        let value = self.rvalue(expr);
        for read in &mut self.reads[mark..] {
            if read.role == ReadRole::Operand {
                read.role = ReadRole::Critical;
            }
        }
        value
    }

    /// Translates an expression to a tagged word.
    pub(super) fn word(&mut self, expr: &Expr<'a>) -> ir::Expr {
        self.rvalue(expr).word()
    }

    /// Translates an expression to a tagged word, which is checked to be an integer.
    pub(super) fn integer(&mut self, expr: &Expr<'a>) -> ir::Expr {
        let value = self.rvalue(expr);
        self.as_integer(value)
    }

    /// Translates an expression to a word that is 0 exactly if it is false.
    pub(super) fn condition(&mut self, expr: &Expr<'a>) -> ir::Expr {
        let value = self.rvalue(expr);
        if value.representation == Representation::Boolean {
            value.expr
        } else {
            self.as_integer(value)
        }
    }

    pub(super) fn as_integer(&self, value: Rvalue) -> ir::Expr {
        if !value.may_be_reference() {
            return value.word();
        }
        let subject = self.quote(value.span);
        self.expr(ir::ExprKind::Integer { word: Box::new(value.expr), subject }, value.span)
    }

    fn as_boolean(&self, value: Rvalue) -> ir::Expr {
        if value.representation == Representation::Boolean {
            return value.expr;
        }
        binary(self.as_integer(value), Operator::Ne, constant(0))
    }

    pub(super) fn rvalue(&mut self, expr: &Expr<'a>) -> Rvalue {
        let location = self.locate(expr.span);
        let integer = |word: ir::Expr| Rvalue {
            expr: ir::Expr { location, ..word },
            representation: Representation::Integer,
            span: expr.span,
        };
        match &expr.kind {
            ExprKind::Number(_, number) => integer(tagged(*number)),
            ExprKind::Nil => integer(tagged(0)),
            ExprKind::Parenthesised(inner) => self.rvalue(inner),
            ExprKind::Negate(inner) => integer(match self.integer(inner) {
                ir::Expr { kind: ir::ExprKind::Number(word), .. } => constant(word.wrapping_neg()),
                inner => inner.then(Operator::Mul, constant(-1), location),
            }),
            ExprKind::Lvalue(lvalue) => {
                let path = self.lvalue(lvalue);
                self.read(&path, ReadRole::Operand)
            }
            ExprKind::Chain(first, links) => {
                let mut left = self.rvalue(first);
                for (operator, operand) in links {
                    let right = match operator.text {
                        "/" | "%" => self.critical_rvalue(operand),
                        _ => self.rvalue(operand),
                    };
                    left = self.operation(left, *operator, right);
                }
                left
            }
        }
    }

    fn operation(&self, left: Rvalue, operator: Name, right: Rvalue) -> Rvalue {
        use Operator::*;
        use Representation::{Boolean, Integer};
        let span = left.span.to(right.span);
        let location = self.locate(operator.span.to(right.span));
        let apply = |left: ir::Expr, operator, right| left.then(operator, right, location);
        let on_integers =
            |left, operator, right| apply(self.as_integer(left), operator, self.as_integer(right));
        let (expr, representation) = match operator.text {
            "=" => (apply(left.word(), Eq, right.word()), Boolean),
            "!=" => (apply(left.word(), Ne, right.word()), Boolean),
            "<" => (on_integers(left, Lt, right), Boolean),
            "<=" => (on_integers(left, Le, right), Boolean),
            ">" => (on_integers(left, Gt, right), Boolean),
            ">=" => (on_integers(left, Ge, right), Boolean),
            // Both sides are always evaluated.
            "&&" => (apply(self.as_boolean(left), And, self.as_boolean(right)), Boolean),
            "||" => (apply(self.as_boolean(left), Or, self.as_boolean(right)), Boolean),
            "+" => (on_integers(left, Add, right), Integer),
            "-" => (on_integers(left, Sub, right), Integer),
            "&" => (on_integers(left, And, right), Integer),
            "|" => (on_integers(left, Or, right), Integer),
            "^" => (on_integers(left, Xor, right), Integer),
            "%" => (on_integers(left, Rem, right), Integer),
            // The tags cancel, so the quotient needs one again.
            "/" => (apply(on_integers(left, Div, right), Mul, constant(2)), Integer),
            // One factor must lose its tag, and a constant does so at compile time.
            "*" => {
                let left = self.as_integer(left);
                let right = self.as_integer(right);
                let untagged = |word| apply(word, Shr, constant(1));
                if matches!(right.kind, ir::ExprKind::Number(_)) {
                    (apply(left, Mul, untagged(right)), Integer)
                } else {
                    (apply(untagged(left), Mul, right), Integer)
                }
            }
            other => unreachable!("the parser has no operator `{other}`"),
        };
        Rvalue { expr, representation, span }
    }

    /// Adds the values of the lvalues in `expr` to a message, as `, where a = 1, b = 2`.
    pub(super) fn add_values(&mut self, message: &mut Message, expr: &Expr<'a>) {
        let mut lvalues = Vec::new();
        expr.lvalues(&mut |lvalue| {
            if lvalues.len() < MOST_SHOWN_VALUES && !lvalues.contains(&lvalue) {
                lvalues.push(lvalue);
            }
        });
        for (position, lvalue) in lvalues.into_iter().enumerate() {
            let separator = if position == 0 { ", where" } else { "," };
            message.text += &format!("{separator} {} = {{}}", self.quote(lvalue.span));
            message.values.push(self.lvalue(lvalue).load());
        }
    }
}
