//! One worker's view of which processes are independent, and what it learns about that.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::{Execution, Location, ProcessIndex};
use rustc_hash::FxHashSet;

use crate::round::Round;

/// After a new conflict, a round goes on for as long again as it has taken, and so many transitions.
const GRACE: u64 = 1 << 10;

/// A process that may be going on by itself for ever. Below the state at `depth` it is held still,
/// so that the others get their schedules tried.
struct Frozen {
    depth: usize,
    process: ProcessIndex,
}

/// An access that the learning of conflicts has been told of.
#[derive(PartialEq, Eq, Hash)]
struct NotedAccess {
    location: Location,
    process_identity: u64,
    writes: bool,
}

#[derive(Default)]
pub(crate) struct Independence {
    frozen: Vec<Frozen>,
    noted: FxHashSet<NotedAccess>,
}

impl Independence {
    /// The number of a process's transitions if they commute with those of all others, and else 0.
    /// This also notes its accesses, even if it is blocked.
    #[inline]
    pub(crate) fn ways(
        &mut self,
        round: &Round,
        execution: &Execution,
        process: ProcessIndex,
    ) -> u64 {
        let ways = round.guesses.independent_ways(execution, process, |location, writes| {
            let noted =
                NotedAccess { location, process_identity: execution.identity(process), writes };
            if self.noted.insert(noted)
                && round.conflicts.lock().note(execution, process, location, writes)
            {
                round.deadline.fetch_min(2 * round.transitions.load(Relaxed) + GRACE, Relaxed);
            }
        });
        if self.is_frozen(process) { 0 } else { ways }
    }

    pub(crate) fn freeze(&mut self, process: ProcessIndex, depth: usize) {
        self.frozen.push(Frozen { depth, process });
    }

    #[inline]
    pub(crate) fn is_frozen(&self, process: ProcessIndex) -> bool {
        self.frozen.iter().any(|frozen| frozen.process == process)
    }

    #[inline]
    pub(crate) fn has_frozen(&self) -> bool {
        !self.frozen.is_empty()
    }

    /// Lets go of the processes that were frozen at `depth` or further down.
    #[inline]
    pub(crate) fn thaw_from(&mut self, depth: usize) {
        self.frozen.retain(|frozen| frozen.depth < depth);
    }
}
