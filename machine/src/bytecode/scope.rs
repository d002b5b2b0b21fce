//! What is in scope at a position. Paths and the live part of a frame both derive from it.

use super::position::Slot;

/// A node in the tree of scopes. Each unit has a tree of its own.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Scope {
    pub entered: Entered,
    pub unit: u32,
    pub parent: Option<u32>,
    /// The nearest ancestor that shows in paths.
    pub named_parent: Option<u32>,
    /// The offset in the source at which the scope opens.
    pub opens: u32,
}

/// What a scope adds to its parent. A `name` is an index into the table of names.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Entered {
    /// Nothing: this is the root of a unit's tree.
    Unit,
    /// A block, a call or a routine.
    Block { name: u32 },
    /// A loop that counts its passes in a slot.
    Loop { name: u32, pass: Slot },
    /// A loop whose counter started at the value in the slot after it.
    Counting { name: u32, counter: Slot, step: i64 },
    /// A variable, by its index in the table of variables.
    Variable(u32),
    /// An intermediate result, which is kept in a slot while a call or a shared access goes on.
    Held(Slot),
}

impl Entered {
    /// Whether this is a named construct, which adds a component to the path of a position.
    pub fn shows_in_path(self) -> bool {
        matches!(self, Self::Block { .. } | Self::Loop { .. } | Self::Counting { .. })
    }
}
