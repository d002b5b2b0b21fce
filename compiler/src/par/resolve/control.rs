//! Resolving early exits and atomic blocks, which depend on the constructs around them.

use super::resolver::{Enclosure, EnclosureKind, Resolver};
use crate::ir::{self, Exit};
use crate::par::ast::{self, ExprKind};
use crate::weaving::Event;
use crate::{Diagnostic, Span};

/// Each early exit has its own code for every scope that it leaves. This bounds the total, which
/// could otherwise grow with the square of the text.
const MOST_SCOPES_EXITED: usize = 1 << 21;

impl<'s> Resolver<'s> {
    fn open_scopes(&self) -> usize {
        self.variables.mark() + self.uses.len() + self.enclosures.len()
    }

    /// Runs `job` on the inside of a construct.
    pub(super) fn inside<T>(
        &mut self,
        kind: EnclosureKind<'s>,
        job: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.enclosures.push(Enclosure { kind, open_scopes: self.open_scopes() });
        let result = job(self);
        self.enclosures.pop();
        result
    }

    /// Finds the loop or the routine that an exit goes to.
    fn destination(&mut self, exit: Exit, span: Span) -> Option<EnclosureKind<'s>> {
        let (word, construct) = match exit {
            Exit::Break => ("break", "loop"),
            Exit::Continue => ("continue", "loop"),
            Exit::Return => ("return", "routine"),
        };
        let mut leaves_branch = false;
        let found = self.enclosures.iter().rev().copied().find(|enclosure| {
            leaves_branch |= matches!(enclosure.kind, EnclosureKind::Branch);
            match enclosure.kind {
                EnclosureKind::Loop => exit != Exit::Return,
                EnclosureKind::Routine { .. } => true,
                EnclosureKind::Branch | EnclosureKind::Atomic => false,
            }
        });
        let found = found.filter(|enclosure| {
            exit == Exit::Return || matches!(enclosure.kind, EnclosureKind::Loop)
        });
        let Some(Enclosure { kind, open_scopes }) = found else {
            let error =
                Diagnostic::error(span, format!("this `{word}` is not inside a {construct}"));
            return self.refuse(error.help("to skip the statements after it, put them in an `if`"));
        };
        if leaves_branch {
            let error =
                Diagnostic::error(span, format!("`{word}` cannot leave a branch of a `par`"));
            return self
                .refuse(error.help("set a variable in the branch, and test it after `rap`"));
        }
        let was_within_limit = self.scopes_exited <= MOST_SCOPES_EXITED;
        self.scopes_exited += self.open_scopes() - open_scopes;
        if was_within_limit && self.scopes_exited > MOST_SCOPES_EXITED {
            let message =
                format!("the early exits leave more than {MOST_SCOPES_EXITED} scopes in all");
            let help = "use fewer exits, or declare fewer variables around them";
            return self.refuse(Diagnostic::error(span, message).help(help));
        }
        Some(kind)
    }

    pub(super) fn exit(&mut self, exit: Exit, span: Span) -> Option<ir::StmtKind> {
        self.destination(exit, span)?;
        Some(ir::StmtKind::Exit(exit))
    }

    /// Resolves a `return` with a value. A variable may hide the name of the result.
    pub(super) fn return_value(
        &mut self,
        value: &ast::Expr<'s>,
        span: Span,
    ) -> Option<ir::StmtKind> {
        let EnclosureKind::Routine { name, result } = self.destination(Exit::Return, span)? else {
            unreachable!("a `return` goes to a routine")
        };
        let Some(variable) = result else {
            let message = format!("the procedure `{}` has no result", name.text);
            let help = "make it a `func`, or put `;` after the `return`";
            return self.refuse(Diagnostic::error(value.span, message).help(help));
        };
        let advice = self.access_advice(Event::Write, ast::Name { span, ..name }, 0, false);
        let target = ir::Lvalue { advice, ..ir::Lvalue::of(variable, self.locate(name.span)) };
        Some(ir::StmtKind::ReturnValue(target, self.expression(value)))
    }

    pub(super) fn atomic(&mut self, body: &[ast::Stmt<'s>], span: Span) -> Option<ir::StmtKind> {
        self.forbid_in_advice(span, "use `atomic`")?;
        let body = self.inside(EnclosureKind::Atomic, |resolver| resolver.statements(body));
        Some(ir::StmtKind::Atomic { body, end: self.locate_end(span) })
    }

    pub(super) fn await_statement(
        &mut self,
        condition: &ast::Expr<'s>,
        span: Span,
    ) -> Option<ir::StmtKind> {
        self.forbid_in_advice(span, "use `await`")?;
        if matches!(condition.kind, ExprKind::Parenthesised(_))
            && self.find_routine("await").is_some()
        {
            let warning =
                Diagnostic::warning(span, "this waits, and does not call the routine `await`");
            self.warnings.push(warning.help("to call it, write `call await(…)`"));
        }
        Some(ir::StmtKind::Await(self.expression(condition)))
    }

    /// Reports a `par` that an atomic block of the same routine encloses.
    pub(super) fn check_par_is_not_atomic(&mut self, span: Span) {
        let mut around = self.enclosures.iter().rev().map(|enclosure| enclosure.kind);
        let nearest = around.find(|kind| !matches!(kind, EnclosureKind::Loop));
        if let Some(EnclosureKind::Atomic) = nearest {
            let error = Diagnostic::error(span, "an atomic block cannot start processes");
            self.errors.push(error.help("put the `atomic` inside each branch of the `par`"));
        }
    }
}
