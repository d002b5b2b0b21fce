//! Conditionals, loops and switches, with the assertions that make them reversible.

use ebbvm_compiler::ir::{self, CheckKind, Operator, VarId};
use ebbvm_compiler::weaving::NO_LINE;

use super::build::{binary, constant, equal, let_in, load, not, unlocated};
use super::translator::{Message, Translator};
use crate::ast::{Block, Expr, Group, Guard, Guards, NodeSpan, Shape};

/// A `switch` numbers its paths from 0, and this is the number of the default.
const DEFAULT_PATH: i64 = -1;

impl<'a> Translator<'a> {
    /// Asserts that the truth of a guard is `wanted`. `occasion` tells the user when it must be.
    fn assert(&mut self, guard: &Guard<'a>, wanted: bool, occasion: &str) -> Vec<ir::Stmt> {
        let span = guard.span();
        let mut statements = self.advice_before_guard(guard);
        let condition = self.condition(&guard.expr);
        let condition = if wanted { condition } else { not(condition) };
        let text =
            format!("`{}` must be {wanted} {occasion}, but is {}", self.quote(span), !wanted);
        let mut message = Message::new(text, []);
        self.add_values(&mut message, &guard.expr);
        statements.push(self.check(CheckKind::Assertion, condition, message, span));
        statements
    }

    pub(super) fn conditional(
        &mut self,
        guards: &Guards<'a>,
        then: &Block<'a>,
        otherwise: &Block<'a>,
    ) -> ir::StmtKind {
        let condition = self.condition(&guards.entry.expr);
        let line = self.previous_line();
        let mut then = self.block(then);
        then.extend(self.assert(&guards.exit, true, "after the `then` branch"));
        self.set_previous_line(line);
        let mut otherwise = self.block(otherwise);
        otherwise.extend(self.assert(&guards.exit, false, "when the `then` branch was not taken"));
        ir::StmtKind::If { arms: vec![(condition, then)], otherwise }
    }

    /// Translates `from … do … loop … until …`.
    pub(super) fn general_loop(
        &mut self,
        guards: &Guards<'a>,
        do_block: &Block<'a>,
        loop_block: &Block<'a>,
        span: NodeSpan,
    ) -> ir::StmtKind {
        let mut whole = self.assert(&guards.entry, true, "on entering the loop");
        let mut head = self.block(do_block);
        head.extend(self.advice_before_guard(&guards.exit));
        let condition = not(self.condition(&guards.exit.expr));
        let mut body = self.block(loop_block);
        self.set_previous_line(NO_LINE);
        body.extend(self.assert(&guards.entry, false, "when the loop repeats"));
        let while_loop =
            ir::While { label: self.label(span), head, condition, unconditional: false, body };
        whole.push(self.stmt(ir::StmtKind::While(while_loop), span));
        ir::StmtKind::Block(Box::new(ir::Block::of(whole)))
    }

    /// A `switch` puts the number of its path into a temporary, branches on that, and then checks
    /// that the exit labels choose the same path.
    pub(super) fn switch(
        &mut self,
        guards: &Guards<'a>,
        groups: &[Group<'a>],
        default: &Block<'a>,
    ) -> ir::StmtKind {
        let span = guards.entry.span();
        let path = self.program.temporary();
        let entries: Vec<_> = groups.iter().flat_map(|group| &group.entries).zip(0..).collect();
        let entry_path = self.choose_path(&guards.entry.expr, &entries);
        let line = self.previous_line();
        let mut arms = vec![(is_at_most(path, DEFAULT_PATH), self.block(default))];
        let mut exits = Vec::new();
        let mut first = 0;
        for group in groups {
            let last = first + group.entries.len() as i64 - 1;
            // The exit labels are tried in the order in which the inverse writes them.
            match group.shape {
                Shape::Plain => exits.extend(group.exits.iter().zip(first..=last)),
                Shape::FallIn => exits.extend(group.exits.iter().zip((first..=last).rev())),
                Shape::FanOut => exits.extend(group.exits.iter().rev().zip((first..=last).rev())),
            }
            let mut bodies = Vec::new();
            for (body, own_path) in group.bodies.iter().zip(first..) {
                let runs = match group.shape {
                    Shape::Plain => constant(1),
                    Shape::FallIn => is_at_most(path, own_path),
                    Shape::FanOut => not(is_at_most(path, own_path - 1)),
                };
                self.set_previous_line(line);
                let arms = vec![(runs, self.block(body))];
                bodies.push(self.stmt(ir::StmtKind::If { arms, otherwise: Vec::new() }, span));
            }
            arms.push((is_at_most(path, last), bodies));
            first = last + 1;
        }
        let check = self.assert_same_path(&guards.exit, &exits, path);
        let mut body = vec![self.stmt(ir::StmtKind::If { arms, otherwise: Vec::new() }, span)];
        body.extend(self.advice_before_guard(&guards.exit));
        body.push(check);
        let end = self.locate(guards.exit.span());
        ir::StmtKind::Local { variables: vec![(path, entry_path)], body, end }
    }

    /// The path that goes with the first label that equals the subject.
    fn choose_path(&mut self, subject: &Expr<'a>, labels: &[(&Expr<'a>, i64)]) -> ir::Expr {
        let temporary = self.program.temporary();
        let subject = self.word(subject);
        let mut arms = Vec::new();
        for &(label, path) in labels {
            arms.push((equal(load(temporary), self.word(label)), constant(path)));
        }
        let path = unlocated(ir::ExprKind::Select(arms, Box::new(constant(DEFAULT_PATH))));
        let_in(temporary, subject, path)
    }

    fn assert_same_path(
        &mut self,
        exit: &Guard<'a>,
        labels: &[(&Expr<'a>, i64)],
        path: VarId,
    ) -> ir::Stmt {
        let exit_path = self.choose_path(&exit.expr, labels);
        let text = format!(
            "`{}` must lead back to the path that was taken, but `{}` is {{}}, which picks another",
            self.quote(exit.span()),
            self.quote(exit.expr.span)
        );
        let message = Message::new(text, [self.word(&exit.expr)]);
        self.check(CheckKind::Assertion, equal(exit_path, load(path)), message, exit.span())
    }
}

fn is_at_most(path: VarId, last: i64) -> ir::Expr {
    binary(load(path), Operator::Le, constant(last))
}
