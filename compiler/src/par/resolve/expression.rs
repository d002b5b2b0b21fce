//! Expressions, places and calls.

use super::{Meaning, Resolver, fold};
use crate::ir::{self, Operator};
use crate::par::ast::{self, ExprKind, Name};
use crate::par::probes::Event;
use crate::par::uses::{Rank, Uses};
use crate::{Diagnostic, Span, syntax};

impl<'s> Resolver<'_, 's> {
    /// After an error the result is a stand-in, which is never lowered.
    pub(super) fn expression(&mut self, expression: &ast::Expr<'s>) -> ir::Expr {
        let mut kind = self.expression_kind(expression).unwrap_or(ir::ExprKind::Number(0));
        if self.probing.is_some() {
            kind = fold::expression(kind);
        }
        ir::Expr { kind, location: self.locate(expression.span) }
    }

    fn expression_kind(&mut self, expression: &ast::Expr<'s>) -> Option<ir::ExprKind> {
        if let Some(kind) = self.advice_expression(expression) {
            return Some(kind);
        }
        Some(match &expression.kind {
            ExprKind::Number(digits) => self.number(digits, expression.span)?,
            ExprKind::Place(place) => {
                let (found, _) = self.place(place)?;
                ir::ExprKind::Load(self.accessed(Event::Read, place.name, found))
            }
            ExprKind::Call(call) => ir::ExprKind::Call(Box::new(self.call(call, true)?)),
            ExprKind::Parenthesised(inner) => self.expression_kind(inner)?,
            ExprKind::Not(inner) => ir::ExprKind::Not(Box::new(self.expression(inner))),
            // The least integer has no positive counterpart to negate.
            ExprKind::Negate(inner) if let ExprKind::Number(digits) = inner.kind => {
                self.number(&format!("-{digits}"), expression.span)?
            }
            ExprKind::Negate(inner) => {
                let location = self.locate(expression.span);
                let operand = ir::Expr { kind: ir::ExprKind::Number(-1), location };
                let link = ir::Link { operator: Operator::Mul, operand, location };
                ir::ExprKind::Chain(Box::new(self.expression(inner)), vec![link])
            }
            ExprKind::Logic(all, parts) => {
                let parts = parts.iter().map(|part| self.expression(part)).collect();
                if *all { ir::ExprKind::All(parts) } else { ir::ExprKind::Any(parts) }
            }
            ExprKind::Chain(first, links) => {
                if let Some((_, at, _)) = links.iter().filter(|link| link.0.is_comparison()).nth(1)
                {
                    let error = Diagnostic::error(*at, "comparisons cannot be chained");
                    self.errors.push(error.help("write `a < b and b < c`, or add parentheses"));
                }
                let first = Box::new(self.expression(first));
                let links = links.iter().map(|(operator, at, operand)| ir::Link {
                    operator: *operator,
                    location: self.locate(at.to(operand.span)),
                    operand: self.expression(operand),
                });
                ir::ExprKind::Chain(first, links.collect())
            }
        })
    }

    fn number(&mut self, digits: &str, span: Span) -> Option<ir::ExprKind> {
        let number = digits.parse().ok().map(ir::ExprKind::Number);
        number.or_else(|| {
            if digits.contains(['.', '"']) {
                return self.refuse(Diagnostic::error(
                    span,
                    "only `$process` or `$name` can be compared with this",
                ));
            }
            let error = Diagnostic::error(span, "this number does not fit in 64 bits");
            self.refuse(error.help(format!("integers go from {} to {}", i64::MIN, i64::MAX)))
        })
    }

    pub(super) fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }

    /// Whether an initialiser is being resolved, and `meaning` is not declared before it.
    pub(super) fn is_later(&self, meaning: &Meaning) -> bool {
        meaning.origin.is_some_and(|(depth, rank)| {
            let uses = &self.uses[depth];
            uses.current.is_some_and(|at| at <= rank && !uses.routines.contains_key(&at))
        })
    }

    fn unknown<T>(&mut self, name: Name, routine: bool) -> Option<T> {
        if self.errors.len() > 4 * syntax::MOST_ERRORS {
            return None;
        }
        if let Some(error) = self.unknown_in_advice(name, routine) {
            return self.refuse(error);
        }
        let (names, others) = if routine {
            (&self.routines, &self.variables)
        } else {
            (&self.variables, &self.routines)
        };
        let (kind, text) = (if routine { "routine" } else { "variable" }, name.text);
        let help = match (syntax::nearest(text, names.all()), others.find(text, |_| true)) {
            (Some(same), _) if same == text => {
                "an initialiser sees only earlier declarations: move it down".into()
            }
            (_, Some(_)) if routine => format!("`{text}` is a variable; an element is `{text}[…]`"),
            (_, Some(_)) => format!("`{text}` is a routine; call it as `{text}(…)`"),
            (Some(near), _) => format!("did you mean `{near}`?"),
            _ if routine => {
                format!("declare it with `proc {text}(…) is … end` or `func {text}(…) is … return`")
            }
            _ => format!("declare it at the start of a block: `var {text};`"),
        };
        let error = Diagnostic::error(name.span, format!("unknown {kind} `{text}`"));
        self.refuse(error.label("not declared here").help(help))
    }

    fn place(&mut self, place: &ast::Place<'s>) -> Option<(ir::Place, Meaning)> {
        let index = place.index.as_ref().map(|index| Box::new(self.expression(index)));
        let Name { text, span } = place.name;
        let own = self.variables.find(text, |meaning| !self.is_later(meaning));
        let Some(meaning) = own.or_else(|| self.foreign(place.name)) else {
            return self.unknown(place.name, false);
        };
        if let Some(field) = place.fields.first() {
            return self
                .refuse(Diagnostic::error(field.name.span, format!("`{text}` has no fields")));
        }
        if let Some((uses, rank, user)) = self.user_of(meaning) {
            uses.variables.push((rank, meaning.id, user));
        }
        match (self.program.variables[meaning.id].array, index.is_some()) {
            (true, false) => self.refuse(
                Diagnostic::error(span, format!("`{text}` is an array"))
                    .help(format!("name one element: `{text}[0]`")),
            ),
            (false, true) => {
                self.refuse(Diagnostic::error(span, format!("`{text}` is not an array")).help(
                    format!("drop the index, or declare it with a length: `var {text}[10];`"),
                ))
            }
            _ => Some((ir::Place { variable: meaning.id, index, advice: None }, meaning)),
        }
    }

    /// If a declaration of `meaning`'s own block is being resolved: that block's uses, the rank
    /// of `meaning` and the rank of that declaration.
    fn user_of(&mut self, meaning: Meaning) -> Option<(&mut Uses, Rank, Rank)> {
        let (depth, rank) = meaning.origin?;
        let uses = &mut self.uses[depth];
        let user = uses.current?;
        Some((uses, rank, user))
    }

    /// A place that is written to.
    pub(super) fn target(&mut self, place: &ast::Place<'s>) -> Option<ir::Place> {
        if self.seen(place.name.text).is_some() {
            self.forbid(place.name.span, &format!("write `{}`", place.name.text))?;
        }
        let (target, meaning) = self.place(place)?;
        if meaning.read_only {
            let message = format!("the counter `{}` is read-only", place.name.text);
            let help = "copy it to a variable, or use a `while` loop";
            return self.refuse(Diagnostic::error(place.name.span, message).help(help));
        }
        Some(self.accessed(Event::Write, place.name, target))
    }

    pub(super) fn call(&mut self, call: &ast::Call<'s>, wants_result: bool) -> Option<ir::Call> {
        let label = self.labels.name(call.label, 'c');
        self.tick();
        let arguments: Vec<_> = call.arguments.iter().map(|it| self.expression(it)).collect();
        let Name { text, span } = call.name;
        let Some(meaning) = self.routines.find(text, |meaning| !self.is_later(meaning)) else {
            return self.unknown(call.name, true);
        };
        if let Some((uses, rank, user)) = self.user_of(meaning) {
            uses.callers.entry(rank).or_default().push(user);
        }
        let (function, params) = self.signatures[&meaning.id];
        if wants_result && !function {
            let error = Diagnostic::error(span, format!("the procedure `{text}` has no result"));
            return self.refuse(error.help(format!("write `call {text}(…)`, or make it a `func`")));
        }
        if params != arguments.len() {
            let plural = if params == 1 { "" } else { "s" };
            let message =
                format!("`{text}` takes {params} argument{plural}, but gets {}", arguments.len());
            let help =
                format!("see its declaration on line {}", self.source.line(meaning.span.start));
            return self.refuse(Diagnostic::error(span, message).help(help));
        }
        Some(ir::Call { label, routine: meaning.id, arguments })
    }
}
