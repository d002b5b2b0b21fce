//! What each kind of shared access does to the value at its location.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::history::Overwrite;
use crate::memory::{Awaited, ProcessId, Reference, is_narrow};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Read,
    /// An assignment, or an `exchange`.
    Write(i64),
    /// A `signal`, or a `fetch_add`.
    Add(i64),
    CompareAndSwap {
        expected: i64,
        new: i64,
    },
    Lock,
    TryLock,
    Unlock,
    Wait,
    /// Like `Add` and `Wait`, where a reference may be stored. They leave alone a reference, and an
    /// integer that would get too wide. The code that follows then fails.
    NarrowAdd(i64),
    NarrowWait,
}

impl Effect {
    /// The value that it leaves, or `None` if it has to wait.
    #[inline(always)]
    pub(super) fn apply(self, old: i64) -> Option<i64> {
        match self {
            Effect::Read => Some(old),
            Effect::Write(new) => Some(new),
            Effect::Add(amount) => Some(old.wrapping_add(amount)),
            Effect::CompareAndSwap { expected, new } => {
                Some(if old == expected { new } else { old })
            }
            Effect::Lock => (old == 0).then_some(1),
            Effect::TryLock => Some(if old == 0 { 1 } else { old }),
            Effect::Unlock => Some(0),
            Effect::Wait => (old > 0).then(|| old - 1),
            Effect::NarrowAdd(amount) => {
                let sum = old.wrapping_add(amount);
                Some(if is_narrow(old) && is_narrow(sum) { sum } else { old })
            }
            Effect::NarrowWait => (old > 0).then(|| old - i64::from(Reference::of(old).is_none())),
        }
    }

    /// The same effect on a place that may hold a reference.
    #[inline(always)]
    pub(super) fn narrowed(self) -> Effect {
        match self {
            Effect::Add(amount) => Effect::NarrowAdd(amount),
            Effect::Wait => Effect::NarrowWait,
            _ => self,
        }
    }

    /// Makes process `id` the holder of a lock, or for an unlock nobody.
    #[inline(always)]
    pub(super) fn change_holder(self, holder: &AtomicI64, id: ProcessId) -> Overwrite {
        let new = if self == Effect::Unlock { ProcessId::NOBODY } else { id }.0;
        let old = holder.load(Relaxed);
        holder.store(new, Relaxed);
        Overwrite { old, new }
    }

    /// False for a `cas` or a `try_lock` that fails on this value.
    #[inline(always)]
    pub(super) fn takes_effect(self, old: i64) -> bool {
        match self {
            Effect::CompareAndSwap { expected, .. } => old == expected,
            Effect::TryLock => old == 0,
            _ => true,
        }
    }

    #[inline(always)]
    pub(super) fn changes_holder(self) -> bool {
        matches!(self, Effect::Lock | Effect::TryLock | Effect::Unlock)
    }

    /// What it waits for, if it can have to wait.
    pub(super) fn awaits(self) -> Option<Awaited> {
        match self {
            Effect::Lock => Some(Awaited::Zero),
            Effect::Wait | Effect::NarrowWait => Some(Awaited::Positive),
            _ => None,
        }
    }

    /// Applies it where no conflicting access can overlap. `change_holder` runs after any store, and
    /// must itself do nothing unless the effect [changes the holder](Effect::changes_holder).
    #[inline(always)]
    pub(super) fn apply_alone(
        self,
        value: &AtomicI64,
        mut change_holder: impl FnMut(),
    ) -> Option<Overwrite> {
        let old = value.load(Relaxed);
        let new = self.apply(old)?;
        if self != Effect::Read && self.takes_effect(old) {
            value.store(new, Relaxed);
            change_holder();
        }
        Some(Overwrite { old, new })
    }

    /// Applies it by one atomic operation, in a run that takes no note of the order.
    #[inline(always)]
    pub(super) fn apply_atomically(
        self,
        value: &AtomicI64,
        mut change_holder: impl FnMut(),
    ) -> Option<Overwrite> {
        let swap_if = |expected, new| value.compare_exchange(expected, new, SeqCst, SeqCst);
        let old = match self {
            Effect::Read => value.load(SeqCst),
            Effect::Write(new) => value.swap(new, SeqCst),
            Effect::Add(amount) => value.fetch_add(amount, SeqCst),
            Effect::CompareAndSwap { expected, new } => {
                swap_if(expected, new).unwrap_or_else(|old| old)
            }
            // The holder changes while the lock is held: before an unlock, and after a lock.
            Effect::Unlock => {
                change_holder();
                value.swap(0, SeqCst)
            }
            Effect::TryLock => swap_if(0, 1).inspect(|_| change_holder()).unwrap_or_else(|old| old),
            Effect::Lock | Effect::Wait | Effect::NarrowAdd(_) | Effect::NarrowWait => {
                let old = value.fetch_update(SeqCst, SeqCst, |old| self.apply(old)).ok()?;
                change_holder();
                old
            }
        };
        Some(Overwrite { old, new: self.apply(old)? })
    }
}

/// The kinds of access, as far as undoing them differs.
#[derive(Clone, Copy)]
pub(crate) enum Undo {
    /// With the value that the read gave.
    Read(i64),
    Write,
    /// An operation on a lock, which also changed the holder.
    Lock,
}
