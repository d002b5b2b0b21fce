//! Expressions. An integer `n` is the word `2n`, so most operators work on words as they are.

use ebbvm_compiler::ir::{self, Operator};

use super::{Translator, compare, constant};
use crate::aliasing::Kind;
use crate::ast::{Expr, ExprKind, Name, NodeSpan};

/// A cell that an expression reads.
#[derive(Clone, Copy)]
pub(super) struct Read<'a> {
    pub(super) kind: Kind<'a>,
    pub(super) role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Operand,
    /// An index or a divisor depends on it, so another value could make the expression fail.
    Critical,
    /// It must be a reference.
    Container,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// Any word.
    Word,
    /// The word of an integer.
    Integer,
    /// A plain 0 or 1.
    Truth,
}

pub(super) struct Value {
    pub(super) expr: ir::Expr,
    pub(super) form: Form,
    pub(super) at: NodeSpan,
}

impl Value {
    pub(super) fn word(self) -> ir::Expr {
        match self.form {
            Form::Truth => compare(self.expr, Operator::Mul, constant(2)),
            _ => self.expr,
        }
    }
}

impl<'a> Translator<'a> {
    /// Runs `job`, and gives the cells that its expressions read.
    pub(super) fn reading<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> (T, Vec<Read<'a>>) {
        let mark = self.reads.len();
        (job(self), self.reads.split_off(mark))
    }

    /// Runs `job`, whose expressions are an index or a divisor.
    pub(super) fn critical<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, result) = (self.reads.len(), job(self));
        self.reads[mark..]
            .iter_mut()
            .filter(|read| read.role == Role::Operand)
            .for_each(|read| read.role = Role::Critical);
        result
    }

    pub(super) fn word(&mut self, expr: &Expr<'a>) -> ir::Expr {
        self.value(expr).word()
    }

    pub(super) fn integer(&mut self, expr: &Expr<'a>) -> ir::Expr {
        let value = self.value(expr);
        self.as_integer(value)
    }

    /// Any value but 0 is true.
    pub(super) fn condition(&mut self, expr: &Expr<'a>) -> ir::Expr {
        let value = self.value(expr);
        if value.form == Form::Truth { value.expr } else { self.as_integer(value) }
    }

    pub(super) fn as_integer(&self, value: Value) -> ir::Expr {
        if value.form != Form::Word {
            return value.word();
        }
        let kind =
            ir::ExprKind::Integer { word: Box::new(value.expr), subject: self.quote(value.at) };
        ir::Expr { kind, location: self.locate(value.at) }
    }

    fn as_truth(&self, value: Value) -> ir::Expr {
        if value.form == Form::Truth {
            value.expr
        } else {
            compare(self.as_integer(value), Operator::Ne, constant(0))
        }
    }

    pub(super) fn value(&mut self, expr: &Expr<'a>) -> Value {
        let (at, location) = (expr.at, self.locate(expr.at));
        let integer =
            |expr: ir::Expr| Value { expr: ir::Expr { location, ..expr }, form: Form::Integer, at };
        match &expr.kind {
            ExprKind::Number(_, number) => integer(constant(number << 1)),
            ExprKind::Nil => integer(constant(0)),
            ExprKind::Parenthesised(inner) => self.value(inner),
            ExprKind::Negate(inner) => integer(match self.integer(inner) {
                ir::Expr { kind: ir::ExprKind::Number(word), .. } => constant(word.wrapping_neg()),
                inner => inner.then(Operator::Mul, constant(-1), location),
            }),
            ExprKind::Lvalue(place) => {
                let spot = self.place(place);
                self.read(&spot, Role::Operand)
            }
            ExprKind::Chain(first, links) => {
                let first = self.value(first);
                links.iter().fold(first, |left, (operator, operand)| {
                    let right = match operator.text {
                        "/" | "%" => self.critical(|it| it.value(operand)),
                        _ => self.value(operand),
                    };
                    self.operate(left, *operator, right)
                })
            }
        }
    }

    fn operate(&self, left: Value, operator: Name, right: Value) -> Value {
        use Operator::*;
        let (at, location) = (
            NodeSpan(left.at.0.to(right.at.0)),
            self.locate(NodeSpan(operator.at.0.to(right.at.0))),
        );
        let then = |left: ir::Expr, operator, right| left.then(operator, right, location);
        let on_integers =
            |operator, left, right| then(self.as_integer(left), operator, self.as_integer(right));
        let (expr, form) = match operator.text {
            "=" => (then(left.word(), Eq, right.word()), Form::Truth),
            "!=" => (then(left.word(), Ne, right.word()), Form::Truth),
            "<" => (on_integers(Lt, left, right), Form::Truth),
            "<=" => (on_integers(Le, left, right), Form::Truth),
            ">" => (on_integers(Gt, left, right), Form::Truth),
            ">=" => (on_integers(Ge, left, right), Form::Truth),
            // Both sides are always evaluated.
            "&&" => (then(self.as_truth(left), And, self.as_truth(right)), Form::Truth),
            "||" => (then(self.as_truth(left), Or, self.as_truth(right)), Form::Truth),
            "+" => (on_integers(Add, left, right), Form::Integer),
            "-" => (on_integers(Sub, left, right), Form::Integer),
            "&" => (on_integers(And, left, right), Form::Integer),
            "|" => (on_integers(Or, left, right), Form::Integer),
            "^" => (on_integers(Xor, left, right), Form::Integer),
            "%" => (on_integers(Rem, left, right), Form::Integer),
            "/" => (then(on_integers(Div, left, right), Mul, constant(2)), Form::Integer),
            // One factor loses its tag, and a constant does so for free.
            _ => match (self.as_integer(left), self.as_integer(right)) {
                (left, right @ ir::Expr { kind: ir::ExprKind::Number(_), .. }) => {
                    (then(left, Mul, then(right, Shr, constant(1))), Form::Integer)
                }
                (left, right) => (then(then(left, Shr, constant(1)), Mul, right), Form::Integer),
            },
        };
        Value { expr, form, at }
    }

    /// For a message: the places in `expr` with their values, as `, where a = {}, b = {}`.
    pub(super) fn evidence(&mut self, expr: &Expr<'a>) -> (String, Vec<ir::Expr>) {
        const MOST: usize = 6;
        let mut places = Vec::new();
        expr.places(&mut |place| {
            if places.len() < MOST && !places.contains(&place) {
                places.push(place);
            }
        });
        let names = places.iter().enumerate().map(|(position, place)| {
            format!(
                "{} {} = {{}}",
                if position == 0 { ", where" } else { "," },
                self.quote(place.at)
            )
        });
        (names.collect(), places.into_iter().map(|place| self.place(place).load()).collect())
    }
}
