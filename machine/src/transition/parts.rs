//! The parts that an execution's state and its trail are made of.

use std::sync::Arc;

use super::survey::Survey;
use crate::bytecode::Pc;
use crate::limits::Limit;
use crate::memory::ProcessId;
use crate::process::{Access, Children, ProcessIndex, Status};

/// What a waiting process stands in front of.
#[derive(Clone, Copy)]
pub(super) enum Next {
    Access(Access),
    Choice {
        pc: Pc,
        low: i64,
        high: i64,
    },
    Block {
        pc: Pc,
    },
    /// It is suspended at this `fork`, and is to end its daemons.
    Dismissal {
        pc: Pc,
    },
    /// It has just merged, and may be forking again and again without any shared access.
    Resumption {
        pc: Pc,
    },
}

impl Next {
    pub(super) fn pc(&self) -> Pc {
        match self {
            Next::Access(access) => access.pc,
            Next::Choice { pc, .. }
            | Next::Block { pc }
            | Next::Dismissal { pc }
            | Next::Resumption { pc } => *pc,
        }
    }
}

/// Why a process can never move again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stuck {
    /// Its next step fails. Until it takes that step, the others can go on.
    Failing {
        status: Status,
        line: u32,
    },
    /// It waits for a variable that only it can reach.
    Blocked {
        line: u32,
    },
    /// It is in the loop on this line, which makes no shared access and repeats itself.
    Endless {
        line: u32,
        makes_progress: bool,
    },
    Limited(Limit),
    /// It was blocked, and has since been ended as a daemon.
    Dismissed,
}

/// What the processes have achieved in one transition.
#[derive(Debug, Default)]
pub struct Progress {
    pub was_made: bool,
    /// The processes that have made progress, or have forked, ended or failed.
    pub served: Vec<ProcessId>,
}

/// Where a process stands: its [colour](super::summary), the positions of its frames, and the
/// location of the access that it is about to make. It says nothing of the values that it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place(pub(super) u64);

impl Place {
    /// Where the branches of process 0 come from.
    pub const ORIGIN: Place = Place(0);

    /// A place is a hash already.
    #[inline]
    pub fn hash(self) -> u64 {
        self.0
    }
}

/// What has become of one process in a transition.
#[derive(Clone, Copy, Debug)]
pub enum Arrival {
    /// It has come to a scheduling point. A new process comes from where its parent stood before the `par`.
    Waits { process: ProcessIndex, from: Place },
    /// It has been suspended at a `par`.
    Forks { from: Place, to: Place },
    /// It stands at the same atomic block as before, which may now make other accesses.
    Resurveyed(ProcessIndex),
}

/// The hashes of a process's own state.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    /// Its share of the fingerprint. While it is suspended, its descendants' writes outdate this.
    pub(super) share: u128,
    pub(super) place: Place,
    /// A hash of the references that it holds.
    pub(super) references: u64,
}

/// What an execution knows about the process at one place of its tree.
#[derive(Default)]
pub(super) struct ProcessState {
    /// The position of the `fork` that made it.
    pub(super) fork: Pc,
    /// Its branch, counted from 0.
    pub(super) branch: u32,
    /// A hash of the forks and branches that lead to it.
    pub(super) identity: u64,
    pub(super) unfinished_children: u32,
    pub(super) colour: u64,
    /// A hash of its ancestors as they were at their `par`s, which has all that it can read with no access.
    pub(super) environment: u128,
    /// Some sibling has the same colour.
    pub(super) has_twin: bool,
    pub(super) summary: Summary,
    pub(super) pending: Option<Pending>,
    /// The ways through the atomic block that it stands at. Backtracking may leave this outdated
    /// until the next transition.
    pub(super) survey: Option<Box<Survey>>,
}

pub(super) struct Pending {
    pub(super) next: Next,
    /// The process's position in the list of those that wait.
    pub(super) position: usize,
}

/// A part of a transition. The parts are undone in reverse order.
pub(super) enum Change {
    /// The process ran from `pc`, starting with what it stood in front of, if it was waiting.
    Ran {
        process: ProcessIndex,
        pc: Pc,
        next: Option<Next>,
        summary: Summary,
    },
    /// The process has left a block behind, with this survey, or has given up in front of it.
    LeftBlock {
        process: ProcessIndex,
        pc: Pc,
        survey: Box<Survey>,
        summary: Summary,
    },
    Finished(ProcessIndex),
    Forked(ProcessIndex),
    /// With the places that the children had, and how many of them had not finished.
    Merged {
        parent: ProcessIndex,
        places: Children,
        unfinished: u32,
    },
    /// The process no longer waits at `next`, and has not carried it out.
    Unmoved {
        process: ProcessIndex,
        next: Next,
        summary: Summary,
    },
    /// What a suspended process was waiting for.
    Pending {
        process: ProcessIndex,
        next: Option<Next>,
    },
    /// An entry of the list of stuck processes, as it was.
    Unstuck {
        position: usize,
        stuck: Stuck,
    },
}

/// The part of a state that backtracking restores from a copy.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    /// The bytes of output that are in the fingerprint.
    pub(super) output: usize,
    pub(super) ticks: u64,
    pub(super) fingerprint: u128,
    /// A process has failed in the middle of advice or of an atomic block, or has broken an invariant, so no other can move before the end.
    pub(super) is_over: bool,
}

/// The state in front of a transition on the trail.
#[derive(Clone, Copy)]
pub(super) struct TrailEntry {
    pub(super) totals: Totals,
    /// The lengths of the lists of changes and of stuck processes.
    pub(super) changes: usize,
    pub(super) stuck: usize,
}

/// An old part of the trail, [packed](super::shelving).
pub(super) struct Shelf {
    /// The state in front of its first transition.
    pub(super) start: TrailEntry,
    /// The changes that are kept whole, and their operands.
    pub(super) whole: Vec<Change>,
    pub(super) operands: Vec<i64>,
    /// The order of all its changes, last first.
    pub(super) order: Arc<[u8]>,
}
