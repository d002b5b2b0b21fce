//! What the processes of one run have in common.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crossbeam_utils::CachePadded;
use parking_lot::{Mutex, MutexGuard};

use super::machine::Machine;
use super::output::Printer;
use crate::bytecode::SourceLocation;
use crate::history::{Archive, Attic, Error, Store, Writer};
use crate::limits::{Budgets, Limit, Limits};
use crate::memory::{Datum, Image};

/// Marks the id of a chunk in the scratch store.
const SCRATCH: u64 = 1 << 54;

/// What a run does about history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// It keeps none.
    Plain,
    /// Each process notes its turns, and no more.
    Light,
    /// Each process notes its turns, and logs what its instructions destroy.
    Record,
    /// Each process keeps to the turns of a recording, forward or backward.
    Follow,
    /// Each process keeps to the turns of a recording, and logs what its instructions destroy.
    Rebuild,
}

impl Mode {
    /// Whether instructions log what they destroy.
    #[inline(always)]
    pub(crate) fn logs(self) -> bool {
        matches!(self, Mode::Record | Mode::Rebuild)
    }

    /// Whether processes note their turns and decisions.
    #[inline(always)]
    pub(crate) fn notes_turns(self) -> bool {
        matches!(self, Mode::Light | Mode::Record)
    }

    /// Whether a recording, and not the schedule, decides the order of shared accesses.
    #[inline(always)]
    pub(crate) fn follows_turns(self) -> bool {
        matches!(self, Mode::Follow | Mode::Rebuild)
    }
}

/// Where the chunks of history are. With no store to write to, a process keeps all its history.
#[derive(Default)]
pub(crate) struct Stores<'w> {
    /// Chunks of stacks are read from here. Without a scratch store, all new chunks go here.
    pub(crate) stacks: Option<&'w Store>,
    /// Chunks of turns are read from here.
    pub(crate) turns: Option<&'w Store>,
    /// If there is one, new chunks go here, and the other two stores are only read.
    pub(crate) scratch: Option<Store>,
    /// If there is one, new chunks go to the store of stacks through this.
    pub(crate) writer: Option<&'w Writer<'w>>,
    /// The run goes forward only.
    pub(crate) only_grow: bool,
    /// A search has this in place of all three.
    pub(crate) attic: Option<Mutex<Attic>>,
}

impl<'w> Stores<'w> {
    /// One store for everything.
    pub(crate) fn only(store: &'w Store) -> Stores<'w> {
        Stores { stacks: Some(store), turns: Some(store), ..Stores::default() }
    }

    pub(crate) fn for_search() -> Stores<'w> {
        Stores { attic: Some(Mutex::default()), ..Stores::default() }
    }
}

/// Why the processes are halting.
#[derive(Debug)]
pub(crate) enum Cause {
    /// A process has a fault.
    Fault,
    Limit(Limit),
    Error(Error),
}

pub(crate) struct World<'w> {
    pub(crate) bytecode: &'w Image,
    pub(crate) mode: Mode,
    pub(crate) budgets: Budgets,
    pub(crate) stores: Stores<'w>,
    pub(crate) printer: Printer<'w>,
    /// The number of processes that sleep in a wait queue. While it is 0, nobody needs waking.
    pub(crate) sleepers: CachePadded<AtomicUsize>,
    /// The outermost variables, by their index: their last values going forward, and their first
    /// going backward.
    pub(crate) results: Mutex<BTreeMap<u32, (String, Datum)>>,
    /// The first warning of each line.
    pub(crate) warnings: Mutex<BTreeMap<u32, (SourceLocation, String)>>,
    interrupt: Option<&'w AtomicBool>,
    halting: AtomicBool,
    cause: Mutex<Option<Cause>>,
}

impl<'w> World<'w> {
    pub(crate) fn new(
        machine: Machine<'w>,
        mode: Mode,
        stores: Stores<'w>,
        printer: Printer<'w>,
    ) -> Self {
        let mut budgets = if mode.follows_turns() {
            Budgets::for_recording(machine.limits)
        } else {
            Budgets::new(machine.limits)
        };
        budgets.uncounted_frames += u64::from(machine.bytecode.language.has_main_method());
        World {
            bytecode: machine.bytecode,
            mode,
            budgets,
            stores,
            printer,
            sleepers: CachePadded::default(),
            results: Mutex::default(),
            warnings: Mutex::default(),
            interrupt: machine.interrupt,
            halting: AtomicBool::new(false),
            cause: Mutex::new(None),
        }
    }

    #[inline(always)]
    pub(crate) fn limits(&self) -> &Limits {
        &self.budgets.limits
    }

    #[inline(always)]
    pub(crate) fn has_sleepers(&self) -> bool {
        self.sleepers.load(SeqCst) > 0
    }

    /// Takes out the values of the outermost variables.
    pub(crate) fn take_results(&self) -> Vec<(String, Datum)> {
        std::mem::take(&mut *self.results.lock()).into_values().collect()
    }

    /// Writes a line of output. No other line can come between `first` and this one.
    pub(crate) fn print(&self, line: &[u8], first: impl FnOnce()) {
        if self.printer.write(line, first).is_err() {
            self.halt(Cause::Limit(Limit::Output));
        }
        if self.printer.is_kept {
            self.charge(line.len());
        } else if self.printer.is_overfull() {
            self.run_out_of_memory();
        }
    }

    /// Shows what a long run has printed so far.
    pub(crate) fn flush(&self) {
        if self.printer.flush().is_err() {
            self.halt(Cause::Limit(Limit::Output));
        }
    }
}

/// Halting.
impl World<'_> {
    /// Asks every process to halt at its next tick or shared access, and tells whether `cause` is
    /// now the reason. The first cause stands, unless a recording could then not be written: that
    /// matters more than how the run ended.
    pub(crate) fn halt(&self, cause: Cause) -> bool {
        self.halting.store(true, Relaxed);
        let mut first = self.cause.lock();
        let stands = match *first {
            None => true,
            Some(Cause::Error(_)) => false,
            Some(_) => matches!(cause, Cause::Error(_)) && !self.mode.follows_turns(),
        };
        if stands {
            *first = Some(cause);
        }
        stands
    }

    /// Halts the run at the memory limit.
    pub(crate) fn run_out_of_memory(&self) {
        self.halt(Cause::Limit(self.budgets.memory_limit()));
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

    pub(crate) fn cause(&self) -> MutexGuard<'_, Option<Cause>> {
        self.cause.lock()
    }

    /// Fails if an error or a limit has cut the run short.
    pub(crate) fn check_undisturbed(&self) -> Result<(), Error> {
        match self.cause().take() {
            Some(Cause::Error(error)) => Err(error),
            Some(Cause::Limit(limit)) => Err(Error::Limit(limit)),
            Some(Cause::Fault) | None => Ok(()),
        }
    }

    /// Stacks that are built for a recording may also take as much as it does, so that each one that
    /// has them can be opened.
    fn check_disk(&self, temporary: &Store) {
        let recording = self.stores.turns.filter(|_| self.mode.follows_turns());
        let limit = self.limits().disk;
        if temporary.length() > limit.saturating_add(recording.map_or(0, Store::length)) {
            self.halt(Cause::Limit(Limit::Disk(limit)));
        }
    }

    /// Ends the run, and gives an id that will do until then.
    fn lose_chunk(&self, error: std::io::Error) -> u64 {
        self.halt(Cause::Error(Error::Io(error)));
        0
    }

    /// Changes the attic, and counts what it then holds against the memory limit.
    fn with_attic<T>(&self, attic: &Mutex<Attic>, change: impl FnOnce(&mut Attic) -> T) -> T {
        let mut attic = attic.lock();
        self.budgets.memory.give_back(attic.bytes() as u64);
        let result = change(&mut attic);
        self.charge(attic.bytes());
        result
    }

    fn read_chunk(&self, store: Option<&Store>, id: u64, into: &mut Vec<u8>) -> bool {
        if let Some(attic) = &self.stores.attic
            && self.with_attic(attic, |attic| attic.take(id, into))
        {
            return true;
        }
        let result = match (&self.stores.scratch, store) {
            (Some(scratch), _) if id & SCRATCH != 0 => scratch.get_any(id - SCRATCH, into),
            (_, Some(store)) => store.get_any(id, into),
            (_, None) => Err(Error::damaged("a chunk is missing")),
        };
        let Err(error) = result else { return true };
        self.halt(Cause::Error(error));
        false
    }
}

impl Archive for World<'_> {
    fn takes_chunks(&self) -> bool {
        self.stores.stacks.is_some() || self.stores.scratch.is_some() || self.stores.attic.is_some()
    }

    fn only_grows(&self) -> bool {
        self.stores.only_grow
    }

    fn put(&self, chunk: &[u8]) -> u64 {
        if let Some(attic) = &self.stores.attic {
            return self.with_attic(attic, |attic| attic.put(chunk));
        }
        if let Some(writer) = self.stores.writer {
            return writer.put(chunk).unwrap_or_else(|error| self.lose_chunk(error));
        }
        let scratch = self.stores.scratch.as_ref();
        let store = scratch.or(self.stores.stacks).expect("only a run with a store has chunks");
        match store.put(chunk) {
            Ok((id, bytes)) => {
                if store.is_in_memory() {
                    self.charge(bytes);
                } else if store.is_temporary() {
                    self.check_disk(store);
                }
                if scratch.is_some() { id | SCRATCH } else { id }
            }
            Err(error) => self.lose_chunk(error),
        }
    }

    fn settle(&self, id: u64) -> u64 {
        let Some(writer) = self.stores.writer else { return id };
        writer.offset(id).unwrap_or_else(|error| self.lose_chunk(error))
    }

    fn stack_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool {
        self.read_chunk(self.stores.stacks, self.settle(id), into)
    }

    fn turn_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool {
        self.read_chunk(self.stores.turns, self.settle(id), into)
    }

    fn charge(&self, bytes: usize) {
        if !self.budgets.memory.overdraw(bytes as u64) {
            self.run_out_of_memory();
        }
    }

    fn damaged(&self, reason: &str) {
        if !self.is_halting() {
            self.halt(Cause::Error(Error::damaged(reason)));
        }
    }
}
