//! What each instruction accesses, and what it means to a tool that watches a run.
//!
//! The methods [`Instr::access`], [`Instr::role`], [`Instr::inputs`] and their like are generated from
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
    Exchange,
    FetchAdd,
    Cas,
    TryLock,
    /// The start of an atomic block, whose accesses are known only once it has run.
    Block,
    Choice,
    Free,
    Send,
    /// The wait of a `send` on a channel with no room, until its value is taken.
    Handover,
    Receive,
    Pending,
}

/// What a kind of access is like.
struct Traits {
    reads: bool,
    writes: bool,
    ordering: Ordering,
    role: Role,
}

/// How an access takes part in happens-before.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ordering {
    /// It can race.
    Plain,
    /// It is like an atomic block.
    Atomic,
    /// It is ordered with every other such access to its location.
    Synchronising,
}

impl AccessKind {
    #[inline(always)]
    fn traits(self) -> Traits {
        let (reads, writes, ordering, role) = match self {
            Self::Read => (true, false, Ordering::Plain, Role::SharedRead),
            Self::Pending => (true, false, Ordering::Atomic, Role::SharedRead),
            Self::Handover => (true, false, Ordering::Synchronising, Role::SharedRead),
            Self::Send | Self::Receive => (true, true, Ordering::Synchronising, Role::SharedStore),
            Self::Write | Self::Free => (false, true, Ordering::Plain, Role::SharedStore),
            Self::Lock | Self::Unlock | Self::Wait | Self::Signal | Self::TryLock => {
                (true, true, Ordering::Synchronising, Role::SharedStore)
            }
            Self::Exchange | Self::FetchAdd | Self::Cas => {
                (true, true, Ordering::Atomic, Role::SharedStore)
            }
            Self::Print | Self::Advice => (false, true, Ordering::Plain, Role::Print),
            Self::Block => (false, false, Ordering::Atomic, Role::BlockStart),
            Self::Choice => (false, false, Ordering::Plain, Role::Choice),
        };
        Traits { reads, writes, ordering, role }
    }

    /// Whether what it does depends on the value that it finds.
    #[inline]
    pub fn reads(self) -> bool {
        self.traits().reads
    }

    #[inline]
    pub fn writes(self) -> bool {
        self.traits().writes
    }

    /// Whether it is an operation on a lock, a semaphore or a channel.
    #[inline]
    pub fn synchronises(self) -> bool {
        self.traits().ordering == Ordering::Synchronising
    }

    /// Whether it is atomic by itself. Two such accesses never race.
    #[inline]
    pub fn is_atomic(self) -> bool {
        self.traits().ordering != Ordering::Plain
    }

    /// Whether it writes only if it finds a certain value, and otherwise just reads.
    pub fn is_conditional(self) -> bool {
        matches!(self, Self::Cas | Self::TryLock)
    }

    /// The role of an instruction that makes a possibly shared access of this kind.
    #[inline(always)]
    fn shared_role(self) -> Role {
        self.traits().role
    }
}

/// How an instruction finds a location. The fields are its operands, so a [`Slot`] must be read
/// from the running frame to get the value that its name suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// A variable of the running frame.
    Slot {
        slot: Slot,
    },
    /// An element of an array of the running frame.
    Item {
        address: Slot,
        length: Slot,
        index: Slot,
    },
    /// The variable in slot `at` of the frame that is `hops` static links away.
    Outer {
        hops: u32,
        at: u32,
    },
    /// An element of the array in such a slot.
    OuterItem {
        hops: u32,
        at: u32,
        index: Slot,
    },
    /// The word that lies `offset` words after a pointer's target.
    Cell {
        pointer: Slot,
        offset: u32,
    },
    /// An element of the array that a tagged word refers to.
    Element {
        array: Slot,
        index: Slot,
    },
    /// A shared variable, by its row in the table of variables. A scalar ignores `index`.
    Variable {
        hops: u32,
        var: u32,
        index: Slot,
    },
    /// A field of the record that `object` refers to, by the row of its name.
    Field {
        object: Slot,
        name: u32,
    },
    /// An element of an array on the shared heap.
    HeapElement {
        object: Slot,
        index: Slot,
    },
    /// The length of such an array.
    Length {
        object: Slot,
    },
    Channel {
        object: Slot,
    },
    /// A record, an array or a channel as a whole.
    Whole {
        object: Slot,
    },
    /// The program's output.
    Output,
    /// The instruction is a scheduling point, but has no location of its own.
    Nowhere,
}

/// An access as far as the code tells it. Only one to [`Address::Variable`], to the shared heap
/// or to [`Address::Output`] can be shared, and whether it is depends on the process that makes it.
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
    /// The start of an atomic block or an `await`, which may be inside another.
    BlockStart,
    BlockEnd,
    Choice,
}

impl Role {
    /// Whether an instruction with this role may take a turn.
    pub fn takes_turn(self) -> bool {
        matches!(self, Role::SharedStore | Role::SharedRead | Role::Print)
    }

    pub fn bounds_block(self) -> bool {
        matches!(self, Role::BlockStart | Role::BlockEnd)
    }
}

impl Instr {
    /// Whether it makes, uses or frees an object of the shared heap, other than through a `ref`.
    pub fn uses_shared_heap(&self) -> bool {
        use Address::{Channel, Field, HeapElement, Length, Whole};
        let address = self.access().map(|access| access.address);
        matches!(
            address,
            Some(Field { .. } | HeapElement { .. } | Length { .. } | Channel { .. } | Whole { .. })
        ) || matches!(
            self,
            Instr::Make { .. }
                | Instr::MakeArray { .. }
                | Instr::MakeChannel { .. }
                | Instr::LoadField { .. }
                | Instr::LoadElement { .. }
                | Instr::LoadLength { .. }
                | Instr::CheckField { .. }
        )
    }
}
