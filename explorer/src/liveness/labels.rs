//! What the nodes and the edges of the state graph say. Most say the same as many others, so each
//! has only the number of its label.

use ebbvm_machine::ProcessId;

/// A state in which the search has branched, or one of the three below.
pub(crate) type Node = u32;

/// Where the search has not been, or a limit has stopped it. Anything may follow.
pub(crate) const UNKNOWN: Node = 0;
/// The run is over.
pub(super) const END: Node = 1;
/// In front of the first chain.
pub(crate) const START: Node = 2;
pub(crate) const FIRST_NODE: Node = 3;

/// A process that has no children and has not ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Member {
    pub(super) id: ProcessId,
    pub(super) is_enabled: bool,
    /// The number of its edges. It has none if it is blocked, or is left out.
    pub(super) ways: u64,
    /// The line that it stands on if it may have to wait there, and else 0.
    pub(super) blocked_at: u32,
    /// It is no daemon, and does not wait for its branches.
    pub(super) can_starve: bool,
}

/// The members of a state, in the order of their ids.
pub(super) type NodeLabel = Vec<Member>;

/// A process's move from one position to another, whatever values it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Stride {
    pub(super) process: ProcessId,
    /// A hash of the two positions, and of whether the process is served in between.
    pub(super) hash: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct EdgeLabel {
    /// The process of its first transition.
    pub(super) process: ProcessId,
    pub(super) way: u64,
    /// It is a transition and its chain. Otherwise the process goes round by itself, or stops the
    /// run, or the edge is only the first chain.
    pub(super) is_transition: bool,
    /// Those of all its transitions, sorted.
    pub(super) strides: Vec<Stride>,
    /// The other processes that move in its chain, or are disabled on the way.
    pub(super) others: Vec<ProcessId>,
    pub(super) has_progress: bool,
    /// The processes that make progress, fork or end in it, and so do not starve.
    pub(super) served: Vec<ProcessId>,
    /// With seats, the one in the target that each process of the source goes on to, unless it ends.
    pub(super) onward: Vec<Option<u32>>,
}

impl EdgeLabel {
    pub(super) fn is_fair_to(&self, id: ProcessId) -> bool {
        self.process == id || self.others.contains(&id)
    }
}

/// Who has to go without progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Victim {
    /// Every process, for a livelock.
    All,
    One(ProcessId),
}

impl Victim {
    pub(super) fn is_served_by(self, label: &EdgeLabel) -> bool {
        match self {
            Victim::All => label.has_progress,
            Victim::One(id) => label.served.contains(&id),
        }
    }
}
