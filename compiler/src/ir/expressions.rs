//! Building and searching expressions.

use std::sync::Arc;

use ebbvm_machine::bytecode::SourceLocation;

use super::code::{Advice, Expr, ExprKind, Link, Lvalue, VarId};
use super::operator::Operator;

impl Lvalue {
    /// A whole variable, with no advice.
    pub fn of(variable: VarId, location: SourceLocation) -> Lvalue {
        Lvalue { variable, subscripts: Vec::new(), advice: None, fields: Vec::new(), location }
    }

    /// The subscripts of the variable and of all fields, in order.
    pub(crate) fn all_subscripts(&self) -> impl Iterator<Item = &Expr> {
        self.subscripts.iter().chain(self.fields.iter().flat_map(|field| &field.subscripts))
    }

    /// The advice on the access to the place itself, and not on a read on the way there.
    pub(crate) fn last_advice(&self) -> Option<&Advice> {
        self.fields.last().map_or(&self.advice, |field| &field.advice).as_deref()
    }

    pub(crate) fn with_last_advice(mut self, advice: Option<Arc<Advice>>) -> Lvalue {
        match self.fields.last_mut() {
            Some(field) => field.advice = advice,
            None => self.advice = advice,
        }
        self
    }
}

impl Expr {
    pub fn number(number: i64, location: SourceLocation) -> Expr {
        Expr { kind: ExprKind::Number(number), location }
    }

    pub fn load(variable: VarId, location: SourceLocation) -> Expr {
        Expr { kind: ExprKind::Load(Lvalue::of(variable, location)), location }
    }

    /// Applies one more operation to the value, without making the tree deeper.
    pub fn then(self, operator: Operator, operand: Expr, location: SourceLocation) -> Expr {
        let (first, mut links) = match self.kind {
            ExprKind::Chain(first, links) => (first, links),
            // Most chains have one link, and a link is large.
            _ => (Box::new(self), Vec::with_capacity(1)),
        };
        links.push(Link { operator, operand, location });
        Expr { kind: ExprKind::Chain(first, links), location }
    }

    /// Whether `test` holds for this expression or any inside it.
    pub fn any<'e>(&'e self, test: &mut impl FnMut(&'e Expr) -> bool) -> bool {
        test(self)
            || match &self.kind {
                ExprKind::Number(_)
                | ExprKind::Fail(_)
                | ExprKind::Outside(_)
                | ExprKind::ProcessNumber
                | ExprKind::PointerToVariable(_)
                | ExprKind::New(_) => false,
                ExprKind::Select(arms, otherwise) => {
                    arms.iter().any(|(when, then)| when.any(test) || then.any(test))
                        || otherwise.any(test)
                }
                ExprKind::Let { value, body, .. } => value.any(test) || body.any(test),
                ExprKind::Get(cell) | ExprKind::PointerTo(cell) => {
                    cell.base.any(test) || cell.index.as_ref().is_some_and(|index| index.any(test))
                }
                ExprKind::Load(lvalue)
                | ExprKind::Reference(lvalue)
                | ExprKind::Dimension(lvalue) => {
                    lvalue.all_subscripts().any(|subscript| subscript.any(test))
                }
                ExprKind::ReadModifyWrite(access) => access
                    .target
                    .all_subscripts()
                    .chain(&access.operands)
                    .any(|part| part.any(test)),
                ExprKind::Chain(first, links) => {
                    first.any(test) || links.iter().any(|link| link.operand.any(test))
                }
                ExprKind::Not(inner)
                | ExprKind::Attempt(inner)
                | ExprKind::Member { object: inner, .. }
                | ExprKind::Integer { word: inner, .. }
                | ExprKind::Length(inner)
                | ExprKind::NewArray { length: inner, .. } => inner.any(test),
                ExprKind::All(parts)
                | ExprKind::Any(parts)
                | ExprKind::Function(_, parts)
                | ExprKind::Heap(_, parts)
                | ExprKind::Choose(parts) => parts.iter().any(|part| part.any(test)),
                ExprKind::Call(call) => call.arguments.iter().any(|argument| argument.any(test)),
            }
    }
}
