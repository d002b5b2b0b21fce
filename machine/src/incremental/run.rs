//! Driving a tracked run.

use super::paused::{Paused, Steps, TrackedRun};
use super::rope::Rope;
use super::tracker::{Mark, Tracker};
use crate::bytecode::Pc;
use crate::direction::Direction::{Backward, Forward};
use crate::history::{Error, History, Store, Turns};
use crate::interpreter::{Slice, Stop, TrackedEngine};
use crate::process::{Cause, Ending, Machine, Mode, Output, Printer, Process, Stores, World};
use crate::schedule::{Seeded, conclude, drive_serially};

pub trait PauseHandler {
    /// Gives the position to go on from, if it has skipped some work.
    fn pause(&mut self, run: &mut Paused, mark: Mark) -> Option<Pc>;
}

impl Machine<'_> {
    /// Like [`Machine::run`]. The store must be the one that earlier effects were made with, and
    /// after an error the effects of this run are of no use.
    pub fn track(
        &self,
        seed: u64,
        output: Output,
        store: &Store,
        marks: &[(Pc, Mark)],
        handler: &mut dyn PauseHandler,
    ) -> Result<(Ending, History, Steps), Error> {
        let printer = Printer::to(output).with_transcript();
        let world = World::new(*self, Mode::Record, Stores::only(store), printer);
        let instructions: Vec<_> = marks.iter().map(|(pc, mark)| (*pc, mark.instr())).collect();
        let engine = TrackedEngine::new(self.bytecode, &instructions);
        let mut run = TrackedRun {
            tracker: Tracker::new(self.bytecode, marks),
            rope: Rope::default(),
            turns: Vec::new(),
            steps: Steps::default(),
        };
        let run_slice = |process: &mut Process, slice: &mut Slice| {
            run.run_slice(&engine, process, slice, handler)
        };
        let root = Process::seeded_root(seed, &world);
        let leaves = drive_serially(vec![root], Forward, &world, Seeded::new(seed), run_slice);
        let (ending, own) = conclude(leaves, &world)?;
        let steps = run.steps;
        let history = run.whole_history(own, store, &world)?;
        match world.cause().take() {
            Some(Cause::Error(error)) => Err(error),
            _ => Ok((ending, history, steps)),
        }
    }
}

impl TrackedRun {
    /// Runs one slice. Pauses do not end it, so that a seed gives the run that it always does.
    fn run_slice(
        &mut self,
        engine: &TrackedEngine,
        process: &mut Process,
        slice: &mut Slice,
        handler: &mut dyn PauseHandler,
    ) -> Stop {
        let world = slice.world;
        let mut marks_passed = 0;
        loop {
            let fuel = slice.fuel;
            let overdraft = slice.overdraft;
            let stop = engine.run(process, slice, &mut self.tracker, marks_passed);
            self.steps.executed +=
                slice.overdraft - overdraft + fuel - slice.fuel + u64::from(stop == Stop::Split);
            let Some((mark, index)) = self.tracker.paused_at.take() else { return stop };
            self.take_turns(&mut process.log.turns, world);
            marks_passed = match handler.pause(&mut Paused { process, world, run: self }, mark) {
                None => index + 1,
                Some(target) => {
                    process.jump(target, world.bytecode);
                    0
                }
            };
        }
    }

    /// Moves the entries of process 0 out of its `turns`, so that reused ones can go between them.
    fn take_turns(&mut self, turns: &mut Turns, world: &World) {
        let known = self.turns.len();
        self.turns.extend(std::iter::from_fn(|| turns.take(Backward, world)));
        self.turns[known..].reverse();
    }

    /// The run's `own` history, with that of the reused stretches in their places.
    fn whole_history(
        mut self,
        own: History,
        store: &Store,
        world: &World,
    ) -> Result<History, Error> {
        let ticks = own.turns.ticks;
        let exit = own.turns.exit;
        self.take_turns(&mut Turns::open(own.turns, Backward, world), world);
        let mut turns = Turns::default();
        for entry in self.turns {
            turns.add(entry, world);
        }
        let turns = turns.seal(ticks, exit, world);
        Ok(History { turns, stack: self.rope.finish(own.stack, store)? })
    }
}
