//! Learning which locations the order of accesses can matter for.
//!
//! A location *has a conflict* once two processes that can be live together have been seen at it,
//! in any schedules, and one of them to write. An access to any other location commutes with all that
//! the other processes do. Most locations of a large program are like that, and the atlas leaves them out.

use ebbvm_machine::bytecode::Pc;
use ebbvm_machine::{Execution, Location, ProcessIndex};
use rustc_hash::FxHashMap;

/// Roughly the bytes that a user of a location takes, beside its ancestry.
const USER_BYTES: usize = 128;

/// One generation of a line of descent.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Level {
    fork: Pc,
    branch: u32,
    has_twin: bool,
}

/// Outermost first.
type Ancestry = Box<[Level]>;

fn ancestry_of(execution: &Execution, process: ProcessIndex) -> Ancestry {
    let lineage = std::iter::successors(Some(process), |process| execution.parent(*process));
    let level =
        |((fork, branch), process)| Level { fork, branch, has_twin: execution.has_twin(process) };
    let mut ancestry: Ancestry = execution.ancestry(process).zip(lineage).map(level).collect();
    ancestry.reverse();
    ancestry
}

/// Two processes can be live together only if their lines of descent part at one `fork`. What one twin
/// has been seen to do, another may, so lines count as parting there.
fn are_concurrent(a: &Ancestry, b: &Ancestry) -> bool {
    let parting = a.iter().zip(b).find(|(a, b)| a != b || a.has_twin);
    parting.is_some_and(|(a, b)| a.fork == b.fork)
}

#[derive(Default)]
struct Users {
    readers: Vec<Ancestry>,
    writers: Vec<Ancestry>,
}

#[derive(Default)]
pub(super) struct Conflicts {
    /// The locations that have a conflict, numbered in the order in which they were found.
    pub(super) locations: FxHashMap<Location, u32>,
    /// The processes that have been seen at each other location.
    users: FxHashMap<Location, Users>,
    pub(super) bytes: usize,
}

impl Conflicts {
    /// Takes note of an access that a process stands at.
    pub(super) fn note(
        &mut self,
        execution: &Execution,
        process: ProcessIndex,
        location: Location,
        writes: bool,
    ) {
        if self.locations.contains_key(&location) {
            return;
        }
        let ancestry = ancestry_of(execution, process);
        let users = self.users.entry(location).or_default();
        let alike = if writes { &mut users.writers } else { &mut users.readers };
        if alike.last() == Some(&ancestry) {
            return;
        }
        self.bytes += size_of_val(&*ancestry) + USER_BYTES;
        alike.push(ancestry.clone());
        let meets = |users: &[Ancestry]| users.iter().any(|user| are_concurrent(user, &ancestry));
        if meets(&users.writers) || writes && meets(&users.readers) {
            self.users.remove(&location);
            self.locations.insert(location, self.locations.len() as u32);
        }
    }
}
