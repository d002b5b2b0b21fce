//! Partial-order reduction: learning which locations the order of accesses matters for.
//!
//! A location *has a conflict* once two processes that can be live together have been seen at it,
//! in any schedules, and one of them to write. An access to any other location is *independent*: it
//! commutes with all that the other processes do, so the search makes it at once and does not branch.
//!
//! That is a guess while further conflicts may turn up, and a round of the search that finds one is
//! followed by another. A round that finds none has missed nothing. The shortest run that shows a
//! further conflict would, up to its last transition, be one that the round covers. For this the
//! round must note the access of every waiting process, blocked or not, in each state in which it
//! branches.
//!
//! The numbers of objects on the shared heap depend on the schedule, and states that differ only in
//! those are one. So a field of all records of a kind counts as one location here.
//!
//! An atomic block counts with the accesses of all its attempts, those that were blocked included.
//! If none of those locations has a conflict, no other process can change what the block does, or
//! see when it does it.

use ebbvm_machine::bytecode::Pc;
use ebbvm_machine::{Execution, Location, ProcessIndex};
use rustc_hash::{FxHashMap, FxHashSet};

/// Roughly the bytes that a user of a location takes, here and in each worker, beside its ancestry.
const USER_BYTES: usize = 256;

/// The `fork` and the branch at each level above a process, outermost first.
type Ancestry = Box<[(Pc, u32)]>;

/// Two processes can be live together only if their lines of descent part at one `fork`.
fn are_concurrent(a: &Ancestry, b: &Ancestry) -> bool {
    let parting = a.iter().zip(b).find(|(a, b)| a != b);
    parting.is_some_and(|((fork, _), (other_fork, _))| fork == other_fork)
}

#[derive(Default)]
struct Users {
    readers: Vec<Ancestry>,
    writers: Vec<Ancestry>,
}

#[derive(Default)]
pub(crate) struct Conflicts {
    /// The locations that have a conflict.
    pub(crate) locations: FxHashSet<Location>,
    /// The processes that have been seen at each other location.
    users: FxHashMap<Location, Users>,
    pub(crate) bytes: u64,
}

impl Conflicts {
    /// Takes note of an access that a process stands at, and tells whether that is a new conflict.
    pub(crate) fn note(
        &mut self,
        execution: &Execution,
        process: ProcessIndex,
        location: Location,
        writes: bool,
    ) -> bool {
        if self.locations.contains(&location) {
            return false;
        }
        let mut ancestry: Ancestry = execution.ancestry(process).collect();
        ancestry.reverse();
        let users = self.users.entry(location).or_default();
        let meets = |users: &[Ancestry]| users.iter().any(|user| are_concurrent(user, &ancestry));
        if meets(&users.writers) || writes && meets(&users.readers) {
            self.users.remove(&location);
            return self.locations.insert(location);
        }
        self.bytes += (size_of_val(&*ancestry) + USER_BYTES) as u64;
        if writes { &mut users.writers } else { &mut users.readers }.push(ancestry);
        false
    }
}
