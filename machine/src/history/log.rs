//! The history of one process: while it runs, and once it has ended.

use super::archive::Archive;
use super::entry::TurnLog;
use super::stack::{Stack, Tape};
use super::turns::Turns;

/// Each value adds this to the checksum too, so that zeros count.
const PER_VALUE: i64 = 0x2545_f491;

/// The history of a process that has ended, with that of its descendants inside it. For process 0
/// this is the whole run. Both parts refer to chunks in a store.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub turns: TurnLog,
    pub stack: Tape,
}

impl History {
    /// The bytes that it holds in memory.
    pub(crate) fn size(&self) -> usize {
        self.stack.size() + self.turns.size()
    }
}

/// What a store did to its location, going forward.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overwrite {
    pub(crate) old: i64,
    pub(crate) new: i64,
}

/// What a running process has logged, in order to go backward.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    pub(crate) stack: Stack,
    pub(crate) turns: Turns,
    /// A store is logged as a difference, so a wrong entry shows when its variable does not come
    /// back to 0. Values with no such chain are added to this sum instead, and taken off again
    /// going backward, so that it too must come back to 0.
    pub(crate) checksum: i64,
    /// The index of the last access to an element. Indices are logged as differences too.
    pub(crate) index: i64,
    /// The index that was last taken back, for those who watch a backward run.
    pub(crate) undone_index: i64,
    /// The same two, for the reference of the last access to the shared heap.
    pub(crate) object: i64,
    pub(crate) undone_object: i64,
    /// The store that was last undone, for the same.
    pub(crate) undone_store: Option<Overwrite>,
}

impl Log {
    /// The bytes counted against the memory limit.
    pub(crate) fn charged(&self) -> u64 {
        (self.stack.charged() + self.turns.charged()) as u64
    }

    #[inline(always)]
    fn add_to_checksum(&mut self, value: i64) {
        self.checksum = self.checksum.wrapping_add(value).wrapping_add(PER_VALUE);
    }

    #[inline(always)]
    fn take_from_checksum(&mut self, value: i64) {
        self.checksum = self.checksum.wrapping_sub(value).wrapping_sub(PER_VALUE);
    }

    /// Counts a first value, which is not logged, in the checksum. The same value may be logged when
    /// its place ends. Its halves are swapped here, or else a wrong top bit would count twice and cancel.
    #[inline(always)]
    pub(crate) fn vouch_for(&mut self, value: i64) {
        self.add_to_checksum(value.rotate_left(32));
    }

    #[inline(always)]
    pub(crate) fn unvouch(&mut self, value: i64) {
        self.take_from_checksum(value.rotate_left(32));
    }

    /// Logs a value that nothing but the checksum vouches for.
    #[inline(always)]
    pub(crate) fn push_value(&mut self, value: i64, archive: &impl Archive) {
        self.add_to_checksum(value);
        self.stack.push(value, archive);
    }

    #[inline(always)]
    pub(crate) fn pop_value(&mut self, archive: &impl Archive) -> i64 {
        let value = self.stack.pop(archive);
        self.take_from_checksum(value);
        value
    }

    /// Pops the number of some things that have at least one entry each, if that many can be left.
    pub(crate) fn pop_count(&mut self, archive: &impl Archive) -> Option<u64> {
        let count = self.pop_value(archive) as u64;
        (count <= self.stack.most_entries()).then_some(count)
    }

    /// Logs that `new` has overwritten `old`.
    #[inline(always)]
    pub(crate) fn push_change(&mut self, old: i64, new: i64, archive: &impl Archive) {
        self.stack.push(new.wrapping_sub(old), archive);
    }

    /// Gives the value that `new` overwrote.
    #[inline(always)]
    pub(crate) fn pop_change(&mut self, new: i64, archive: &impl Archive) -> i64 {
        new.wrapping_sub(self.stack.pop(archive))
    }

    #[inline(always)]
    pub(crate) fn push_index(&mut self, index: i64, archive: &impl Archive) {
        self.push_change(self.index, index, archive);
        self.index = index;
    }

    #[inline(always)]
    pub(crate) fn pop_index(&mut self, archive: &impl Archive) -> i64 {
        self.undone_index = self.index;
        self.index = self.pop_change(self.index, archive);
        self.undone_index
    }

    #[inline(always)]
    pub(crate) fn push_object(&mut self, object: i64, archive: &impl Archive) {
        self.push_change(self.object, object, archive);
        self.object = object;
    }

    #[inline(always)]
    pub(crate) fn pop_object(&mut self, archive: &impl Archive) {
        self.undone_object = self.object;
        self.object = self.pop_change(self.object, archive);
    }
}
