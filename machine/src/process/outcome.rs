//! What a report says about the end of a run.

use serde::{Deserialize, Serialize};

use crate::bytecode::{Advice, SourceLocation};
use crate::limits::Limit;
use crate::memory::{Datum, ProcessNumber};

/// Recordings store this, so its serialized form stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Finished,
    Assertion,
    Error,
    Deadlock,
    Limit(Limit),
}

#[derive(Clone, Debug)]
pub struct Ending {
    pub status: Status,
    /// If the run finished, the last values of the outermost variables.
    pub results: Vec<(String, Datum)>,
    /// What went wrong, for an assertion or an error.
    pub message: String,
    /// The process that failed, or that was stopped.
    pub culprit: Option<Position>,
    /// Where in a probe it failed, if it did.
    pub advice: Option<Advice>,
    /// Present if it failed in a test of the invariants.
    pub breach: Option<Breach>,
    pub blocked: Vec<Blocked>,
    /// The number of blocked processes, of which `blocked` may be a part.
    pub blocked_count: usize,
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
