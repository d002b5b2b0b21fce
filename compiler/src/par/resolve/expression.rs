//! Resolving expressions.

use super::resolver::{Namespace, Resolver, SymbolKind};
use super::{fold, predefined};
use crate::ir::{self, Operator};
use crate::par::ast::{self, Connective, ExprKind, Name};
use crate::par::habits;
use crate::weaving::Event;
use crate::{Diagnostic, Span, syntax};

impl<'s> Resolver<'s> {
    /// After an error the result is a stand-in, which is never lowered.
    pub(super) fn expression(&mut self, expression: &ast::Expr<'s>) -> ir::Expr {
        let mut kind = self.expression_kind(expression).unwrap_or(ir::ExprKind::Number(0));
        if self.advice.is_some() {
            kind = fold::expression(kind);
        }
        ir::Expr { kind, location: self.locate(expression.span) }
    }

    fn expression_kind(&mut self, expression: &ast::Expr<'s>) -> Option<ir::ExprKind> {
        if self.advice.is_some()
            && let Some(kind) = self.advice_expression(expression)
        {
            return Some(kind);
        }
        Some(match &expression.kind {
            ExprKind::Number(digits) => self.number(digits, expression.span)?,
            ExprKind::Lvalue(lvalue) => match self.constant_named(lvalue) {
                Some(number) => {
                    self.note_variable(lvalue.name);
                    ir::ExprKind::Number(number)
                }
                None => {
                    let (resolved, _) = self.lvalue(lvalue)?;
                    ir::ExprKind::Load(self.with_access_advice(Event::Read, lvalue, resolved))
                }
            },
            ExprKind::Call(call) => self.call_expression(call)?,
            ExprKind::Parenthesised(inner) => self.expression_kind(inner)?,
            ExprKind::Not(inner) => ir::ExprKind::Not(Box::new(self.expression(inner))),
            // The least integer has no positive counterpart to negate.
            ExprKind::Negate(inner) if let ExprKind::Number(digits) = inner.kind => {
                self.number(&format!("-{digits}"), expression.span)?
            }
            ExprKind::Negate(inner) => {
                let location = self.locate(expression.span);
                let operand = ir::Expr::number(-1, location);
                let link = ir::Link { operator: Operator::Mul, operand, location };
                ir::ExprKind::Chain(Box::new(self.expression(inner)), vec![link])
            }
            ExprKind::Logic(Connective::And, parts) => ir::ExprKind::All(self.expressions(parts)),
            ExprKind::Logic(Connective::Or, parts) => ir::ExprKind::Any(self.expressions(parts)),
            ExprKind::Chain(first, links) => self.chain(first, links),
        })
    }

    pub(super) fn expressions(&mut self, expressions: &[ast::Expr<'s>]) -> Vec<ir::Expr> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    fn chain(&mut self, first: &ast::Expr<'s>, links: &[ast::Link<'s>]) -> ir::ExprKind {
        if let Some(second) = links.iter().filter(|link| link.operator.is_comparison()).nth(1) {
            let error = Diagnostic::error(second.operator_span, "comparisons cannot be chained");
            self.errors.push(error.help("write `a < b and b < c`, or add parentheses"));
        }
        let first = Box::new(self.expression(first));
        let links = links.iter().map(|link| ir::Link {
            operator: link.operator,
            location: self.locate(link.operator_span.to(link.operand.span)),
            operand: self.expression(&link.operand),
        });
        ir::ExprKind::Chain(first, links.collect())
    }

    fn number(&mut self, digits: &str, span: Span) -> Option<ir::ExprKind> {
        if let Ok(number) = digits.parse() {
            return Some(ir::ExprKind::Number(number));
        }
        self.refuse(if digits.contains(['.', '"']) {
            Diagnostic::error(span, "only `$process` or `$name` can be compared with this")
        } else {
            Diagnostic::error(span, "this number does not fit in 64 bits").help(format!(
                "integers go from {} to {}",
                i64::MIN,
                i64::MAX
            ))
        })
    }

    /// Reports a name that is not in scope.
    pub(super) fn unknown<T>(&mut self, name: Name, namespace: Namespace) -> Option<T> {
        // Each suggestion searches all names, so they stop once there are enough errors.
        if self.errors.len() > syntax::MOST_UNTIDIED_ERRORS {
            return None;
        }
        if let Some(error) = self.unknown_in_advice(name, namespace) {
            return self.refuse(error);
        }
        let is_routine = namespace == Namespace::Routines;
        let names = if is_routine { &self.routines } else { &self.variables };
        let other_names = if is_routine { &self.variables } else { &self.routines };
        let text = name.text;
        // A name with a capital is more likely a record's than a misspelling of a predefined one.
        let is_capitalised = text.starts_with(char::is_uppercase);
        let mut predefined = predefined::names(namespace);
        predefined.retain(|known| !is_capitalised || known.eq_ignore_ascii_case(text));
        let near = syntax::nearest(text, names.all().chain(predefined));
        let help = match (near, other_names.get(text)) {
            (Some(same), _) if same == text => {
                "an initialiser sees only earlier declarations: move it down".into()
            }
            (_, Some(_)) if is_routine => {
                format!("`{text}` is a variable; an element is `{text}[…]`")
            }
            (_, Some(symbol)) if symbol.kind == SymbolKind::Record => {
                format!("`{text}` is a kind of record; make one with `{text}(…)`")
            }
            (_, Some(_)) => format!("`{text}` is a routine; call it as `{text}(…)`"),
            _ if let Some(help) = habits::for_unknown_name(text) => help.into(),
            (Some(near), _) => format!("did you mean `{near}`?"),
            _ if is_routine && is_capitalised => {
                format!("declare it with `record {text}(…);`, or as a `proc` or a `func`")
            }
            _ if is_routine => {
                format!("declare it with `proc {text}(…) is … end` or `func {text}(…) is … return`")
            }
            _ => format!("declare it at the start of a block: `var {text};`"),
        };
        let kind = if is_routine { "routine" } else { "variable" };
        let error = Diagnostic::error(name.span, format!("unknown {kind} `{text}`"));
        self.refuse(error.label("not declared here").help(help))
    }
}
