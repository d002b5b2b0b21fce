//! A race, and what tells it from another.

use ebbvm_machine::bytecode::{Bytecode, SourceLocation};
use ebbvm_machine::{Access, AccessKind, Location, Reference};

#[derive(Clone, Debug)]
pub struct Race {
    /// The variable, element or field.
    pub variable: String,
    pub first: Sighting,
    pub second: Sighting,
}

/// One access of a race.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub process: String,
    pub path: String,
    pub kind: AccessKind,
    /// The predefined routine that it is a part of.
    pub routine: Option<String>,
    pub location: SourceLocation,
    /// What it read, or what it left. One that failed has no value.
    pub value: Option<i64>,
    /// Present if that value is a reference.
    pub reference: Option<Reference>,
    /// The number of steps of the run that come before it.
    pub step: u64,
}

/// A line, and how it accesses a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct AccessSite {
    line: u32,
    kind: AccessKind,
    pub(super) is_atomic: bool,
    is_predefined: bool,
}

impl AccessSite {
    pub(super) fn of(access: &Access, bytecode: &Bytecode) -> AccessSite {
        AccessSite {
            line: access.source(bytecode).line,
            kind: access.kind,
            is_atomic: access.is_atomic,
            is_predefined: bytecode.site(access.pc()).predefined.is_some(),
        }
    }

    pub(super) fn frees(self) -> bool {
        self.kind == AccessKind::Free
    }

    /// Whether two such accesses to any parts of one object race unless something orders them.
    pub(super) fn can_race_on_object(self, other: AccessSite) -> bool {
        (self.frees() || other.frees()) && self.can_race(other)
    }

    /// A predefined routine is one operation, whatever it reads and writes.
    fn as_reported(self) -> AccessSite {
        if self.is_predefined { AccessSite { kind: AccessKind::Block, ..self } } else { self }
    }

    /// Whether two such accesses to one location race unless something orders them.
    pub(super) fn can_race(self, other: AccessSite) -> bool {
        let is_conflict = self.kind.writes() || other.kind.writes();
        is_conflict && !(self.is_atomic && other.is_atomic)
    }
}

/// A variable, a field of all records of a kind, or else all objects of a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Subject {
    variable: u32,
    field: Option<Location>,
}

impl Subject {
    /// The output has none, and neither have the objects that predefined routines keep.
    pub(super) fn of(access: &Access, bytecode: &Bytecode) -> Option<Subject> {
        let object = access.location.object();
        if object.is_some_and(|object| object.is_predefined(bytecode)) {
            return None;
        }
        let is_field = object.is_some_and(Reference::is_record);
        let field = is_field.then(|| access.location.of_any_object());
        Some(Subject { variable: access.variable()?, field })
    }
}

/// A race is reported once for each pair of sites and subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key {
    /// The lower comes first.
    sites: [AccessSite; 2],
    subject: Subject,
}

impl Key {
    /// The subject is that of either access.
    pub(super) fn new(a: AccessSite, b: AccessSite, subject: Subject) -> Key {
        // A `free` is about the whole object, whichever field the other access has.
        let field = subject.field.filter(|_| !a.frees() && !b.frees());
        let [a, b] = [a, b].map(AccessSite::as_reported);
        Key { sites: [a.min(b), a.max(b)], subject: Subject { field, ..subject } }
    }
}
