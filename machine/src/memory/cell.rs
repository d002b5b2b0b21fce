//! The protocol that orders accesses to a shared cell without a global lock.
//!
//! A cell is the value of a shared location, together with a stamp:
//!
//! ```text
//!  63        62 ................ 23   22 ............. 0
//! | writing | version: counts writes | reads of that version |
//! ```
//!
//! When recording, each access notes its [`Turn`], which is the part of the stamp that it depends
//! on. To be replayed or undone, it waits until the stamp shows that every access that it
//! conflicts with is done, or undone. Reads do not wait for one another.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{self, Acquire, Release, SeqCst};

use crate::direction::Direction::{self, Backward};

/// An atomic word. The tests substitute loom's.
pub(crate) trait Word {
    fn get(&self, order: Ordering) -> i64;
    fn set(&self, value: i64, order: Ordering);
    fn replace(&self, old: i64, new: i64) -> bool;
    fn add(&self, amount: i64) -> i64;
    /// Lets another thread finish its write. `attempt` counts from 0.
    fn relax(attempt: u32);
}

impl Word for AtomicI64 {
    fn get(&self, order: Ordering) -> i64 {
        self.load(order)
    }

    fn set(&self, value: i64, order: Ordering) {
        self.store(value, order);
    }

    fn replace(&self, old: i64, new: i64) -> bool {
        self.compare_exchange(old, new, SeqCst, SeqCst).is_ok()
    }

    fn add(&self, amount: i64) -> i64 {
        self.fetch_add(amount, SeqCst).wrapping_add(amount)
    }

    fn relax(attempt: u32) {
        // Long pauses let the winner of a contended cell keep its cache line for many accesses.
        match attempt {
            0..4 => (0..64 << attempt).for_each(|_| std::hint::spin_loop()),
            _ => std::thread::yield_now(),
        }
    }
}

const READ_BITS: u32 = 23;
const MAX_READS: i64 = (1 << READ_BITS) - 1;
/// Versions wrap, so that the sign bit stays free to mark a write under way.
const MAX_VERSION: u64 = (1 << (63 - READ_BITS)) - 1;
const WRITING: i64 = -1;

/// A version in the high bits, and the reads of it in the low ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stamp(i64);

impl Stamp {
    pub(crate) fn new(version: u64, reads: u64) -> Stamp {
        Stamp(((version & MAX_VERSION) << READ_BITS) as i64 | (reads as i64 & MAX_READS))
    }

    pub(crate) fn version(self) -> u64 {
        self.0 as u64 >> READ_BITS
    }

    pub(crate) fn reads(self) -> u64 {
        (self.0 & MAX_READS) as u64
    }

    fn written(self) -> Stamp {
        Stamp::new(self.version() + 1, 0)
    }

    /// The turn of an access that finds this stamp, and the stamp that it leaves.
    #[inline(always)]
    pub(crate) fn take_turn(self, writes: bool) -> (Turn, Stamp) {
        if writes || self.0 & MAX_READS == MAX_READS {
            (Turn::Write(self), self.written())
        } else {
            (Turn::Read(self.version()), Stamp(self.0 + 1))
        }
    }
}

/// A stamp as a lock on its cell. While the cell is claimed, the stamp shows a write under way.
pub(crate) trait StampWord: Word + Sized {
    /// Claims the cell and gives the stamp that it had, unless somebody else has it.
    #[inline(always)]
    fn try_claim(&self) -> Option<Stamp> {
        let stamp = self.get(Acquire);
        (stamp != WRITING && self.replace(stamp, WRITING)).then_some(Stamp(stamp))
    }

    #[inline(always)]
    fn release(&self, stamp: Stamp) {
        self.set(stamp.0, Release);
    }

    /// The stamp, unless somebody has the cell claimed.
    #[inline(always)]
    fn unclaimed(&self) -> Option<Stamp> {
        let stamp = self.get(SeqCst);
        (stamp != WRITING).then_some(Stamp(stamp))
    }
}

impl<W: Word> StampWord for W {}

/// The place of one access in its cell's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    /// It saw this version.
    Read(u64),
    /// It replaced this stamp. A read that would overflow the count takes such a turn too.
    Write(Stamp),
}

/// What a waiting process needs to find in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Awaited {
    Zero,
    Positive,
    Version(u64),
    Stamp(Stamp),
    /// Any write, for a process in front of an atomic block.
    Change,
    /// Any value but this, for a sender whose value has yet to be taken.
    Other(i64),
    /// Going backward, that the `free` of an object is undone.
    Revival,
}

impl Awaited {
    /// Whether it is something of the stamp, and not of the value.
    pub(crate) fn is_turn(self) -> bool {
        matches!(self, Awaited::Version(_) | Awaited::Stamp(_))
    }
}

impl Turn {
    /// What must hold before the access can be taken again, or undone.
    pub(crate) fn awaits(self, direction: Direction) -> Awaited {
        match self {
            Turn::Read(version) => Awaited::Version(version),
            Turn::Write(stamp) if direction == Backward => Awaited::Stamp(stamp.written()),
            Turn::Write(stamp) => Awaited::Stamp(stamp),
        }
    }
}

/// An access that has taken its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Taken {
    pub(crate) old: i64,
    pub(crate) new: i64,
    pub(crate) turn: Turn,
}

#[derive(Clone, Copy)]
pub(crate) struct Cell<'a, W = AtomicI64> {
    pub(crate) value: &'a W,
    pub(crate) stamp: &'a W,
}

impl<W: Word> Cell<'_, W> {
    /// Reads the value and takes a turn.
    #[inline]
    pub(crate) fn read(&self) -> Taken {
        for attempt in 0.. {
            let stamp = self.stamp.get(Acquire);
            if stamp != WRITING {
                let value = self.value.get(Acquire);
                let (turn, next) = Stamp(stamp).take_turn(false);
                // Versions only grow, so an unchanged stamp means that no write came between.
                if self.stamp.replace(stamp, next.0) {
                    return Taken { old: value, new: value, turn };
                }
            }
            W::relax(attempt);
        }
        unreachable!("a write is a few instructions long")
    }

    /// Writes `change(old)` in one step, unless that is `None`, and runs `inside(old)` within that
    /// step.
    #[inline(always)]
    pub(crate) fn write(
        &self,
        change: impl Fn(i64) -> Option<i64>,
        inside: impl FnOnce(i64),
    ) -> Option<Taken> {
        for attempt in 0.. {
            let stamp = self.stamp.get(Acquire);
            if stamp != WRITING {
                let old = self.value.get(Acquire);
                let new = change(old)?;
                if self.stamp.replace(stamp, WRITING) {
                    self.value.set(new, Release);
                    inside(old);
                    self.stamp.set(Stamp(stamp).written().0, Release);
                    return Some(Taken { old, new, turn: Turn::Write(Stamp(stamp)) });
                }
            }
            W::relax(attempt);
        }
        unreachable!("a write is a few instructions long")
    }

    /// Whether a process that awaits this should try again. A write under way counts as yes,
    /// because its writer may already have looked for sleepers.
    #[inline]
    pub(crate) fn offers(&self, awaited: Awaited) -> bool {
        let stamp = self.stamp.get(SeqCst);
        match awaited {
            Awaited::Zero => stamp == WRITING || self.value.get(SeqCst) == 0,
            Awaited::Positive => stamp == WRITING || self.value.get(SeqCst) > 0,
            Awaited::Version(version) => Stamp(stamp).version() == version,
            Awaited::Stamp(awaited) => stamp == awaited.0,
            Awaited::Other(value) => stamp == WRITING || self.value.get(SeqCst) != value,
            Awaited::Change | Awaited::Revival => true,
        }
    }

    /// Whether its version has a read that could be undone.
    #[inline]
    pub(crate) fn has_reads(&self) -> bool {
        Stamp(self.stamp.get(Acquire)).reads() > 0
    }

    /// Ends an access that was due, in either direction, and returns the new stamp.
    #[inline]
    pub(crate) fn pass(&self, turn: Turn, direction: Direction) -> Stamp {
        let next = match turn {
            Turn::Read(_) => {
                return Stamp(self.stamp.add(if direction == Backward { -1 } else { 1 }));
            }
            Turn::Write(stamp) if direction == Backward => stamp,
            Turn::Write(stamp) => stamp.written(),
        };
        self.stamp.set(next.0, SeqCst);
        next
    }
}

#[cfg(test)]
mod tests;
