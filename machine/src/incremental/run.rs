//! Driving a tracked run.

use super::paused::{Paused, Steps, TrackedRun};
use super::root_turns::RootTurns;
use super::rope::Rope;
use super::tracker::{Mark, Tracker};
use crate::bytecode::Pc;
use crate::direction::Direction::Forward;
use crate::history::{Error, History, Store};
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
            turns: RootTurns::default(),
            steps: Steps::default(),
        };
        let run_slice = |process: &mut Process, slice: &mut Slice| {
            run.run_slice(&engine, process, slice, handler)
        };
        let root = Process::seeded_root(seed, &world);
        let leaves = drive_serially(vec![root], Forward, &world, Seeded::new(seed), run_slice);
        let (ending, own) = conclude(leaves, &world)?;
        let turns = run.turns.finish(own.turns, &world);
        let history = History { turns, stack: run.rope.finish(own.stack, store)? };
        match world.cause().take() {
            Some(Cause::Error(error)) => Err(error),
            _ => Ok((ending, history, run.steps)),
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
            self.turns.take_from(&mut process.log.turns, world);
            marks_passed = match handler.pause(&mut Paused { process, world, run: self }, mark) {
                None => index + 1,
                Some(target) => {
                    process.jump(target, world.bytecode);
                    0
                }
            };
        }
    }
}
