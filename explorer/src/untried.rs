//! The transitions that a depth-first search has yet to try.

use ebbvm_machine::Transition;

use crate::liveness::Node;

/// The transitions of one process that are still to be tried, from the state at `depth` on the
/// current path. A choice may have too many ways to list.
#[derive(Clone, Copy)]
pub(crate) struct Untried {
    pub(crate) depth: usize,
    /// The first of them.
    pub(crate) transition: Transition,
    /// The way behind the last.
    pub(crate) end: u64,
    /// The states in a row, up to that one, in which only one process's choice was tried.
    pub(crate) lone_choices: u32,
    /// Where edges are kept, the node of that state.
    pub(crate) source: Node,
}

impl Untried {
    /// Takes the first transition out of the entry at `position`.
    pub(crate) fn take(all: &mut Vec<Untried>, position: usize) -> Untried {
        let first = all[position];
        all[position].transition.way += 1;
        if all[position].transition.way == first.end {
            all.remove(position);
        }
        first
    }
}
