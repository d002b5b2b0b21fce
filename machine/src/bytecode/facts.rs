//! What each instruction accesses, and what it means to a tool that watches a run.
//!
//! The methods [`Instr::access`], [`Instr::role`] and [`Instr::scratch_inputs`] are generated from
//! `instructions.rules`, which names the variants of the types below. Their matches have no
//! catch-all, so no tool needs a list of instructions of its own.

use super::{Instr, Slot, Target, Value};

include!(concat!(env!("OUT_DIR"), "/facts.rs"));

/// What an access does to its location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AccessKind {
    Read,
    Write,
    Lock,
    Unlock,
    Wait,
    Signal,
    Print,
    /// A turn at the output, taken for the advice that follows.
    Advice,
}

impl AccessKind {
    pub fn writes(self) -> bool {
        self != AccessKind::Read
    }

    pub fn synchronises(self) -> bool {
        match self {
            Self::Lock | Self::Unlock | Self::Wait | Self::Signal => true,
            Self::Read | Self::Write | Self::Print | Self::Advice => false,
        }
    }

    /// The role of an instruction that makes a possibly shared access of this kind.
    #[inline(always)]
    fn shared_role(self) -> Role {
        match self {
            Self::Read => Role::SharedRead,
            Self::Write | Self::Lock | Self::Unlock | Self::Wait | Self::Signal => {
                Role::SharedStore
            }
            Self::Print | Self::Advice => Role::Print,
        }
    }
}

/// How an instruction finds a location. The fields are its operands, so a [`Slot`] must be read
/// from the running frame to get the value that its name suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// A variable of the running frame.
    Slot { slot: Slot },
    /// An element of an array of the running frame.
    Item { address: Slot, length: Slot, index: Slot },
    /// The variable in slot `at` of the frame that is `hops` static links away.
    Outer { hops: u32, at: u32 },
    /// An element of the array in such a slot.
    OuterItem { hops: u32, at: u32, index: Slot },
    /// The word that lies `offset` words after a pointer's target.
    Cell { pointer: Slot, offset: u32 },
    /// An element of the array that a tagged word refers to.
    Element { array: Slot, index: Slot },
    /// A shared variable, by its row in the table of variables. A scalar ignores `index`.
    Variable { hops: u32, var: u32, index: Slot },
    /// The program's output.
    Output,
}

/// An access as far as the code tells it. Only one to [`Address::Variable`] or
/// [`Address::Output`] can be shared, and whether it is depends on the process that makes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StaticAccess {
    pub kind: AccessKind,
    pub address: Address,
}

/// The kinds of instruction that can be watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A store that cannot be a shared access.
    Store,
    /// A store to a shared variable, or a synchronisation on one.
    SharedStore,
    /// A read of a shared variable.
    SharedRead,
    /// A `print`, or the turn of advice.
    Print,
    /// A `print` in advice.
    AdviceOutput,
    /// The instruction makes a variable, an object or an array.
    Allocation,
    /// The instruction ends a variable.
    Deallocation,
    /// A jump can land behind the instruction, so its inverse goes back to where control came from.
    Label,
}
