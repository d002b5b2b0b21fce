//! When locks and semaphores could not be had, and what an `await` waited for.
//!
//! A history has no entry for waiting. So a process is taken to have waited for as long as the
//! lock or semaphore that it took next was unavailable, or until the last change of what its
//! `await` read.

use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};
use ebbvm_machine::timeline::MemoryEvent;
use ebbvm_machine::{AccessKind, Location};
use rustc_hash::FxHashMap;

use super::spans::StepRange;

/// The past of each lock and semaphore.
#[derive(Default)]
pub(super) struct Availability(FxHashMap<Location, Past>);

#[derive(Default)]
struct Past {
    /// The step of the last operation on it.
    last_operation: u64,
    /// When it was locked, or had no signal to give.
    unavailable: Vec<StepRange>,
}

impl Availability {
    /// Takes note of an access. They must come in the order of the run.
    pub(super) fn observe(&mut self, kind: AccessKind, memory: &MemoryEvent, step: u64) {
        if !kind.synchronises() || !memory.writes {
            return;
        }
        let past = self.0.entry(memory.location).or_default();
        let was_unavailable =
            kind == AccessKind::Unlock || (kind == AccessKind::Signal && memory.old <= 0);
        if was_unavailable {
            past.unavailable.push(StepRange { from: past.last_operation, to: step });
        }
        past.last_operation = step;
    }

    /// From when a location was first unavailable after `since`, to when it last became available.
    pub(super) fn unavailable_since(&self, location: Location, since: u64) -> Option<StepRange> {
        let all = &self.0.get(&location)?.unavailable;
        let later = &all[all.partition_point(|range| range.to <= since)..];
        Some(StepRange { from: later.first()?.from.max(since), to: later.last()?.to })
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
