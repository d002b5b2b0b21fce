//! Conditionals, loops and switches, with the assertions that make them reversible.

use ebbvm_compiler::ir::{self, CheckKind, Operator};

use super::{Translator, compare, constant, equal, load, not, plain};
use crate::ast::{Block, Expr, Group, Guard, Guards, NodeSpan, Shape};

/// A `switch` numbers its paths from 0, and this is the default.
const DEFAULT: i64 = -1;

impl<'a> Translator<'a> {
    /// From a keyword to the end of its expression.
    pub(super) fn whole(&self, guard: &Guard) -> NodeSpan {
        NodeSpan(guard.keyword.0.to(guard.expr.at.0))
    }

    fn assert(&mut self, guard: &Guard<'a>, wanted: bool, occasion: &str) -> Vec<ir::Stmt> {
        let mut statements = self.before_clause(self.whole(guard), &[&guard.expr]);
        let (condition, (evidence, values)) =
            (self.condition(&guard.expr), self.evidence(&guard.expr));
        let (at, condition) = (self.whole(guard), if wanted { condition } else { not(condition) });
        let message = format!(
            "`{}` must be {wanted} {occasion}, but is {}{evidence}",
            self.quote(at),
            !wanted
        );
        statements.push(self.check(condition, CheckKind::Assertion, at, &message, values));
        statements
    }

    pub(super) fn conditional(
        &mut self,
        ends: &Guards<'a>,
        then: &Block<'a>,
        otherwise: &Block<'a>,
    ) -> ir::StmtKind {
        let condition = self.condition(&ends.entry.expr);
        let line = self.line();
        let mut branch = |block, taken, occasion| {
            self.come_from(line);
            let mut body = self.block(block);
            body.extend(self.assert(&ends.exit, taken, occasion));
            body
        };
        let arms = vec![(condition, branch(then, true, "after the `then` branch"))];
        ir::StmtKind::If {
            arms,
            otherwise: branch(otherwise, false, "when the `then` branch was not taken"),
        }
    }

    pub(super) fn repeat(
        &mut self,
        ends: &Guards<'a>,
        body: &Block<'a>,
        back: &Block<'a>,
        at: NodeSpan,
    ) -> ir::StmtKind {
        let mut whole = self.assert(&ends.entry, true, "on entering the loop");
        let mut head = self.block(body);
        head.extend(self.before_clause(self.whole(&ends.exit), &[&ends.exit.expr]));
        let (condition, mut body) = (not(self.condition(&ends.exit.expr)), self.block(back));
        self.come_from(0);
        body.extend(self.assert(&ends.entry, false, "when the loop repeats"));
        whole.push(self.stmt(
            ir::StmtKind::While(ir::While { label: self.label(at), head, condition, body }),
            at,
        ));
        ir::StmtKind::Block(Box::new(ir::Block { body: whole, ..ir::Block::default() }))
    }

    /// The path of the first label that equals the subject.
    fn pick<'e>(
        &mut self,
        subject: &Expr<'a>,
        labels: impl Iterator<Item = (&'e Expr<'a>, i64)>,
    ) -> ir::Expr
    where
        'a: 'e,
    {
        let (variable, subject) = (self.hidden(), self.word(subject));
        let arms =
            labels.map(|(label, path)| (equal(load(variable), self.word(label)), constant(path)));
        let path = plain(ir::ExprKind::Select(arms.collect(), Box::new(constant(DEFAULT))));
        plain(ir::ExprKind::Let { variable, value: Box::new(subject), body: Box::new(path) })
    }

    pub(super) fn switch(
        &mut self,
        ends: &Guards<'a>,
        groups: &[Group<'a>],
        default: &Block<'a>,
    ) -> ir::StmtKind {
        let (path, at) = (self.hidden(), self.whole(&ends.entry));
        let up_to = |last: i64| compare(load(path), Operator::Le, constant(last));
        let taken =
            self.pick(&ends.entry.expr, groups.iter().flat_map(|group| &group.entries).zip(0..));
        let line = self.line();
        let (mut arms, mut exits, mut first) =
            (vec![(up_to(DEFAULT), self.block(default))], Vec::new(), 0);
        for group in groups {
            let last = first + group.entries.len() as i64 - 1;
            // The exit labels are tried in the order in which the inverse writes them.
            match group.shape {
                Shape::Plain => exits.extend(group.exits.iter().zip(first..=last)),
                Shape::FallIn => exits.extend(group.exits.iter().zip((first..=last).rev())),
                Shape::FanOut => exits.extend(group.exits.iter().rev().zip((first..=last).rev())),
            }
            let bodies = group.bodies.iter().zip(first..).map(|(body, own)| {
                let runs = match group.shape {
                    Shape::Plain => constant(1),
                    Shape::FallIn => up_to(own),
                    Shape::FanOut => not(up_to(own - 1)),
                };
                self.come_from(line);
                let arms = vec![(runs, self.block(body))];
                self.stmt(ir::StmtKind::If { arms, otherwise: Vec::new() }, at)
            });
            arms.push((up_to(last), bodies.collect()));
            first = last + 1;
        }
        let (exit, found) = (self.whole(&ends.exit), self.pick(&ends.exit.expr, exits.into_iter()));
        let message = format!(
            "`{}` must lead back to the path that was taken, but `{}` is {{}}, which picks another",
            self.quote(exit),
            self.quote(ends.exit.expr.at)
        );
        let values = vec![self.word(&ends.exit.expr)];
        let check =
            self.check(equal(found, load(path)), CheckKind::Assertion, exit, &message, values);
        let mut body = vec![self.stmt(ir::StmtKind::If { arms, otherwise: Vec::new() }, at)];
        body.extend(self.before_clause(exit, &[&ends.exit.expr]));
        body.push(check);
        ir::StmtKind::Local { variables: vec![(path, taken)], body, end: self.locate(exit) }
    }
}
