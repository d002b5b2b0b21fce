//! The parts of a statement, for passes that treat most statements alike.

use crate::ast::*;

/// What a statement is directly made of.
#[derive(Default)]
pub(crate) struct Parts<'a, 's> {
    /// The lvalues that it may write.
    pub(crate) targets: Vec<&'a Lvalue<'s>>,
    /// Other lvalues that it names outside expressions.
    pub(crate) lvalues: Vec<&'a Lvalue<'s>>,
    pub(crate) expressions: Vec<&'a Expr<'s>>,
    /// A variable that is in scope for `blocks` and `closing`.
    pub(crate) declares: Option<Name<'s>>,
    pub(crate) blocks: Vec<&'a Block<'s>>,
    /// The expression after `delocal`.
    pub(crate) closing: Option<&'a Expr<'s>>,
}

impl<'s> Stmt<'s> {
    /// The span of the statement, and of each later part of it that is evaluated on its own.
    pub(crate) fn clauses(&self) -> Vec<NodeSpan> {
        let later = match &self.kind {
            StmtKind::If(guards, ..) | StmtKind::From(guards, ..) => vec![guards.exit.keyword],
            StmtKind::Switch(guards, groups, _) => {
                let labels =
                    groups.iter().flat_map(|group| group.entries.iter().chain(&group.exits));
                labels.map(|label| label.span).chain([guards.exit.keyword]).collect()
            }
            StmtKind::Local(local) => vec![local.guards.exit.keyword],
            StmtKind::Construct(construct) => vec![construct.keywords[1]],
            _ => Vec::new(),
        };
        [vec![self.span], later].concat()
    }

    pub(crate) fn parts(&self) -> Parts<'_, 's> {
        let mut parts = Parts::default();
        match &self.kind {
            StmtKind::Skip | StmtKind::Print(_) => {}
            StmtKind::Update(target, _, value) => {
                parts.targets = vec![target];
                parts.expressions = vec![value];
            }
            StmtKind::Swap(left, right) => parts.targets = vec![left, right],
            StmtKind::If(guards, first, second) | StmtKind::From(guards, first, second) => {
                parts.expressions = vec![&guards.entry.expr, &guards.exit.expr];
                parts.blocks = vec![first, second];
            }
            StmtKind::For(counter, bounds, body) => {
                parts.expressions = bounds.iter().collect();
                parts.declares = Some(*counter);
                parts.blocks = vec![body];
            }
            StmtKind::Switch(guards, groups, default) => {
                parts.expressions = vec![&guards.entry.expr, &guards.exit.expr];
                for group in groups {
                    parts.expressions.extend(group.entries.iter().chain(&group.exits));
                    parts.blocks.extend(&group.bodies);
                }
                parts.blocks.push(default);
            }
            StmtKind::Local(local) => {
                parts.expressions = vec![&local.guards.entry.expr];
                parts.declares = Some(local.variable.name);
                parts.blocks = vec![&local.body];
                parts.closing = Some(&local.guards.exit.expr);
            }
            StmtKind::Construct(construct) => {
                parts.declares = Some(construct.variable.name);
                parts.blocks = vec![&construct.body];
            }
            StmtKind::New { length, lvalue, .. } => {
                parts.targets = vec![lvalue];
                parts.expressions = length.iter().collect();
            }
            StmtKind::Copy { from, to, .. } => {
                parts.targets = vec![to];
                parts.lvalues = vec![from];
            }
            StmtKind::Call(call) => {
                parts.lvalues = call.receiver.iter().collect();
                parts.expressions = call.arguments.iter().collect();
            }
            StmtKind::Show(value) => parts.expressions = vec![value],
        }
        parts
    }
}

impl<'s> Expr<'s> {
    /// Visits the lvalues in this expression, but not those inside their indices.
    pub(crate) fn lvalues<'a>(&'a self, visit: &mut impl FnMut(&'a Lvalue<'s>)) {
        match &self.kind {
            ExprKind::Number(..) | ExprKind::Nil => {}
            ExprKind::Lvalue(lvalue) => visit(lvalue),
            ExprKind::Parenthesised(inner) | ExprKind::Negate(inner) => inner.lvalues(visit),
            ExprKind::Chain(first, links) => {
                first.lvalues(visit);
                for (_, operand) in links {
                    operand.lvalues(visit);
                }
            }
        }
    }

    /// Visits all lvalues in this expression, at any depth.
    pub(crate) fn all_lvalues<'a>(&'a self, visit: &mut dyn FnMut(&'a Lvalue<'s>)) {
        self.lvalues(&mut |lvalue| lvalue.with_nested(visit));
    }
}

impl<'s> Lvalue<'s> {
    /// Visits this lvalue and all those inside its indices.
    pub(crate) fn with_nested<'a>(&'a self, visit: &mut dyn FnMut(&'a Lvalue<'s>)) {
        visit(self);
        for index in self.segments.iter().filter_map(|segment| segment.index.as_ref()) {
            index.all_lvalues(visit);
        }
    }
}

/// Visits each statement of a block, at any depth.
pub(crate) fn statements<'a, 's>(block: &'a Block<'s>, visit: &mut impl FnMut(&'a Stmt<'s>)) {
    for statement in block {
        visit(statement);
        for inner in statement.parts().blocks {
            statements(inner, visit);
        }
    }
}
