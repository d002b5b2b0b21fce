//! The nodes of a slice. Each hangs on the one that has needed it, so they form a tree.

use ebbvm_machine::bytecode::AccessKind;
use ebbvm_machine::timeline::MemoryEvent;
use ebbvm_machine::{Location, ProcessId, ProcessNumber, ProcessView};

use super::display::word;
use super::explanation::Clue;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    /// The slice starts from it.
    Ending,
    Read,
    Choice,
    PrivateWrite,
    SharedWrite(AccessKind),
    /// The process has joined the waiters of a condition.
    Wait,
    /// A `notify` has found no waiter.
    IdleNotify,
}

/// The fact that something is sought for.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub(super) fact: usize,
    /// It has decided whether that fact came about, and not with which value.
    pub(super) is_test: bool,
}

impl Need {
    pub(super) fn data(fact: usize) -> Need {
        Need { fact, is_test: false }
    }

    pub(super) fn test(fact: usize) -> Need {
        Need { fact, is_test: true }
    }
}

pub(super) struct Fact {
    pub(super) clue: Clue,
    pub(super) process: ProcessId,
    pub(super) action: Action,
    pub(super) location: Option<Location>,
    /// The name of the location.
    pub(super) place: String,
    pub(super) parent: Option<usize>,
    /// The number of its ancestors.
    pub(super) distance: u32,
    /// The nearest fact at or above it by which other processes can tell: a shared write or an ending.
    pub(super) consumer: usize,
    /// The way up to the consumer leads through a test.
    pub(super) is_tested: bool,
    /// For a read that is stale by the time of its consumer, the write that has made it so.
    pub(super) overwrite: Option<Clue>,
}

impl Fact {
    /// The fact with this index, with no parent.
    pub(super) fn new(index: usize, process: ProcessId, clue: Clue, action: Action) -> Fact {
        Fact {
            clue,
            process,
            action,
            location: None,
            place: String::new(),
            parent: None,
            distance: 0,
            consumer: index,
            is_tested: false,
            overwrite: None,
        }
    }

    pub(super) fn needed_by(mut self, need: Need, parent: &Fact) -> Fact {
        self.parent = Some(need.fact);
        self.distance = parent.distance + 1;
        if matches!(self.action, Action::Read | Action::Choice | Action::PrivateWrite) {
            self.consumer = parent.consumer;
            self.is_tested = need.is_test || parent.is_tested;
        }
        self
    }

    /// Private writes matter mostly as the way from one shared access to the next.
    pub(super) fn is_minor(&self) -> bool {
        self.action == Action::PrivateWrite && (self.distance > 1 || self.is_tested)
    }
}

/// A shared write that has changed its location.
pub(super) struct Overwrite {
    pub(super) point: i64,
    pub(super) process: ProcessId,
    number: ProcessNumber,
    line: u32,
    access: MemoryEvent,
}

impl Overwrite {
    pub(super) fn of(view: ProcessView, point: i64, access: &MemoryEvent) -> Overwrite {
        Overwrite {
            point,
            process: view.id(),
            number: view.number(),
            line: view.line(),
            access: *access,
        }
    }

    /// `place` is the name by which the reader knows the location.
    pub(super) fn clue(&self, view: ProcessView, place: &str) -> Clue {
        let location = self.access.location;
        let text = match location.object().filter(|object| Location::whole(*object) == location) {
            Some(object) => format!("freed {}", word(view, object.word())),
            None => format!("wrote {place} = {}", word(view, self.access.new)),
        };
        Clue {
            point: self.point,
            process: self.number.clone(),
            line: self.line,
            text,
            is_stale: false,
        }
    }
}
