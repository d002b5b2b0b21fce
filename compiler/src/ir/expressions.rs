//! Building and searching expressions.

use ebbvm_machine::bytecode::SourceLocation;

use super::code::{Expr, ExprKind, Link, Lvalue, VarId};
use super::operator::Operator;

impl Expr {
    pub fn number(number: i64, location: SourceLocation) -> Expr {
        Expr { kind: ExprKind::Number(number), location }
    }

    pub fn load(variable: VarId, location: SourceLocation) -> Expr {
        Expr {
            kind: ExprKind::Load(Lvalue { variable, subscripts: Vec::new(), advice: None }),
            location,
        }
    }

    /// Applies one more operation to the value, without making the tree deeper.
    pub fn then(self, operator: Operator, operand: Expr, location: SourceLocation) -> Expr {
        let (first, mut links) = match self.kind {
            ExprKind::Chain(first, links) => (first, links),
            _ => (Box::new(self), Vec::new()),
        };
        links.push(Link { operator, operand, location });
        Expr { kind: ExprKind::Chain(first, links), location }
    }

    /// Whether `test` holds for this expression or any inside it.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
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
                    lvalue.subscripts.iter().any(|subscript| subscript.any(test))
                }
                ExprKind::ReadModifyWrite(access) => access
                    .target
                    .subscripts
                    .iter()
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
                | ExprKind::Choose(parts) => parts.iter().any(|part| part.any(test)),
                ExprKind::Call(call) => call.arguments.iter().any(|argument| argument.any(test)),
            }
    }
}
