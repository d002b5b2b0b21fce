//! What a handler can see and do while process 0 stands at a mark.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::rope::{Piece, Rope};
use super::tracker::{AwaitedEnd, LINE, Tracker};
use crate::bytecode::{Pc, Slot};
use crate::history::TurnLog;
use crate::process::{Process, World};
use crate::schedule::SLICE;

/// The ticks of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steps {
    pub executed: u64,
    pub reused: u64,
}

/// What a tracked run keeps beside its processes.
pub(super) struct TrackedRun {
    pub(super) tracker: Tracker,
    pub(super) rope: Rope,
    /// The turns of the children of process 0, which has none of its own.
    pub(super) branches: Vec<TurnLog>,
    pub(super) steps: Steps,
}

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
    /// Of all processes, whether executed or reused.
    pub steps: u64,
    ticks: u64,
    checksum: i64,
    pieces: usize,
    output: usize,
    branches: usize,
}

/// What a stretch of a run left behind, apart from memory: its history and its output.
pub struct Effects {
    pub steps: u64,
    ticks: u64,
    checksum: i64,
    pieces: Box<[Piece]>,
    output: Box<[u8]>,
    branches: Box<[TurnLog]>,
}

impl Effects {
    pub fn bytes(&self) -> usize {
        let turns: usize = self.branches.iter().map(TurnLog::size).sum();
        size_of_val(&*self.pieces) + self.output.len() + turns
    }

    pub fn forks(&self) -> bool {
        !self.branches.is_empty()
    }
}

impl ScalarAddress {
    /// What a word with a tag points to, if that is in the stack.
    pub fn pointed_to(word: i64) -> Option<ScalarAddress> {
        (word < 0 && word & 1 == 1).then_some(ScalarAddress::Stack(!(word >> 1) as usize))
    }
}

/// The state.
impl Paused<'_, '_> {
    /// The number of frames.
    pub fn depth(&self) -> usize {
        self.process.memory.frames().len()
    }

    /// The position and the base of a frame, counted from the outermost.
    pub fn frame(&self, index: usize) -> (Pc, usize) {
        let frames = self.process.memory.frames();
        (
            frames.get(index + 1).map_or(self.process.pc(), |callee| callee.site),
            frames[index].base as usize,
        )
    }

    /// The frame that is so many static links away.
    pub fn enclosing(&self, hops: u32) -> (Pc, usize) {
        self.frame(self.process.memory.link(hops).index())
    }

    pub fn slot(&self, slot: Slot) -> ScalarAddress {
        ScalarAddress::Stack((self.process.memory.base() + slot) as usize)
    }

    pub fn get(&self, spot: ScalarAddress) -> i64 {
        match spot {
            ScalarAddress::Stack(index) => self.process.memory.stack()[index].load(Relaxed),
            ScalarAddress::Index => self.process.log.index,
            ScalarAddress::Output => self.world.printer.stamp.load(Relaxed),
        }
    }

    pub fn set(&mut self, spot: ScalarAddress, word: i64) {
        match spot {
            ScalarAddress::Stack(index) => self.process.memory.stack()[index].store(word, Relaxed),
            ScalarAddress::Index => self.process.log.index = word,
            ScalarAddress::Output => self.world.printer.stamp.store(word, Relaxed),
        }
    }

    pub fn heap(&self) -> &[AtomicI64] {
        &self.process.memory.heap
    }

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
    /// Has a piece of work reached so many times with no pause.
    pub fn skip(&mut self, work: u32, times: u32) {
        self.run.tracker.skips[work as usize] = times;
    }

    pub fn await_end(&mut self, awaiting: AwaitedEnd) {
        self.run.tracker.awaiting = awaiting;
    }
}

/// Tracking a stretch. Stretches nest.
impl Paused<'_, '_> {
    pub fn steps(&self) -> u64 {
        self.run.steps.executed + self.run.steps.reused
    }

    fn transcript(&self) -> impl std::ops::Deref<Target = Vec<u8>> {
        self.world.printer.transcript()
    }

    pub fn open(&mut self) -> Counters {
        self.run.tracker.open();
        let (log, output) = (&self.process.log, self.transcript().len());
        let (pieces, branches) = (self.run.rope.cut(log.stack.point()), self.run.branches.len());
        Counters {
            steps: self.steps(),
            ticks: self.process.ticks,
            checksum: log.checksum,
            pieces,
            output,
            branches,
        }
    }

    /// Shows `visit` each line that the innermost stretch has touched: its address, a mask of the
    /// words, and what they all were.
    pub fn lines(&self, visit: impl FnMut(usize, u32, &[i64; LINE])) {
        self.run.tracker.lines(visit)
    }

    pub fn line_count(&self) -> usize {
        self.run.tracker.line_count()
    }

    /// The regions that it has run, and the first warning of each that is a `warn`.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (u32, Option<&str>)> {
        self.run.tracker.regions()
    }

    /// Roughly the bytes of its trace.
    pub fn trace_bytes(&self, start: &Counters) -> usize {
        self.transcript().len() - start.output + 64 * (self.run.branches.len() - start.branches)
    }

    pub fn trace(&mut self, start: &Counters) -> Effects {
        let (log, output) = (&self.process.log, self.transcript()[start.output..].into());
        Effects {
            steps: self.steps() - start.steps,
            ticks: self.process.ticks - start.ticks,
            checksum: log.checksum.wrapping_sub(start.checksum),
            pieces: self.run.rope.since(start.pieces, log.stack.point()).into(),
            output,
            branches: self.run.branches[start.branches..].into(),
        }
    }

    pub fn close(&mut self, start: &Counters) {
        self.run.tracker.close();
        self.run.rope.since(start.pieces, self.process.log.stack.point());
    }
}

/// Skipping a stretch.
impl Paused<'_, '_> {
    /// Whether the run is to go on for so many steps, as far as is known.
    pub fn has_time_for(&self, steps: u64) -> bool {
        !self.world.poll() && steps.saturating_add(SLICE) <= self.world.budgets.ticks.left()
    }

    /// Counts the words of the mask, which starts at `address`, as touched. It comes before they
    /// are written.
    pub fn touch(&self, address: i64, mask: u32) {
        let (tracker, line) = (&self.run.tracker, address.div_euclid(LINE as i64));
        let both = u64::from(mask) << address.rem_euclid(LINE as i64);
        for (line, mask) in [(line, both as u32), (line + 1, (both >> 32) as u32)] {
            if mask != 0 && tracker.is_open() {
                tracker.touch_line(&self.process.memory, line as usize, mask);
            }
        }
    }

    /// Counts a region as run. If it is the `warn` at a position, that gives its warning.
    pub fn cover(&mut self, region: u32, warning: Option<(Pc, &str)>) {
        self.run.tracker.cover(region);
        if let Some((pc, message)) = warning {
            self.run.tracker.warn(|| message.into());
            let location = self.world.bytecode.site(pc).location;
            self.world
                .warnings
                .lock()
                .entry(location.line)
                .or_insert_with(|| (location, message.into()));
        }
    }

    pub fn splice(&mut self, trace: &Effects) {
        let (log, world) = (&mut self.process.log, self.world);
        self.run.rope.splice(&trace.pieces, log.stack.point());
        self.run.branches.extend_from_slice(&trace.branches);
        self.run.steps.reused += trace.steps;
        log.checksum = log.checksum.wrapping_add(trace.checksum);
        self.process.ticks += trace.ticks;
        world.budgets.spend_ticks(trace.steps);
        if !trace.output.is_empty() {
            world.print(&trace.output, || ());
        }
    }
}
