//! A race, and what tells it from another.

use ebbvm_machine::bytecode::{Bytecode, SourceLocation};
use ebbvm_machine::{Access, AccessKind};

#[derive(Clone, Debug)]
pub struct Race {
    /// The variable or element.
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
    pub location: SourceLocation,
    /// What it read, or what it left.
    pub value: i64,
    /// The number of steps of the run that come before it.
    pub step: u64,
}

/// A line, and how it accesses a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct AccessSite {
    line: u32,
    kind: AccessKind,
    pub(super) is_atomic: bool,
}

impl AccessSite {
    pub(super) fn of(access: &Access, bytecode: &Bytecode) -> AccessSite {
        AccessSite {
            line: access.source(bytecode).line,
            kind: access.kind,
            is_atomic: access.is_atomic,
        }
    }

    /// Whether two such accesses to one location race unless something orders them.
    pub(super) fn can_race(self, other: AccessSite) -> bool {
        let is_conflict = self.kind.writes() || other.kind.writes();
        is_conflict && !(self.is_atomic && other.is_atomic)
    }
}

/// A race is reported once for each pair of sites and variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key {
    /// The lower comes first.
    sites: [AccessSite; 2],
    variable: u32,
}

impl Key {
    pub(super) fn new(a: AccessSite, b: AccessSite, variable: u32) -> Key {
        Key { sites: [a.min(b), a.max(b)], variable }
    }
}
