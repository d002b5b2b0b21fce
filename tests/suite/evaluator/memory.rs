//! Variables, and the accesses to them.

use std::collections::BTreeMap;
use std::rc::Rc;

/// The branch at each level above a process. That of process 0 is empty.
pub(super) type ProcessId = Rc<[usize]>;

/// Each process keeps the variables that it declares on a stack.
pub(super) type Memory = BTreeMap<ProcessId, Vec<i64>>;

/// A scalar, an element, a row or a whole array.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Region {
    /// Such as `g[1]`.
    pub(super) name: Rc<str>,
    pub(super) owner: ProcessId,
    pub(super) first: usize,
    pub(super) lengths: Vec<usize>,
}

impl Region {
    pub(super) fn size(&self) -> usize {
        self.lengths.iter().product()
    }

    /// There is none for a bad index, or for a single value.
    pub(super) fn element(&self, index: i64) -> Option<Region> {
        let (length, lengths) = self.lengths.split_first()?;
        let index = usize::try_from(index).ok().filter(|index| index < length)?;
        Some(Region {
            name: format!("{}[{index}]", self.name).into(),
            owner: self.owner.clone(),
            first: self.first + index * (self.size() / length),
            lengths: lengths.to_vec(),
        })
    }

    pub(super) fn elements(&self) -> impl Iterator<Item = Region> {
        (0..).map_while(|index| self.element(index))
    }

    /// Its single values, row by row.
    pub(super) fn cells(self) -> Vec<Region> {
        if self.lengths.is_empty() {
            return vec![self];
        }
        self.elements().flat_map(Region::cells).collect()
    }

    pub(super) fn overlaps(&self, other: &Region) -> bool {
        self.owner == other.owner
            && self.first < other.first + other.size()
            && other.first < self.first + self.size()
    }
}

/// One indivisible access.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Access {
    Read,
    Write(i64),
    /// A write that is part of the initial state, and so is no store.
    Preset(i64),
    Lock,
    Unlock,
    Wait,
    Signal,
    Cas(i64, i64),
    Exchange(i64),
    FetchAdd(i64),
    TryLock,
}

pub(super) enum Response {
    Done { stored: Option<i64>, result: Option<i64> },
    Blocked,
}

impl Access {
    /// What it does to a cell that holds `value`.
    pub(super) fn apply(self, value: i64) -> Response {
        let (stored, result) = match self {
            Access::Read => (None, Some(value)),
            Access::Write(new) | Access::Preset(new) => (Some(new), None),
            Access::Lock if value == 0 => (Some(1), None),
            Access::Wait if value > 0 => (Some(value - 1), None),
            Access::Lock | Access::Wait => return Response::Blocked,
            Access::Unlock => (Some(0), None),
            Access::Signal => (Some(value.wrapping_add(1)), None),
            // One that changes nothing counts as a read.
            Access::Cas(old, new) if value == old => ((new != old).then_some(new), Some(1)),
            Access::TryLock if value == 0 => (Some(1), Some(1)),
            Access::Cas(..) | Access::TryLock => (None, Some(0)),
            Access::Exchange(new) => (Some(new), Some(value)),
            Access::FetchAdd(amount) => (Some(value.wrapping_add(amount)), Some(value)),
        };
        Response::Done { stored, result }
    }
}
