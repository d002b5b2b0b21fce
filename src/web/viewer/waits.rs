//! When locks, semaphores and channels could not be used, and what an `await` waited for.
//!
//! A history has no entry for waiting. So a process is taken to have waited for as long as the
//! lock, semaphore or channel that it went for next was unavailable, or until the last change of
//! what its `await` read. A `cond_wait` has such an `await` inside.

use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};
use ebbvm_machine::timeline::MemoryEvent;
use ebbvm_machine::{AccessKind, Location, ProcessView};
use rustc_hash::FxHashMap;

use super::spans::StepRange;

/// The past of each lock, semaphore and channel.
#[derive(Default)]
pub(super) struct Availability(FxHashMap<Location, Past>);

#[derive(Default)]
struct Past {
    /// The step of the last operation on it.
    last_operation: u64,
    /// When it was locked, or had no signal or no value to give.
    unavailable: Vec<StepRange>,
    /// When a channel took no more values.
    full: Vec<StepRange>,
    /// The most values that a channel holds.
    capacity: Option<i64>,
}

impl Availability {
    /// Takes note of an access. They must come in the order of the run.
    pub(super) fn observe(
        &mut self,
        view: ProcessView,
        kind: AccessKind,
        memory: &MemoryEvent,
        step: u64,
    ) {
        if !kind.synchronises() || !memory.writes {
            return;
        }
        let past = self.0.entry(memory.location).or_default();
        let until_now = StepRange { from: past.last_operation, to: step };
        past.last_operation = step;
        match kind {
            AccessKind::Unlock => past.unavailable.push(until_now),
            AccessKind::Signal | AccessKind::Send if memory.old <= 0 => {
                past.unavailable.push(until_now);
            }
            AccessKind::Receive => {
                // With no room, a channel still holds the value that is being handed over.
                let capacity = || Some(view.channel(memory.location.object()?)?.0.max(1));
                past.capacity = past.capacity.or_else(capacity);
                if past.capacity == Some(memory.old) {
                    past.full.push(until_now);
                }
            }
            _ => {}
        }
    }

    /// When an access had to wait, if its process came to it at the step `since`. That goes from when
    /// its location was first unavailable to when it last became available.
    pub(super) fn wait(
        &self,
        kind: AccessKind,
        location: Location,
        since: u64,
    ) -> Option<StepRange> {
        let past = self.0.get(&location)?;
        let all = match kind {
            AccessKind::Lock | AccessKind::Wait | AccessKind::Receive => &past.unavailable,
            AccessKind::Send | AccessKind::Handover => &past.full,
            _ => return None,
        };
        let later = &all[all.partition_point(|range| range.to <= since)..];
        let first = later.first()?;
        // The first value to be taken is the sender's own.
        let last = if kind == AccessKind::Handover { first } else { later.last()? };
        Some(StepRange { from: first.from.max(since), to: last.to })
    }
}

/// The last change of each shared location, in a program that has an `await`.
#[derive(Default)]
pub(super) struct Changes {
    /// For each position, whether it is in the condition of an `await`. Empty if none is.
    is_in_await: Vec<bool>,
    last: FxHashMap<Location, u64>,
}

impl Changes {
    pub(super) fn new(bytecode: &Bytecode) -> Changes {
        let mut is_in_await = Vec::new();
        let mut is_inside = false;
        for (instr, pc) in bytecode.code.iter().zip(0..) {
            match instr {
                Instr::AtomicBegin {} => is_inside = bytecode.subject(pc) == "await",
                Instr::AtomicEnd {} => is_inside = false,
                _ => {}
            }
            is_in_await.push(is_inside);
        }
        if !is_in_await.contains(&true) {
            return Changes::default();
        }
        Changes { is_in_await, last: FxHashMap::default() }
    }

    /// Takes note of an access. They must come in the order of the run.
    pub(super) fn observe(&mut self, memory: &MemoryEvent, step: u64) {
        if memory.old != memory.new && !self.is_in_await.is_empty() {
            self.last.insert(memory.location, step);
        }
    }

    /// The step of the last change of a location, if the access at `pc` is one of an `await`.
    pub(super) fn awaited(&self, pc: Pc, location: Location) -> Option<u64> {
        let is_awaited = self.is_in_await.get(pc as usize) == Some(&true);
        self.last.get(&location).copied().filter(|_| is_awaited)
    }
}
