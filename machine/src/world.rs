//! What the processes of one run have in common.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;

use crate::bytecode::{SourceLocation, Verified};
use crate::cell::Cell;
use crate::history::{Archive, Error, Store};
use crate::limits::{Budget, Limit, Limits};
use crate::process::Fault;
use crate::report::Datum;
use crate::waiting::Sleepers;

/// Marks the id of a chunk in the scratch store.
const SCRATCH: u64 = 1 << 54;

/// What decides the order of shared accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The schedule, and nobody takes note.
    Free,
    /// The schedule, and each process notes its turns.
    Noted,
    /// The turns of a recording.
    Given,
}

/// Why the processes are halting.
#[derive(Debug)]
pub(crate) enum Cause {
    /// The culprit has a fault.
    Fault,
    Limit(Limit),
    Error(Error),
}

pub(crate) struct World<'w> {
    pub(crate) bytecode: &'w Verified,
    pub(crate) order: Order,
    pub(crate) limits: Limits,
    /// Instructions log what they destroy.
    pub(crate) logs: bool,
    /// A search picks the schedule, so advice is a scheduling point too.
    pub(crate) searches: bool,
    /// Where full chunks of stacks go. With none, a process keeps its whole history.
    pub(crate) stacks: Option<&'w Store>,
    pub(crate) turns: Option<&'w Store>,
    /// If there is one, new chunks go here instead, and the other two stores are only read.
    pub(crate) scratch: Option<Store>,
    pub(crate) interrupt: Option<&'w AtomicBool>,
    pub(crate) output: Option<Mutex<&'w mut (dyn Write + Send)>>,
    /// The output, for a driver that takes it back when it steps back.
    pub(crate) transcript: Option<Mutex<Vec<u8>>>,
    /// Output stays in memory, and counts against the limit.
    pub(crate) keeps_output: bool,
    pub(crate) output_stamp: AtomicI64,
    unflushed: AtomicBool,
    halting: AtomicBool,
    cause: Mutex<Option<Cause>>,
    pub(crate) memory: CachePadded<Budget>,
    pub(crate) processes: CachePadded<Budget>,
    pub(crate) ticks: CachePadded<Budget>,
    pub(crate) sleepers: Sleepers,
    /// The outermost variables: their last values going forward, their first going backward.
    pub(crate) results: Mutex<BTreeMap<u32, (String, Datum)>>,
    /// By line.
    pub(crate) warnings: Mutex<BTreeMap<u32, (SourceLocation, String)>>,
}

impl<'w> World<'w> {
    pub(crate) fn new(bytecode: &'w Verified, order: Order, limits: Limits) -> Self {
        World {
            bytecode,
            order,
            limits,
            logs: false,
            searches: false,
            transcript: None,
            stacks: None,
            turns: None,
            scratch: None,
            interrupt: None,
            output: None,
            keeps_output: false,
            output_stamp: AtomicI64::new(0),
            unflushed: AtomicBool::new(false),
            halting: AtomicBool::new(false),
            cause: Mutex::new(None),
            memory: Budget::new(limits.memory).into(),
            processes: Budget::new(limits.processes.saturating_sub(1)).into(),
            ticks: Budget::new(limits.ticks).into(),
            sleepers: Sleepers::new(!bytecode.pars.is_empty()),
            results: Mutex::default(),
            warnings: Mutex::default(),
        }
    }

    /// Asks every process to halt at its next tick or shared access. The first cause stands,
    /// and then the answer is true, except that an error overrides a mere end of the run.
    pub(crate) fn halt(&self, cause: Cause) -> bool {
        self.halting.store(true, Relaxed);
        let mut first = self.cause.lock();
        let stands = match (&*first, &cause) {
            (None, _) => true,
            (Some(Cause::Error(_)), _) => false,
            (Some(_), cause) => matches!(cause, Cause::Error(_)) && self.order != Order::Given,
        };
        if stands {
            *first = Some(cause);
        }
        stands
    }

    /// Calls a halt off, and gives its cause.
    pub(crate) fn resume(&self) -> Option<Cause> {
        self.halting.store(false, Relaxed);
        self.cause.lock().take()
    }

    #[inline(always)]
    pub(crate) fn is_halting(&self) -> bool {
        self.halting.load(Relaxed)
    }

    /// Looks for an interrupt, and tells whether to halt.
    pub(crate) fn poll(&self) -> bool {
        if !self.is_halting() && self.interrupt.is_some_and(|flag| flag.load(Relaxed)) {
            self.halt(Cause::Limit(Limit::Interrupt));
        }
        self.is_halting()
    }

    pub(crate) fn cause(&self) -> parking_lot::MutexGuard<'_, Option<Cause>> {
        self.cause.lock()
    }

    pub(crate) fn out_of_memory(&self) -> Fault {
        Fault::Limit(Limit::Memory(self.limits.memory))
    }

    /// Writes a line of output. `inside` runs within the same step.
    pub(crate) fn print(&self, line: &[u8], inside: impl FnOnce()) {
        let mut output = self.output.as_ref().map(Mutex::lock);
        inside();
        self.transcript.iter().for_each(|transcript| transcript.lock().extend(line));
        if output.as_mut().is_some_and(|output| output.write_all(line).is_err()) {
            self.halt(Cause::Limit(Limit::Output));
        }
        self.unflushed.store(true, Relaxed);
        if self.keeps_output {
            self.charge(line.len());
        }
    }

    pub(crate) fn has_printed(&self) -> bool {
        self.unflushed.load(Relaxed)
    }

    pub(crate) fn exhaust(&self) {
        self.halt(Cause::Limit(Limit::Memory(self.limits.memory)));
    }

    /// Shows what a long run has printed so far.
    pub(crate) fn flush(&self) {
        if self.unflushed.load(Relaxed)
            && self.unflushed.swap(false, Relaxed)
            && self.output.as_ref().is_some_and(|output| output.lock().flush().is_err())
        {
            self.halt(Cause::Limit(Limit::Output));
        }
    }

    /// The output has a stamp like any shared cell, and no value to speak of.
    pub(crate) fn output_cell(&self) -> Cell<'_> {
        static NOTHING: AtomicI64 = AtomicI64::new(0);
        Cell { value: &NOTHING, stamp: &self.output_stamp }
    }

    fn chunk(&self, store: Option<&Store>, id: u64, into: &mut Vec<u8>) -> bool {
        let scratch = self.scratch.as_ref().filter(|_| id & SCRATCH != 0);
        let (store, id) = if scratch.is_some() { (scratch, id - SCRATCH) } else { (store, id) };
        let store = store.ok_or_else(|| Error::damaged("a chunk is missing"));
        let result = store.and_then(|store| store.get_any(id, into));
        result.map_err(|error| self.halt(Cause::Error(error))).is_ok()
    }
}

impl Archive for World<'_> {
    fn takes_chunks(&self) -> bool {
        self.stacks.is_some() || self.scratch.is_some()
    }

    fn put(&self, chunk: &[u8]) -> u64 {
        let store = self.scratch.as_ref().or(self.stacks).expect("only a recording run has chunks");
        match store.put(chunk) {
            Ok((id, bytes)) => {
                if store.is_in_memory() {
                    self.charge(bytes);
                }
                if self.scratch.is_some() { id | SCRATCH } else { id }
            }
            Err(error) => {
                self.halt(Cause::Error(Error::Io(error)));
                0
            }
        }
    }

    fn stack_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool {
        self.chunk(self.stacks, id, into)
    }

    fn turn_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool {
        self.chunk(self.turns, id, into)
    }

    fn charge(&self, bytes: usize) {
        if !self.memory.overdraw(bytes as u64) {
            self.exhaust();
        }
    }

    fn damaged(&self, reason: &str) {
        if !self.is_halting() {
            self.halt(Cause::Error(Error::damaged(reason)));
        }
    }
}
