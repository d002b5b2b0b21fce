//! Guards: for each location, the lock or semaphore that is usually taken before it is used.
//!
//! While a guard is shut and nobody outside a set of processes can open it, nobody outside gets to
//! what lies behind it. So a process that holds a lock goes through its critical section, and the
//! `unlock`, with no branching (Lipton). That holds whichever guard is picked, and however the program
//! treats its locks. A bad pick only reduces less.

use ebbvm_machine::{AccessKind, Execution, Location, ProcessIndex};
use rustc_hash::FxHashMap;

use super::knowledge::{Knowledge, Node};

/// Of the locks that a process holds, only so many of the latest are thought of.
const MOST_HELD: usize = 4;

/// An operation that can have to wait, on one particular location.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Guard {
    /// `Lock` or `Wait`.
    kind: AccessKind,
    location: Location,
    /// The number of that location.
    pub(super) column: u32,
}

impl Guard {
    /// What a process passes at a node.
    pub(super) fn at(node: &Node, columns: &FxHashMap<Location, u32>) -> Option<Guard> {
        let (kind, location) = node.operation?;
        let column = *columns.get(&location)?;
        let may_wait = matches!(kind, AccessKind::Lock | AccessKind::Wait);
        (may_wait && !location.is_of_any_object()).then_some(Guard { kind, location, column })
    }

    /// Whether the operation would have to wait now. A location that `process` can see lasts for as
    /// long as that does not move.
    #[inline]
    pub(super) fn is_shut(self, execution: &Execution, process: ProcessIndex) -> bool {
        let waits = |value| if self.kind == AccessKind::Lock { value != 0 } else { value <= 0 };
        execution.load_named(process, self.location).is_some_and(waits)
    }
}

/// The guard of each location that has a conflict. One that is a guard is its own.
pub(super) fn pick_guards(knowledge: &Knowledge) -> Vec<Option<Guard>> {
    let columns = &knowledge.conflicts.locations;
    let mut guards = vec![None; columns.len()];
    for guard in knowledge.nodes.iter().filter_map(|node| Guard::at(node, columns)) {
        guards[guard.column as usize].get_or_insert(guard);
    }
    let mut tallies: Vec<((u32, u32), u32)> = votes(knowledge).into_iter().collect();
    tallies.sort_unstable_by_key(|&(columns, votes)| (std::cmp::Reverse(votes), columns));
    for ((guarded, guard), _) in tallies {
        guards[guarded as usize] = guards[guarded as usize].or(guards[guard as usize]);
    }
    guards
}

/// For each location and each lock, the nodes at which the one is used with the other held. That is
/// judged by the first way on which each node was found.
fn votes(knowledge: &Knowledge) -> FxHashMap<(u32, u32), u32> {
    let columns = &knowledge.conflicts.locations;
    let mut votes = FxHashMap::default();
    let mut held_at: Vec<Option<Vec<u32>>> = vec![None; knowledge.nodes.len()];
    for (number, node) in knowledge.nodes.iter().enumerate() {
        let mut held = held_at[number].take().unwrap_or_default();
        for column in node.uses.iter().filter_map(|(location, _)| columns.get(location)) {
            for lock in &held {
                *votes.entry((*column, *lock)).or_default() += 1;
            }
        }
        if let Some(guard) = Guard::at(node, columns) {
            held.insert(0, guard.column);
            held.truncate(MOST_HELD);
        } else if let Some((AccessKind::Unlock | AccessKind::Signal, location)) = node.operation {
            held.retain(|lock| columns.get(&location) != Some(lock));
        }
        for &successor in node.successors.iter().filter(|later| **later as usize > number) {
            held_at[successor as usize].get_or_insert_with(|| held.clone());
        }
    }
    votes
}
