//! The driver for differential execution: a seeded, recorded run that pauses at marks.
//!
//! At a pause a [`PauseHandler`] can have a stretch of the run tracked, and can skip a stretch by
//! giving the effects and the history that it had in an earlier run.

mod paused;

use parking_lot::Mutex;

use super::Direction;
use super::serial::{self, Seeded};
use crate::bytecode::Pc;
pub use crate::exec::{AddressSpace, AwaitedEnd, LINE, Mark, Pools};
use crate::exec::{Slice, Stop, Tracker, Tracking};
use crate::history::{Error, Rope, Store, TurnLog, Turns};
use crate::process::Process;
use crate::report::Ending;
use crate::run::{self, History, Machine, Output};
use crate::world::{Order, World};
pub use paused::{Counters, Effects, Paused, ScalarAddress};

pub trait PauseHandler {
    /// Gives the position to go on from, if it has skipped some work.
    fn pause(&mut self, run: &mut Paused, mark: Mark) -> Option<Pc>;
}

/// The steps of a run, as the limit on them counts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steps {
    pub executed: u64,
    pub reused: u64,
}

/// What a run keeps beside its processes.
struct Books {
    tracker: Tracker,
    rope: Rope,
    /// The turns of the children of process 0, which has none of its own.
    branches: Vec<TurnLog>,
    steps: Steps,
}

impl Machine<'_> {
    /// Like [`Machine::run`]. The store must be the one that earlier [`Effects`]s were made with,
    /// and after an error those of this run are of no use.
    pub fn track(
        &self,
        (seed, output, store): (u64, Output, &Store),
        marks: &[(Pc, Mark)],
        director: &mut dyn PauseHandler,
    ) -> Result<(Ending, History, Steps), Error> {
        let mut world = self.world(Order::Noted, Some(output.reborrow()));
        (world.stacks, world.turns) = (Some(store), Some(store));
        (world.logs, world.transcript) = (true, Some(Mutex::default()));
        let (code, tracker) =
            (Tracking::new(self.bytecode, marks), Tracker::new(self.bytecode, marks));
        let mut books =
            Books { tracker, rope: Rope::default(), branches: Vec::new(), steps: Steps::default() };
        let run =
            |process: &mut Process, slice: &mut Slice| books.run(&code, process, slice, director);
        let leaves = serial::drive(
            vec![Process::root(&world)],
            Direction::Forward,
            &world,
            Seeded::new(seed),
            run,
        );
        let (ending, History { turns, stack }) =
            run::conclude(run::status(&leaves, &world), leaves, &world)?;
        let (ticks, exit) = (turns.ticks, turns.exit);
        books.take_branches(&mut Turns::open(turns, true, &world), &world);
        let mut turns = Turns::default();
        books.branches.into_iter().for_each(|log| turns.push_branch(log, &world));
        let history = History {
            turns: turns.seal(ticks, exit, &world),
            stack: books.rope.finish(stack, store)?,
        };
        run::no_error(&world).map(|()| (ending, history, books.steps))
    }
}

impl Books {
    fn take_branches(&mut self, turns: &mut Turns, world: &World) {
        let known = self.branches.len();
        self.branches.extend(std::iter::from_fn(|| turns.take_branch(true, world)));
        self.branches[known..].reverse();
    }

    /// Runs one slice. Pauses do not end it, so that a seed gives the run that it always does.
    fn run(
        &mut self,
        code: &Tracking,
        process: &mut Process,
        slice: &mut Slice,
        director: &mut dyn PauseHandler,
    ) -> Stop {
        let (world, mut past_mark) = (slice.world, false);
        if process.fault.is_some() {
            return Stop::Halted;
        } else if process.is_root() && !process.past.turns.is_empty() {
            self.take_branches(&mut process.past.turns, world);
        }
        loop {
            let fuel = slice.fuel;
            let stop = code.run(process, slice, &mut self.tracker, past_mark);
            self.steps.executed += fuel - slice.fuel + u64::from(stop == Stop::Fork);
            let Some(mark) = self.tracker.fired.take() else { return stop };
            let target = director.pause(&mut Paused { process, world, books: self }, mark);
            past_mark = target.is_none();
            if let Some(target) = target {
                assert_eq!(world.bytecode.unit_at(target), world.bytecode.unit_at(process.pc));
                process.pc = target;
            }
        }
    }
}
