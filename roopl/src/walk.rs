//! The parts of a statement, for passes that treat most statements alike.

use crate::ast::*;

/// What a statement is directly made of.
#[derive(Default)]
pub(crate) struct Parts<'a, 's> {
    /// The places that it may write.
    pub(crate) targets: Vec<&'a Lvalue<'s>>,
    /// Other places that it names outside expressions.
    pub(crate) places: Vec<&'a Lvalue<'s>>,
    pub(crate) expressions: Vec<&'a Expr<'s>>,
    /// A variable that is in scope for `blocks` and `inner`.
    pub(crate) declares: Option<Name<'s>>,
    pub(crate) blocks: Vec<&'a Block<'s>>,
    pub(crate) inner: Option<&'a Expr<'s>>,
}

impl<'s> Stmt<'s> {
    /// Its start, and that of each later part that is evaluated on its own.
    pub(crate) fn clauses(&self) -> Vec<NodeSpan> {
        let later = match &self.kind {
            StmtKind::If(ends, ..) | StmtKind::From(ends, ..) => vec![ends.exit.keyword],
            StmtKind::Switch(ends, groups, _) => {
                let labels =
                    groups.iter().flat_map(|group| group.entries.iter().chain(&group.exits));
                labels.map(|label| label.at).chain([ends.exit.keyword]).collect()
            }
            StmtKind::Local(local) => vec![local.ends.exit.keyword],
            StmtKind::Construct(construct) => vec![construct.keywords[1]],
            _ => Vec::new(),
        };
        [vec![self.at], later].concat()
    }

    pub(crate) fn parts(&self) -> Parts<'_, 's> {
        let mut parts = Parts::default();
        match &self.kind {
            StmtKind::Skip | StmtKind::Print(_) => {}
            StmtKind::Update(place, _, value) => {
                (parts.targets, parts.expressions) = (vec![place], vec![value])
            }
            StmtKind::Swap(a, b) => parts.targets = vec![a, b],
            StmtKind::If(ends, a, b) | StmtKind::From(ends, a, b) => {
                (parts.expressions, parts.blocks) =
                    (vec![&ends.entry.expr, &ends.exit.expr], vec![a, b]);
            }
            StmtKind::For(counter, bounds, body) => {
                (parts.declares, parts.blocks) = (Some(*counter), vec![body]);
                parts.expressions.extend(&**bounds);
            }
            StmtKind::Switch(ends, groups, default) => {
                parts.expressions = vec![&ends.entry.expr, &ends.exit.expr];
                parts.expressions.extend(
                    groups.iter().flat_map(|group| group.entries.iter().chain(&group.exits)),
                );
                parts.blocks.extend(groups.iter().flat_map(|group| &group.bodies).chain([default]));
            }
            StmtKind::Local(local) => {
                (parts.declares, parts.blocks) = (Some(local.variable.name), vec![&local.body]);
                (parts.expressions, parts.inner) =
                    (vec![&local.ends.entry.expr], Some(&local.ends.exit.expr));
            }
            StmtKind::Construct(it) => {
                (parts.declares, parts.blocks) = (Some(it.variable.name), vec![&it.body])
            }
            StmtKind::New { length, place, .. } => {
                (parts.targets, parts.expressions) = (vec![place], length.iter().collect())
            }
            StmtKind::Copy { from, to, .. } => {
                (parts.targets, parts.places) = (vec![to], vec![from])
            }
            StmtKind::Call(call) => {
                (parts.places, parts.expressions) =
                    (call.receiver.iter().collect(), call.arguments.iter().collect());
            }
            StmtKind::Show(value) => parts.expressions = vec![value],
        }
        parts
    }
}

impl<'s> Expr<'s> {
    /// Visits the places in this expression, but not those inside their indices.
    pub(crate) fn places<'a>(&'a self, visit: &mut impl FnMut(&'a Lvalue<'s>)) {
        match &self.kind {
            ExprKind::Number(..) | ExprKind::Nil => {}
            ExprKind::Lvalue(place) => visit(place),
            ExprKind::Parenthesised(inner) | ExprKind::Negate(inner) => inner.places(visit),
            ExprKind::Chain(first, links) => {
                first.places(visit);
                links.iter().for_each(|(_, operand)| operand.places(visit));
            }
        }
    }
}

impl<'s> Lvalue<'s> {
    /// Visits this place and all those inside its indices.
    pub(crate) fn deep<'a>(&'a self, visit: &mut dyn FnMut(&'a Lvalue<'s>)) {
        visit(self);
        for index in self.segments.iter().filter_map(|step| step.index.as_ref()) {
            index.places(&mut |place| place.deep(visit));
        }
    }
}

/// Visits each statement of a block, at any depth.
pub(crate) fn statements<'a, 's>(block: &'a Block<'s>, visit: &mut impl FnMut(&'a Stmt<'s>)) {
    for statement in block {
        visit(statement);
        statement.parts().blocks.into_iter().for_each(|inner| statements(inner, visit));
    }
}
