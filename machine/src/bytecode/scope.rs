//! What is in scope at a position. Paths and the live part of a frame both derive from it.

use super::{Bytecode, Pc, Slot};

/// A node in the tree of scopes. Each unit has a tree of its own.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Scope {
    pub entered: Entered,
    pub unit: u32,
    pub parent: Option<u32>,
    /// The nearest ancestor that shows in paths.
    pub named_parent: Option<u32>,
    /// Its offset in the source.
    pub opens: u32,
}

/// What a scope adds to its parent. A `name` is an index into [`Bytecode::names`].
#[derive(Clone, Copy, Debug, Hash)]
pub enum Entered {
    Unit,
    /// A block, a call or a routine.
    Block {
        name: u32,
    },
    /// A loop that counts its passes in a slot.
    Loop {
        name: u32,
        pass: Slot,
    },
    /// A loop whose counter started at the value in the slot after it.
    Counting {
        name: u32,
        counter: Slot,
        step: i64,
    },
    Variable(u32),
    /// Part of an expression, kept while a call or a shared access goes on.
    Held(Slot),
}

impl Entered {
    pub fn shows_in_path(self) -> bool {
        matches!(self, Self::Block { .. } | Self::Loop { .. } | Self::Counting { .. })
    }
}

impl Bytecode {
    pub(crate) fn scope_chain(
        &self,
        pc: Pc,
        up: fn(&Scope) -> Option<u32>,
    ) -> impl Iterator<Item = &Scope> + '_ {
        let innermost = &self.scopes[self.site(pc).scope as usize];
        std::iter::successors(Some(innermost), move |scope| {
            up(scope).map(|parent| &self.scopes[parent as usize])
        })
    }

    /// What is in scope at `pc`, innermost first.
    pub fn scopes_at(&self, pc: Pc) -> impl Iterator<Item = Entered> + '_ {
        self.scope_chain(pc, |scope| scope.parent).map(|scope| scope.entered)
    }

    /// The slots that hold lasting state at `pc`.
    pub(crate) fn live_slots(&self, pc: Pc) -> impl Iterator<Item = Slot> + '_ {
        self.scopes_at(pc).flat_map(|entered| self.slots_of(entered))
    }

    pub(crate) fn slots_of(&self, entered: Entered) -> std::ops::Range<Slot> {
        match entered {
            Entered::Unit | Entered::Block { .. } => 0..0,
            Entered::Loop { pass: slot, .. }
            | Entered::Counting { counter: slot, .. }
            | Entered::Held(slot) => slot..slot + 1,
            Entered::Variable(variable) => {
                let variable = &self.variables[variable as usize];
                variable.slot..variable.slot + variable.width()
            }
        }
    }

    /// Appends one frame's share of a path, innermost first, with a dot after each name.
    pub(crate) fn write_path(&self, pc: Pc, slot: impl Fn(Slot) -> i64, path: &mut String) {
        for scope in self.scope_chain(pc, |scope| scope.named_parent) {
            let (name, pass) = match scope.entered {
                Entered::Block { name } => (name, None),
                Entered::Loop { name, pass } => (name, Some(slot(pass) as u64)),
                Entered::Counting { name, counter, step } => {
                    let distance = slot(counter).abs_diff(slot(counter + 1));
                    (name, Some((distance / step as u64).wrapping_add(1)))
                }
                _ => continue,
            };
            // The constructs of advice have no names.
            if self.names[name as usize].is_empty() {
                continue;
            }
            path.push_str(&self.names[name as usize]);
            if let Some(pass) = pass {
                path.push('#');
                path.push_str(&pass.to_string());
            }
            path.push('.');
        }
    }
}
