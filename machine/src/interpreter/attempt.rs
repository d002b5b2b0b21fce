//! Trying an atomic block, and undoing it by the inverted code if it cannot go on.
//!
//! An attempt runs on the recording interpreter whatever the run's mode, and
//! [claims](crate::memory::Claims) the cells that it touches. If it comes to an `await`, a `lock` or a
//! `wait` that cannot go on, it runs backward to the block's start and tries its next choice. With no
//! choice left, the process sleeps until one of those cells is written. An attempt that was undone
//! leaves no history, output or ticks.

use super::code::{Code, Decoding};
use super::handlers::{Op, run_backward, run_recording};
use super::heap::{finish_frees, wake_all};
use super::slice::{Driver, Slice, Stop};
use crate::bytecode::{Inverse, Pc, Verified};
use crate::history::Error;
use crate::limits::Limit;
use crate::memory::{Awaited, Fault, Usage};
use crate::process::{
    Cause, ChoiceOrder, Mode, Obstruction, Process, Transaction, Wait, WaitKey, World,
};

/// With no limit on ticks, the most that the attempts at one block may take together. A block that
/// never ends must not keep its cells from the other processes for ever.
const MOST_TICKS: u64 = 10_000_000;

/// Ticks between two looks at whether the run is interrupted or halting.
const TICKS_PER_POLL: u64 = 1 << 13;

/// Starting an attempt counts as so many ticks, so that a vast range of choices comes to an end too.
const ATTEMPT_TICKS: u64 = 8;

/// A report names no more locations than this that a blocked process has read.
const MOST_READS: usize = 12;

/// A report looks at only so many uses of each attempt, since it compares each with all before it.
const MOST_USES: usize = 4 * MOST_READS;

/// How the attempts at a block have come out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// The process stands in front of the block's end.
    Passes,
    /// The process stands inside the block, with a fault.
    Fails,
    /// No way is left. As with the next two, the process stands in front of the block.
    Blocks,
    ReachesLimit(Limit),
    /// The run is halting.
    Halts,
}

pub(crate) struct BlockEngine {
    recording: Code<Op>,
    backward: Code<Inverse>,
}

/// The attempts at the block that a process stands in front of. They hold their cells until
/// [`Trial::abandon`] or a commit.
pub(crate) struct Trial<'a, 'w> {
    engine: &'a BlockEngine,
    pub(crate) process: &'a mut Process,
    world: &'a World<'w>,
    start: Pc,
    start_ticks: u64,
    had_progressed: bool,
    /// What is left of the ticks for all attempts, and the limit to name when they run out.
    ticks_left: u64,
    tick_limit: u64,
}

impl BlockEngine {
    /// `None` if the program has no atomic block.
    pub(crate) fn new(bytecode: &Verified) -> Option<BlockEngine> {
        bytecode.features.atomic_blocks.then(|| BlockEngine {
            recording: Code::forward(bytecode, Decoding::Recording, &[]),
            backward: Code::backward(bytecode, Decoding::Recording),
        })
    }

    /// Gets ready to try a block whose first choices are `preset`. `ticks_left` is what the run's
    /// limit leaves.
    #[inline]
    pub(crate) fn trial<'a, 'w>(
        &'a self,
        process: &'a mut Process,
        world: &'a World<'w>,
        ticks_left: u64,
        preset: &[i64],
        order: ChoiceOrder,
    ) -> Trial<'a, 'w> {
        let transaction = process.transaction();
        transaction.is_attempt = true;
        transaction.notes_uses = false;
        transaction.claims.clear();
        transaction.awaited_values.clear();
        transaction.choices.reset(preset, order);
        let (ticks_left, tick_limit) = match world.limits().ticks {
            u64::MAX => (MOST_TICKS, MOST_TICKS),
            limit => (ticks_left, limit),
        };
        let start = process.pc();
        Trial {
            engine: self,
            start,
            start_ticks: process.ticks,
            had_progressed: process.has_progressed,
            process,
            world,
            ticks_left,
            tick_limit,
        }
    }

    /// Takes a process through the block that it stands in front of. If it does not get through, this
    /// gives the reason to stop.
    #[inline(never)]
    pub(super) fn run(&self, process: &mut Process, slice: &mut Slice) -> Result<(), Stop> {
        let world = slice.world;
        let is_search = slice.driver == Driver::Search;
        let order = ChoiceOrder::Random(process.random.word());
        // A search has tried the way that it presets, within the ticks that it had left.
        let ticks_left = if is_search { u64::MAX } else { world.budgets.ticks.left() };
        let mut trial = self.trial(process, world, ticks_left, slice.preset, order);
        trial.transaction().notes_uses = is_search;
        let verdict = trial.first_way(|_| ());
        let commits = match verdict {
            // Another block may have failed half-way, and this one have seen that.
            Verdict::Passes => !world.is_halting(),
            // A failure must halt the others before they can see half of the block.
            Verdict::Fails => is_search || world.halt(Cause::Fault),
            Verdict::Blocks | Verdict::ReachesLimit(_) | Verdict::Halts => false,
        };
        if commits {
            trial.commit(slice);
            if verdict == Verdict::Passes {
                return Ok(());
            } else if !is_search {
                process.blame();
            }
            return Err(Stop::Halted);
        }
        trial.abandon();
        // A process that waits for a lock may have seen it taken by an attempt.
        wake_awaited_values(process.transaction(), slice);
        Err(match verdict {
            Verdict::Blocks => process.block(Wait::Block),
            Verdict::ReachesLimit(limit) => process.fail(Fault::Limit(limit)),
            Verdict::Passes | Verdict::Fails | Verdict::Halts => Stop::Halted,
        })
    }

    /// Finds out what keeps a process from getting through the block that it stands in front of, and
    /// leaves that in its transaction for the report. No other process may be running.
    pub(crate) fn explain(&self, process: &mut Process, world: &World) {
        let mut trial = self.trial(process, world, u64::MAX, &[], ChoiceOrder::Ascending);
        trial.transaction().notes_uses = true;
        let mut obstruction = Obstruction { pc: Pc::MAX, reads: Vec::new(), locations: Vec::new() };
        let verdict = trial.first_way(|stopped| {
            obstruction.pc = obstruction.pc.min(stopped.pc());
            let transaction = stopped.transaction.as_ref().expect("it is in a block");
            let uses = transaction.uses.all();
            for (position, used) in uses.iter().enumerate().take(MOST_USES) {
                let location = used.access.location;
                // A later use may show a value that the attempt itself has written.
                let is_first =
                    uses[..position].iter().all(|earlier| earlier.access.location != location);
                // What the attempt has made goes with it, and has another name in each run.
                let is_hidden = location.object().is_some_and(|object| {
                    object.is_predefined(world.bytecode) || transaction.made.contains(&object)
                });
                if is_first
                    && !is_hidden
                    && used.access.kind.reads()
                    && obstruction.reads.len() < MOST_READS
                {
                    let read = (stopped.access_name(&used.access, world.bytecode), used.old);
                    if !obstruction.reads.contains(&read) {
                        obstruction.reads.push(read);
                        obstruction.locations.push(location);
                    }
                }
            }
        });
        trial.abandon();
        process.wait = Some(Wait::Block);
        process.transaction().obstruction =
            Some(obstruction).filter(|_| verdict == Verdict::Blocks);
    }
}

impl Trial<'_, '_> {
    #[inline]
    pub(crate) fn transaction(&mut self) -> &mut Transaction {
        self.process.transaction()
    }

    /// Tries one way after another, until one passes or fails. `on_blocked` sees each attempt that
    /// cannot go on, before that is undone.
    #[inline]
    pub(crate) fn first_way(&mut self, mut on_blocked: impl FnMut(&Process)) -> Verdict {
        loop {
            let verdict = match (self.attempt(), self.process.fault) {
                (Stop::Passed, _) => return Verdict::Passes,
                (Stop::Blocked, _) => {
                    on_blocked(self.process);
                    match self.move_on() {
                        Some(verdict) => verdict,
                        None => continue,
                    }
                }
                (Stop::Contended, _) if self.undo() => {
                    self.restart();
                    continue;
                }
                (Stop::OutOfFuel, _) => Verdict::ReachesLimit(Limit::Steps(self.tick_limit)),
                (_, Some(Fault::Limit(limit))) => Verdict::ReachesLimit(limit),
                (_, Some(_)) => return Verdict::Fails,
                (_, None) => Verdict::Halts,
            };
            self.undo();
            return verdict;
        }
    }

    /// Like [`Trial::first_way`], for the ways after one that has passed or failed.
    pub(crate) fn next_way(&mut self, on_blocked: impl FnMut(&Process)) -> Verdict {
        self.move_on().unwrap_or_else(|| self.first_way(on_blocked))
    }

    /// Undoes the current attempt and goes on to the next way. It gives a verdict only if it cannot.
    fn move_on(&mut self) -> Option<Verdict> {
        if !self.undo() {
            return Some(Verdict::Halts);
        } else if !self.transaction().choices.advance() {
            return Some(Verdict::Blocks);
        }
        let Some(ticks_left) = self.ticks_left.checked_sub(ATTEMPT_TICKS) else {
            return Some(Verdict::ReachesLimit(Limit::Steps(self.tick_limit)));
        };
        self.ticks_left = ticks_left;
        self.world.poll().then_some(Verdict::Halts)
    }

    /// Runs from the block's start until something stops it.
    #[inline]
    fn attempt(&mut self) -> Stop {
        let transaction = self.transaction();
        if transaction.notes_uses {
            transaction.uses.clear();
            transaction.made.clear();
        }
        loop {
            let fuel = self.ticks_left.min(TICKS_PER_POLL);
            let mut slice = Slice { fuel, ..Slice::new(self.world) };
            let stop = run_recording(&self.engine.recording, self.process, &mut slice);
            self.ticks_left -= fuel - slice.fuel;
            if stop != Stop::OutOfFuel || self.ticks_left == 0 {
                return stop;
            } else if self.world.poll() {
                return Stop::Halted;
            }
        }
    }

    /// Runs back to the block's start, and tells whether that has worked. It can fail only for want
    /// of memory, and then the run is beyond recording.
    fn undo(&mut self) -> bool {
        if self.process.block_depth > 0 {
            self.process.fault = None;
            // A whole block counts as one access, so this slice yields at the block's start.
            let mut slice =
                Slice { fuel: self.process.ticks, accesses: 1, ..Slice::new(self.world) };
            let stop = run_backward::<false>(&self.engine.backward, self.process, &mut slice);
            if stop != Stop::Yield {
                self.world.halt(Cause::Error(Error::Limit(self.world.budgets.memory_limit())));
                return false;
            }
            self.process.jump(self.start, self.world.bytecode);
        }
        self.process.has_progressed = self.had_progressed;
        self.process.forget_lost_cells();
        self.give_back_references();
        let transaction = self.process.transaction();
        transaction.claims.forget_turns();
        self.world.budgets.memory.give_back(transaction.output.len() as u64);
        transaction.output.clear();
        true
    }

    /// Lets the run's next objects have the references of those that the attempt had made, as far as
    /// no later ones have been given out.
    fn give_back_references(&mut self) {
        if let (Some(heap), Some(transaction)) =
            (&self.process.shared_heap, &mut self.process.transaction)
        {
            transaction.unmade.retain(|reference| !heap.take_back(*reference));
        }
    }

    /// Starts afresh after another block was in the way.
    #[cold]
    fn restart(&mut self) {
        let mut transaction = self.release();
        let stamp_at = |address| self.process.stamp_at(address, self.world);
        transaction.claims.reacquire(stamp_at);
        transaction.choices.restart();
        self.process.transaction = Some(transaction);
    }

    /// Gives the cells back. The transaction is taken out of the process, for the caller to put back.
    #[inline]
    fn release(&mut self) -> Box<Transaction> {
        let transaction = self.process.transaction.take().expect("a trial has one");
        let stamp_at = |address| self.process.stamp_at(address, self.world);
        transaction.claims.release(stamp_at);
        transaction
    }

    /// Leaves the process in front of the block, and all as it was.
    pub(crate) fn abandon(mut self) {
        self.undo();
        let mut transaction = self.release();
        transaction.is_attempt = false;
        self.process.transaction = Some(transaction);
    }

    /// Makes the current attempt final: all of it, or as far as its fault.
    #[inline]
    fn commit(mut self, slice: &mut Slice) {
        let world = self.world;
        let output = &mut self.process.transaction().output;
        if !output.is_empty() {
            world.budgets.memory.give_back(output.len() as u64);
            world.print(output, || ());
            output.clear();
        }
        let Transaction { freed, has_lost_cells, .. } = self.process.transaction();
        let loses_cells = *has_lost_cells || !freed.is_empty();
        let heap = if loses_cells { self.process.shared_heap.clone() } else { None };
        let freed = heap.as_deref().map(|heap| finish_frees(self.process, heap));
        let mut transaction = self.release();
        for object in freed.into_iter().flatten() {
            wake_all(object, slice);
        }
        let process = self.process;
        transaction.is_attempt = false;
        for claim in transaction.claims.all().iter().filter(|claim| claim.usage == Usage::Written) {
            slice.wrote = true;
            // Whoever has freed the cell since has woken its sleepers.
            if world.has_sleepers()
                && let Some(stamp) = process.stamp_at(claim.address, world)
            {
                slice.wake(WaitKey::new(stamp.word, Awaited::Change));
            }
        }
        wake_awaited_values(&transaction, slice);
        if process.fault.is_none() {
            if world.mode == Mode::Record {
                transaction.push_claims(&mut process.log, world);
            } else {
                // The stack was kept only in case the attempt had to be undone.
                process.log.stack.clear();
            }
            process.block_depth = 0;
            process.jump(process.pc() + 1, world.bytecode);
        }
        process.transaction = Some(transaction);
        slice.spend(process.ticks - self.start_ticks);
    }
}

/// Wakes a process that waits for each lock, semaphore or channel that some attempt has written.
#[inline]
fn wake_awaited_values(transaction: &Transaction, slice: &mut Slice) {
    if !transaction.awaited_values.is_empty() && slice.world.has_sleepers() {
        for &address in &transaction.awaited_values {
            slice.wake_any_at(address);
        }
    }
}
