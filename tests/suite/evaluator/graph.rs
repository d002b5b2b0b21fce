//! The graph of all states, with what it takes to judge the runs that never end.

use std::collections::BTreeSet;

use super::memory::ProcessId;

/// The first vertex is the initial state.
pub(super) type Graph = Vec<Vertex>;

/// A state. One with no moves is the end of a run.
#[derive(Default)]
pub(super) struct Vertex {
    /// The processes that have not ended and have no branches.
    pub(super) processes: Vec<Standing>,
    /// One for each process that can step. The scheduler picks among these.
    pub(super) moves: Vec<Move>,
}

#[derive(Debug, PartialEq)]
pub(super) struct Standing {
    pub(super) id: ProcessId,
    /// That of its next step.
    pub(super) line: u32,
    /// It is a daemon, or descends from one.
    pub(super) is_daemon: bool,
}

pub(super) struct Move {
    /// Nobody moves when daemons are ended.
    pub(super) mover: Option<ProcessId>,
    /// One for each value of a choice, or each way through a block. Chance picks among these.
    pub(super) alternatives: Vec<Edge>,
}

impl Move {
    pub(super) fn targets(&self) -> impl Iterator<Item = usize> {
        self.alternatives.iter().filter_map(|edge| edge.target)
    }
}

#[derive(Default)]
pub(super) struct Edge {
    /// There is none if the run fails.
    pub(super) target: Option<usize>,
    /// The processes that make progress on the way.
    pub(super) progressed: BTreeSet<ProcessId>,
    pub(super) forked_or_ended: BTreeSet<ProcessId>,
}
