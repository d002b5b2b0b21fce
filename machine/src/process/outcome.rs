//! What a report says about the end of a run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::bytecode::{Advice, SourceLocation};
use crate::limits::Limit;
use crate::memory::{Datum, Location, ProcessNumber};

/// Recordings store this, so its serialized form stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Finished,
    Assertion,
    Error,
    Deadlock,
    Limit(Limit),
    /// The run has gone once round a cycle in which no process makes progress.
    Livelock,
    /// The run has gone once round a cycle in which some process makes none, while others do.
    Starvation,
}

impl Status {
    pub fn is_hang(self) -> bool {
        matches!(self, Status::Livelock | Status::Starvation)
    }
}

/// What a search has found out about a livelock or starvation. A single run cannot tell that, so
/// recordings store it, and its serialized form stays.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Hang {
    /// No schedule from there on does any better.
    pub certain: bool,
    /// The processes of a livelock, or those that starve.
    pub processes: Vec<HangingProcess>,
    /// For each process that moves in the cycle, by its number: how many of its last shared accesses,
    /// atomic blocks and choices belong to the cycle.
    pub cycle: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HangingProcess {
    pub process: String,
    /// The line of the loop that it goes round, or else the line that it waits on.
    pub line: u32,
    /// If it never moves, why not, as a clause such as "waits to lock m".
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blocked: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub daemon: bool,
}

#[derive(Clone, Debug)]
pub struct Ending {
    pub status: Status,
    /// If the run finished, the last values of the outermost variables.
    pub results: Vec<(String, Datum)>,
    /// What went wrong, for an assertion or an error.
    pub message: String,
    /// For an assertion, the source and the value of each side of the comparison that was false.
    pub values: Vec<(String, Datum)>,
    /// The process that failed, or that was stopped.
    pub culprit: Option<Position>,
    /// Where in a probe it failed, if it did.
    pub advice: Option<Advice>,
    /// Present if it failed in a test of the invariants.
    pub breach: Option<Breach>,
    pub blocked: Vec<Blocked>,
    /// The number of blocked processes, of which `blocked` may be a part.
    pub blocked_count: usize,
    /// Present for a livelock and for starvation, once the search or the recording has added it.
    pub hang: Option<Hang>,
    /// At the limit on steps, where the first few processes were.
    pub whereabouts: Vec<Whereabouts>,
    /// At most one for each line.
    pub warnings: Vec<(SourceLocation, String)>,
}

/// An invariant that has failed its test, and what led to that test.
#[derive(Clone, Copy, Debug)]
pub struct Breach {
    /// The line of the invariant.
    pub line: u32,
    pub occasion: Occasion,
    /// The `par`, the access, or the end of the block.
    pub step: SourceLocation,
}

/// When the invariants are tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// Process 0 is about to fork.
    Fork,
    /// A process has made a shared write.
    Write,
    /// A process is at the end of an atomic block.
    Block,
}

/// The loop that a process is in.
#[derive(Clone, Debug)]
pub struct Whereabouts {
    pub process: ProcessNumber,
    pub line: u32,
    /// Of the `while` loops that it is in, the line and the pass of the one with the most passes.
    pub longest_loop: Option<(u32, u64)>,
}

/// Where a process stands.
#[derive(Clone, Debug)]
pub struct Position {
    pub process: ProcessNumber,
    /// Innermost first, and on through the forks of its ancestors.
    pub calls: Vec<Call>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub routine: Option<String>,
    /// The routine is running as its inverse.
    pub backward: bool,
    pub location: SourceLocation,
    /// It is waiting at a `par`, and not at a call.
    pub forked: bool,
    /// It is the test of an invariant, which runs on top of the step that has led to it.
    pub is_invariant: bool,
    /// The calls left out just before this one.
    pub omitted: usize,
}

#[derive(Clone, Debug)]
pub struct Blocked {
    pub process: ProcessNumber,
    pub location: SourceLocation,
    pub place: String,
    /// What `place` names.
    pub locations: Vec<Location>,
    pub waiting: Waiting,
    /// It is a daemon, or descends from one.
    pub is_daemon: bool,
    pub holder: Option<ProcessNumber>,
    /// The holder is not among the blocked processes, nor suspended above them.
    pub holder_ended: bool,
    /// Present if it stands in front of an atomic block or an `await`, and not at a lock or a
    /// semaphore. Then `place` lists the locations that the block has read.
    pub block: Option<BlockedBlock>,
}

/// What a blocked process wants of its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waiting {
    Lock,
    Semaphore,
    /// That an atomic block or an `await` gets through.
    Block,
    /// To be notified on a condition.
    Condition,
    /// Space in a channel.
    Send,
    /// That the value that it has sent is taken.
    Handover,
    Receive,
}

/// Why an atomic block cannot get through.
#[derive(Clone, Debug)]
pub struct BlockedBlock {
    /// The word that the block starts with: `atomic` or `await`.
    pub keyword: String,
    /// The `await`, `lock` or `wait` at which it stops. Of several, it is the first in the code.
    pub stops_at: SourceLocation,
    /// The first few shared locations that it reads on the way, by name, with their values.
    pub reads: Vec<(String, Datum)>,
}
