//! The source-level inverse.

use std::collections::HashSet;

use ebbvm_compiler::ir::Operator;

use crate::ast::*;

/// The program whose `main` does what uncalling this one's does.
///
/// Every method is inverted, so a `call` stays a `call`: it now reaches the inverse. The
/// exception is the `fixed` selectors, which a call may share with the library. Their methods
/// stay as they are, and calls between the two kinds change direction.
pub(crate) fn program<'s>(program: &Program<'s>, fixed: &HashSet<(String, usize)>) -> Program<'s> {
    let is_fixed = |(name, arity): Selector| fixed.contains(&(name.to_string(), arity));
    let mut inverse = program.clone();
    for method in inverse.classes.iter_mut().flat_map(|class| &mut class.methods) {
        let inverts = !is_fixed(method.selector());
        Inverter { inverts, flips: &|call| is_fixed(call.selector()) == inverts }
            .block(&mut method.body);
    }
    inverse
}

impl Program<'_> {
    /// The inverse of a program that does not use the library.
    pub fn inverse(&self) -> Self {
        program(self, &HashSet::new())
    }
}

/// The block that undoes this one.
pub(crate) fn block<'s>(block: &Block<'s>) -> Block<'s> {
    let mut inverse = block.clone();
    Inverter { inverts: true, flips: &|_| true }.block(&mut inverse);
    inverse
}

struct Inverter<'a> {
    inverts: bool,
    /// Whether a call changes direction.
    flips: &'a dyn Fn(&Call) -> bool,
}

impl Inverter<'_> {
    fn block(&self, block: &mut Block) {
        for statement in block.iter_mut() {
            self.inside(&mut statement.kind);
            if self.inverts {
                invert_outside(&mut statement.kind);
            }
        }
        if self.inverts {
            block.reverse();
        }
    }

    fn inside(&self, statement: &mut StmtKind) {
        match statement {
            StmtKind::If(_, a, b) | StmtKind::From(_, a, b) => {
                [a, b].into_iter().for_each(|it| self.block(it))
            }
            StmtKind::For(_, _, body) => self.block(body),
            StmtKind::Switch(_, groups, default) => {
                groups
                    .iter_mut()
                    .flat_map(|group| &mut group.bodies)
                    .chain([default])
                    .for_each(|it| self.block(it));
            }
            StmtKind::Local(local) => self.block(&mut local.body),
            StmtKind::Construct(construct) => self.block(&mut construct.body),
            StmtKind::Call(call) => call.undo ^= (self.flips)(call),
            _ => {}
        }
    }
}

/// Inverts a statement but for its blocks and calls.
fn invert_outside(statement: &mut StmtKind) {
    let exchange = |ends: &mut Guards| std::mem::swap(&mut ends.entry, &mut ends.exit);
    match statement {
        StmtKind::Update(_, operator @ Operator::Add, _) => *operator = Operator::Sub,
        StmtKind::Update(_, operator @ Operator::Sub, _) => *operator = Operator::Add,
        StmtKind::If(ends, ..) | StmtKind::From(ends, ..) => exchange(ends),
        StmtKind::For(_, bounds, _) => bounds.reverse(),
        StmtKind::Switch(ends, groups, _) => {
            exchange(ends);
            groups.iter_mut().for_each(invert_group);
        }
        StmtKind::Local(local) => exchange(&mut local.ends),
        StmtKind::Construct(construct) => construct.keywords.reverse(),
        StmtKind::New { undo, .. } | StmtKind::Copy { undo, .. } => *undo = !*undo,
        _ => {}
    }
}

fn invert_group(group: &mut Group) {
    std::mem::swap(&mut group.entries, &mut group.exits);
    group.bodies.reverse();
    match group.shape {
        Shape::Plain => {}
        Shape::FallIn => {
            group.shape = Shape::FanOut;
            group.exits.reverse();
        }
        Shape::FanOut => {
            group.shape = Shape::FallIn;
            group.entries.reverse();
        }
    }
}
