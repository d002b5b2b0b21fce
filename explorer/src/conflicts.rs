//! Which cells the order of accesses matters for.
//!
//! A cell is *disputed* once two processes that can be live together have been seen at it, in any
//! schedules, and one of them to write. An access to any other cell commutes with all that the
//! other processes do, so the search makes it at once and does not branch.
//!
//! That is a guess while cells may still turn out to be disputed, and a round of the search that
//! finds one is followed by another. A round that finds none has missed nothing: the shortest run
//! in which a further cell is disputed would, up to its last step, be one that the round covers.

use ebbvm_machine::{Execution, Id, Location};
use rustc_hash::{FxHashMap, FxHashSet};

/// The `fork` and the branch at each level above a process, outermost first.
type Ancestry = Box<[(u32, u32)]>;

/// Where two lines of descent part, they are side by side only if they part at one `fork`.
fn are_concurrent(a: &Ancestry, b: &Ancestry) -> bool {
    a.iter().zip(b).find(|(a, b)| a != b).is_some_and(|(a, b)| a.0 == b.0)
}

#[derive(Default)]
pub(super) struct Conflicts {
    pub(super) disputed: FxHashSet<Location>,
    /// For each other cell, its readers and its writers.
    users: FxHashMap<Location, [Vec<Ancestry>; 2]>,
    pub(super) bytes: u64,
}

impl Conflicts {
    /// Takes note of a process's next access, and tells whether that makes its cell disputed.
    pub(super) fn note(&mut self, execution: &Execution, id: Id) -> bool {
        let access = execution.access(id);
        if self.disputed.contains(&access.cell) {
            return false;
        }
        let mut ancestry: Ancestry = execution.ancestry(id).collect();
        ancestry.reverse();
        let (writes, users) = (access.kind.writes(), self.users.entry(access.cell).or_default());
        if users[usize::from(!writes)..]
            .iter()
            .flatten()
            .any(|user| are_concurrent(user, &ancestry))
        {
            self.users.remove(&access.cell);
            return self.disputed.insert(access.cell);
        }
        self.bytes += (size_of_val(&*ancestry) + 256) as u64;
        users[usize::from(writes)].push(ancestry);
        false
    }
}
