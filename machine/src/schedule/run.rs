//! Whole runs: plain, recorded, replayed and backward.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::Ordering::Relaxed;

use super::chaos::Chaos;
use super::serial::{self, Newest, Scheduler, Seeded};
use super::threads;
use crate::direction::Direction::{self, Backward, Forward};
use crate::history::{Archive, Error, Exit, History, Store, Tape, TurnLog, Writer};
use crate::interpreter::{Engine, Slice, explain_deadlock};
use crate::memory::Datum;
use crate::process::{
    Ending, Leaves, Machine, Mode, Output, Printer, Process, Status, Stores, World,
};

/// A recorded run, ready to go backward.
#[derive(Clone)]
pub struct Recorded<'a> {
    pub history: History,
    /// The store with the chunks of its turns.
    pub turns: &'a Store,
    /// The store with the chunks of its stacks. It is another one if they have been rebuilt.
    pub stacks: &'a Store,
}

impl<'a> Recorded<'a> {
    pub(crate) fn stores(&self) -> Stores<'a> {
        Stores { stacks: Some(self.stacks), turns: Some(self.turns), ..Stores::default() }
    }
}

/// How a forward run is scheduled, and how much of it a recording keeps.
#[derive(Clone, Copy, Default)]
pub struct Manner {
    /// It picks a scheduler. Without one, the run is on free threads.
    pub seed: Option<u64>,
    /// The timing of free threads is disturbed.
    pub has_chaos: bool,
    /// A recording has the turns, and no stacks.
    pub is_light: bool,
}

impl Machine<'_> {
    /// Runs forward. With a store, it records the run there, and the history is worth keeping.
    pub fn run(
        &self,
        manner: Manner,
        output: Output,
        store: Option<&Store>,
    ) -> Result<(Ending, History), Error> {
        Writer::beside(store.filter(|_| self.limits.threads > 1), |writer| {
            let stores =
                Stores { writer, only_grow: true, ..store.map(Stores::only).unwrap_or_default() };
            self.run_with(manner, Output { sink: output.sink, kept: output.kept }, stores)
        })
    }

    fn run_with<'w>(
        &'w self,
        manner: Manner,
        output: Output<'w>,
        stores: Stores<'w>,
    ) -> Result<(Ending, History), Error> {
        let mode = match stores.turns {
            None => Mode::Plain,
            Some(_) if manner.is_light => Mode::Light,
            Some(_) => Mode::Record,
        };
        let world = World::new(*self, mode, stores, Printer::to(output));
        let is_serial = manner.seed.is_some() || self.bytecode.serial;
        let seed = manner.seed.unwrap_or_else(|| RandomState::new().hash_one(0));
        let root = Process::seeded_root(seed, &world);
        let leaves = if manner.has_chaos && !is_serial {
            let engine = Engine::forward(self.bytecode, mode);
            threads::drive(root, Forward, &world, &engine, Some(&Chaos::new(seed)))
        } else {
            drive(root, Forward, is_serial.then(|| Seeded::new(seed)), &world)
        };
        conclude(leaves, &world)
    }

    /// Runs forward as `turns` say, whose chunks are in `store`, to the recorded `status`. With a
    /// store for `stacks`, it builds them anew. Probes see independent steps in an order that
    /// `seed` picks.
    pub fn replay(
        &self,
        turns: &TurnLog,
        store: &Store,
        status: Status,
        seed: u64,
        output: Output,
        stacks: Option<&Store>,
    ) -> Result<(Ending, Tape), Error> {
        let mode = if stacks.is_some() { Mode::Rebuild } else { Mode::Follow };
        let stores = Stores { stacks, turns: Some(store), ..Stores::default() };
        let world = World::new(*self, mode, stores, Printer::to(output));
        let mut root = Process::root(&world);
        root.follow(turns.clone(), &world);
        let scheduler = self.bytecode.serial.then(|| Seeded::new(seed));
        let mut leaves = drive(root, Forward, scheduler, &world);
        if status == Status::Deadlock {
            explain_deadlock(&mut leaves, &world);
        }
        // The `free` that the culprit has failed on may have come after it halted.
        for leaf in leaves.processes.iter_mut().filter(|leaf| leaf.exit == Exit::Culprit) {
            leaf.fault =
                leaf.heap_fault(self.bytecode).filter(|_| status == Status::Error).or(leaf.fault);
        }
        // A probe that was added later can fail where the recorded run went on.
        let mut late = leaves.processes.iter().filter(|leaf| leaf.is_in_late_advice(self.bytecode));
        let ending = late
            .find_map(|leaf| Ending::failure(leaf, &world))
            .or_else(|| leaves.ending(status, &world).filter(|ending| ending.status == status));
        let history = leaves.merge_all(&world);
        world.check_undisturbed()?;
        let ending = ending.ok_or_else(|| Error::damaged("the run does not end as recorded"))?;
        Ok((ending, history.stack))
    }

    /// Runs the inverted bytecode to the start, and gives the initial values of the outermost
    /// variables.
    pub fn back(&self, recorded: Recorded) -> Result<Vec<(String, Datum)>, Error> {
        let scheduler = self.bytecode.serial.then_some(Newest);
        self.back_by(recorded, |root, world| drive(root, Backward, scheduler, world))
    }

    /// Like [`Machine::back`], with `drive` to take process 0 back.
    pub(crate) fn back_by(
        &self,
        recorded: Recorded,
        drive: impl FnOnce(Box<Process>, &World) -> Leaves,
    ) -> Result<Vec<(String, Datum)>, Error> {
        let world = World::new(*self, Mode::Follow, recorded.stores(), Printer::default());
        let leaves = drive(Process::revive_root(recorded.history, &world), &world);
        let is_output_undone = world.printer.stamp.load(Relaxed) == 0;
        match &leaves.processes[..] {
            [root] if leaves.finished && is_output_undone => root.check_start(&world),
            _ => world.damaged("a process waits for a shared access that no process undoes"),
        }
        world.check_undisturbed()?;
        Ok(world.take_results())
    }
}

/// Reports on a forward run whose driver has stopped, and gathers its history.
pub(crate) fn conclude(mut leaves: Leaves, world: &World) -> Result<(Ending, History), Error> {
    let status = leaves.status(world);
    if status == Status::Deadlock {
        explain_deadlock(&mut leaves, world);
    }
    leaves.conclude(status, world)
}

/// Runs on free threads, or with a scheduler on this one.
fn drive(
    root: Box<Process>,
    direction: Direction,
    scheduler: Option<impl Scheduler>,
    world: &World,
) -> Leaves {
    let engine = match direction {
        Forward => Engine::forward(world.bytecode, world.mode),
        Backward => Engine::backward(world.bytecode),
    };
    let run = |process: &mut Process, slice: &mut Slice| engine.run(process, slice);
    match scheduler {
        Some(scheduler) => serial::drive(vec![root], direction, world, scheduler, run),
        None => threads::drive(root, direction, world, &engine, None),
    }
}
