//! What a handler can see and do while process 0 stands at a mark.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::root_turns::RootTurns;
use super::rope::{Piece, Rope};
use super::tracker::{AwaitedEnd, LINE, Tracker};
use crate::bytecode::{Pc, Slot};
use crate::history::TurnEntry;
use crate::process::{Process, World};
use crate::schedule::SLICE;

/// A rough size for the log of one branch, in bytes.
const ENTRY_BYTES: usize = 64;

/// The ticks of a run: those that it executed, and those of the stretches that it skipped.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steps {
    pub executed: u64,
    pub reused: u64,
}

/// What a tracked run keeps beside its processes.
pub(super) struct TrackedRun {
    pub(super) tracker: Tracker,
    pub(super) rope: Rope,
    pub(super) turns: RootTurns,
    pub(super) steps: Steps,
}

/// A tracked run while process 0 stands at a mark.
pub struct Paused<'a, 'w> {
    pub(super) process: &'a mut Process,
    pub(super) world: &'a World<'w>,
    pub(super) run: &'a mut TrackedRun,
}

/// A word outside the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarAddress {
    Stack(usize),
    /// The last index stored to, which the next one is logged against.
    Index,
    /// The stamp of the output.
    Output,
}

/// How far the run had got at some pause.
#[derive(Clone, Copy)]
pub struct Counters {
    /// The ticks of all processes, whether executed or reused.
    pub steps: u64,
    /// The ticks of process 0 alone.
    ticks: u64,
    checksum: i64,
    /// The lengths of the rope, of the output and of the turns of process 0.
    pieces: usize,
    output: usize,
    turns: usize,
}

/// What a stretch of a run left behind, apart from memory: its history and its output.
pub struct Effects {
    pub steps: u64,
    /// The ticks of process 0 alone.
    ticks: u64,
    checksum: i64,
    pieces: Box<[Piece]>,
    output: Box<[u8]>,
    turns: Box<[TurnEntry]>,
}

impl Effects {
    /// Roughly the memory that the effects take.
    pub fn bytes(&self) -> usize {
        let turns: usize = self.turns.iter().map(TurnEntry::size).sum();
        size_of_val(&*self.pieces) + self.output.len() + turns
    }

    /// Whether the stretch ran a `par`.
    pub fn forks(&self) -> bool {
        !self.turns.is_empty()
    }
}

impl ScalarAddress {
    /// What a tagged word points to, if that is in the stack.
    pub fn pointed_to(word: i64) -> Option<ScalarAddress> {
        let is_stack_pointer = word < 0 && word & 1 == 1;
        is_stack_pointer.then_some(ScalarAddress::Stack(!(word >> 1) as usize))
    }
}

/// Reading and writing the state of process 0.
impl Paused<'_, '_> {
    /// The number of frames.
    pub fn depth(&self) -> usize {
        self.process.memory.frames().len()
    }

    /// The position and the base of a frame, counted from the outermost.
    pub fn frame(&self, index: usize) -> (Pc, usize) {
        let frames = self.process.memory.frames();
        let pc = frames.get(index + 1).map_or(self.process.pc(), |callee| callee.site);
        (pc, frames[index].base as usize)
    }

    /// The frame that is so many static links away.
    pub fn enclosing(&self, hops: u32) -> (Pc, usize) {
        self.frame(self.process.memory.link(hops).index())
    }

    /// The address of a slot of the running frame.
    pub fn slot(&self, slot: Slot) -> ScalarAddress {
        ScalarAddress::Stack((self.process.memory.base() + slot) as usize)
    }

    pub fn get(&self, address: ScalarAddress) -> i64 {
        match address {
            ScalarAddress::Stack(index) => self.process.memory.stack()[index].load(Relaxed),
            ScalarAddress::Index => self.process.log.index,
            ScalarAddress::Output => self.world.printer.stamp.load(Relaxed),
        }
    }

    pub fn set(&mut self, address: ScalarAddress, word: i64) {
        match address {
            ScalarAddress::Stack(index) => self.process.memory.stack()[index].store(word, Relaxed),
            ScalarAddress::Index => self.process.log.index = word,
            ScalarAddress::Output => self.world.printer.stamp.store(word, Relaxed),
        }
    }

    pub fn heap(&self) -> &[AtomicI64] {
        &self.process.memory.heap
    }

    /// A copy of the [`LINE`] words of the heap that start at `address`.
    #[inline]
    pub fn line(&self, address: usize) -> [i64; LINE] {
        self.process.memory.line(address)
    }

    /// Makes the heap at least so long, if the limit allows.
    pub fn grow_heap(&mut self, words: usize) -> bool {
        let missing = words.saturating_sub(self.heap().len()) as u64;
        let grown = self.process.memory.grow_heap(missing, &self.world.budgets).is_ok();
        self.run.tracker.fit(&self.process.memory);
        grown
    }
}

/// Where to pause next.
impl Paused<'_, '_> {
    /// Lets the run reach a piece of work so many times without pausing.
    pub fn skip(&mut self, work: u32, times: u32) {
        self.run.tracker.skips[work as usize] = times;
    }

    /// Makes the run pause at the end of a piece of work.
    pub fn await_end(&mut self, awaiting: AwaitedEnd) {
        self.run.tracker.awaiting = awaiting;
    }
}

/// Tracking a stretch. Stretches nest.
impl Paused<'_, '_> {
    /// The ticks so far, whether executed or reused.
    pub fn steps(&self) -> u64 {
        self.run.steps.executed + self.run.steps.reused
    }

    fn transcript(&self) -> impl std::ops::Deref<Target = Vec<u8>> {
        self.world.printer.transcript()
    }

    /// Begins a stretch.
    pub fn open(&mut self) -> Counters {
        self.run.tracker.open();
        let output = self.transcript().len();
        Counters {
            steps: self.steps(),
            ticks: self.process.ticks,
            checksum: self.process.log.checksum,
            pieces: self.run.rope.cut(self.process.log.stack.point()),
            output,
            turns: self.run.turns.len(),
        }
    }

    /// Shows `visit` each line that the innermost stretch has touched: its address, a mask of the
    /// touched words, and all its words as they were when the stretch began.
    pub fn lines(&self, visit: impl FnMut(usize, u32, &[i64; LINE])) {
        self.run.tracker.lines(visit)
    }

    pub fn line_count(&self) -> usize {
        self.run.tracker.line_count()
    }

    /// The regions that the innermost stretch has run, each `warn` with its first warning.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (u32, Option<&str>)> {
        self.run.tracker.regions()
    }

    /// Roughly the bytes that [`Paused::trace`] would copy.
    pub fn trace_bytes(&self, start: &Counters) -> usize {
        self.transcript().len() - start.output + ENTRY_BYTES * (self.run.turns.len() - start.turns)
    }

    /// The effects of the stretch that began at `start`. In that stretch, process 0 must have entered
    /// no atomic block, and made no choice and no object.
    pub fn trace(&mut self, start: &Counters) -> Effects {
        let log = &self.process.log;
        let output = self.transcript()[start.output..].into();
        Effects {
            steps: self.steps() - start.steps,
            ticks: self.process.ticks - start.ticks,
            checksum: log.checksum.wrapping_sub(start.checksum),
            pieces: self.run.rope.since(start.pieces, log.stack.point()).into(),
            output,
            turns: self.run.turns.since(start.turns).into(),
        }
    }

    /// Ends the innermost stretch, which began at `start`.
    pub fn close(&mut self, start: &Counters) {
        self.run.tracker.close();
        // Joining the pieces keeps the rope short.
        self.run.rope.since(start.pieces, self.process.log.stack.point());
    }
}

/// Skipping a stretch.
impl Paused<'_, '_> {
    /// Whether the run can take so many more ticks without meeting a limit, as far as is known.
    pub fn has_time_for(&self, steps: u64) -> bool {
        !self.world.poll() && steps.saturating_add(SLICE) <= self.world.budgets.ticks.left()
    }

    /// Counts the words of the mask, which starts at `address`, as touched. Call it before
    /// writing them.
    pub fn touch(&self, address: i64, mask: u32) {
        let tracker = &self.run.tracker;
        if !tracker.is_open() {
            return;
        }
        // The address need not be aligned, so the mask may straddle two lines.
        let first_line = address.div_euclid(LINE as i64);
        let wide_mask = u64::from(mask) << address.rem_euclid(LINE as i64);
        let line_masks = [wide_mask as u32, (wide_mask >> LINE) as u32];
        for (line, mask) in (first_line..).zip(line_masks) {
            if mask != 0 {
                tracker.touch_line(&self.process.memory, line as usize, mask);
            }
        }
    }

    /// Counts a region as run. If the region is a `warn`, its warning is given again.
    pub fn cover(&mut self, region: u32, warning: Option<(Pc, &str)>) {
        self.run.tracker.cover(region);
        if let Some((pc, message)) = warning {
            self.run.tracker.warn(|| message.into());
            let location = self.world.bytecode.site(pc).location;
            let mut warnings = self.world.warnings.lock();
            warnings.entry(location.line).or_insert_with(|| (location, message.into()));
        }
    }

    /// Adds the history, ticks and output of a stretch of an earlier run, as if it had just run.
    pub fn splice(&mut self, effects: &Effects) {
        let log = &mut self.process.log;
        self.run.rope.splice(&effects.pieces, log.stack.point());
        self.run.turns.splice(&effects.turns);
        self.run.steps.reused += effects.steps;
        log.checksum = log.checksum.wrapping_add(effects.checksum);
        self.process.ticks += effects.ticks;
        self.world.budgets.spend_ticks(effects.steps);
        if !effects.output.is_empty() {
            self.world.print(&effects.output, || ());
        }
    }
}
