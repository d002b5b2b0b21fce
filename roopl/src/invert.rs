//! Inverting programs and blocks, from syntax tree to syntax tree.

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
        let flips = |call: &Call| is_fixed(call.selector()) == inverts;
        Inverter { inverts, flips: &flips }.block(&mut method.body);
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
    /// Whether the statements are inverted. If not, only calls change.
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

    /// Handles the blocks inside a statement, and the direction of a call.
    fn inside(&self, statement: &mut StmtKind) {
        match statement {
            StmtKind::If(_, first, second) | StmtKind::From(_, first, second) => {
                self.block(first);
                self.block(second);
            }
            StmtKind::For(_, _, body) => self.block(body),
            StmtKind::Switch(_, groups, default) => {
                for body in groups.iter_mut().flat_map(|group| &mut group.bodies) {
                    self.block(body);
                }
                self.block(default);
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
    let exchange = |guards: &mut Guards| std::mem::swap(&mut guards.entry, &mut guards.exit);
    match statement {
        StmtKind::Update(_, operator @ Operator::Add, _) => *operator = Operator::Sub,
        StmtKind::Update(_, operator @ Operator::Sub, _) => *operator = Operator::Add,
        StmtKind::If(guards, ..) | StmtKind::From(guards, ..) => exchange(guards),
        StmtKind::For(_, bounds, _) => bounds.reverse(),
        StmtKind::Switch(guards, groups, _) => {
            exchange(guards);
            for group in groups {
                invert_group(group);
            }
        }
        StmtKind::Local(local) => exchange(&mut local.guards),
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
