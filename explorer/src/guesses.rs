//! What a round of the search takes for granted. One that finds a guess wrong is followed by another.

use ebbvm_machine::{Execution, Location, ProcessIndex};
use rustc_hash::FxHashSet;

/// What a round does about cycles in the state graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cycles {
    /// Nobody asks about hangs, or the code has no loop that could make one.
    Ignored,
    /// It guesses that there is none, and so keeps no edges.
    Suspected,
    /// It keeps the edges of the graph.
    Present,
}

#[derive(Clone)]
pub(crate) struct Guesses {
    /// The locations that have a [conflict](crate::conflicts).
    pub(crate) conflicts: FxHashSet<Location>,
    /// The most independent transitions in a row.
    pub(crate) chain_bound: u64,
    pub(crate) cycles: Cycles,
}

impl Guesses {
    /// The number of a process's transitions if they commute with those of all others, and else 0.
    /// `note` gets each of its accesses that has no known conflict, even if it is blocked: the
    /// location, and whether it writes there.
    #[inline]
    pub(crate) fn independent_ways(
        &self,
        execution: &Execution,
        process: ProcessIndex,
        mut note: impl FnMut(Location, bool),
    ) -> u64 {
        let bytecode = execution.bytecode();
        let mut commutes = true;
        for access in execution.accesses(process) {
            for (location, writes) in access.footprint(bytecode) {
                let location = location.of_any_object();
                if self.conflicts.contains(&location) {
                    commutes = false;
                } else {
                    note(location, writes);
                }
            }
            commutes = commutes && !access.is_observed(bytecode);
        }
        if commutes && !execution.may_stop_others(process) { execution.ways(process) } else { 0 }
    }
}
