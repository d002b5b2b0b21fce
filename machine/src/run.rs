//! Whole runs: plain, recorded, replayed and backward.

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::bytecode::Verified;
use crate::drivers::serial::{self, Newest, Scheduler, Seeded};
use crate::drivers::trace::{self, Observer};
use crate::drivers::{Direction, Leaves, threads};
use crate::exec::{Engine, Slice};
use crate::history::{Archive, Error, Exit, Store, Tape, TurnLog};
use crate::limits::Limits;
use crate::process::{Process, Remains};
use crate::report::{self, Datum, Ending, Status};
use crate::world::{Cause, Order, World};

/// Bytecode, and the bounds within which to run it.
#[derive(Clone, Copy)]
pub struct Machine<'a> {
    pub bytecode: &'a Verified,
    pub limits: Limits,
    /// Once this is true, the run ends as soon as it can.
    pub interrupt: Option<&'a AtomicBool>,
}

/// Where the program prints to. A failed write ends the run.
pub struct Output<'a> {
    pub sink: &'a mut (dyn Write + Send),
    /// The sink holds the output in memory, so that it counts against the limit.
    pub kept: bool,
}

impl<'a> Output<'a> {
    pub(crate) fn reborrow<'short>(self) -> Output<'short>
    where
        'a: 'short,
    {
        Output { sink: self.sink, kept: self.kept }
    }
}

/// The way into a recorded run. Both parts refer to chunks in a [`Store`].
#[derive(Clone, Debug)]
pub struct History {
    pub turns: TurnLog,
    pub stack: Tape,
}

impl Machine<'_> {
    pub(crate) fn world<'w>(&'w self, order: Order, output: Option<Output<'w>>) -> World<'w> {
        let limits = match order {
            Order::Given => Limits { ticks: u64::MAX, ..self.limits.for_recording() },
            _ => self.limits,
        };
        let mut world = World::new(self.bytecode, order, limits);
        world.limits.memory = self.limits.memory;
        world.interrupt = self.interrupt;
        world.keeps_output = output.as_ref().is_some_and(|output| output.kept);
        world.output = output.map(|output| Mutex::new(output.sink));
        world
    }

    /// Runs forward, on free threads or under the scheduler that `seed` picks. With a store,
    /// it records the run there, and the history is worth keeping.
    pub fn run(
        &self,
        seed: Option<u64>,
        output: Output,
        store: Option<&Store>,
    ) -> Result<(Ending, History), Error> {
        let mut world = self.world(
            if store.is_some() { Order::Noted } else { Order::Free },
            Some(output.reborrow()),
        );
        (world.stacks, world.logs) = (store, store.is_some());
        let (engine, root) =
            (Engine::forward(self.bytecode, store.is_some()), Process::root(&world));
        let seed = seed.or_else(|| self.bytecode.serial.then(|| RandomState::new().hash_one(0)));
        let leaves = drive(root, Direction::Forward, seed.map(Seeded::new), &world, &engine);
        conclude(status(&leaves, &world), leaves, &world)
    }

    /// Runs forward as `turns` say, to the recorded `status`. With a store for them, it builds
    /// the stacks anew. Probes see independent steps in an order that `seed` picks.
    pub fn replay(
        &self,
        (turns, store): (&TurnLog, &Store),
        (status, seed): (Status, u64),
        output: Output,
        stacks: Option<&Store>,
    ) -> Result<(Ending, Tape), Error> {
        let mut world = self.world(Order::Given, Some(output.reborrow()));
        (world.stacks, world.turns, world.logs) = (stacks, Some(store), stacks.is_some());
        let mut root = Process::root(&world);
        root.follow(turns.clone(), &world);
        let engine = Engine::forward(self.bytecode, stacks.is_some());
        let seed = self.bytecode.serial.then_some(seed);
        let mut leaves = drive(root, Direction::Forward, seed.map(Seeded::new), &world, &engine);
        let late = leaves
            .processes
            .iter()
            .find(|it| it.fault.is_some() && it.stands_in_late_advice(&world));
        let ending = late.and_then(|culprit| Ending::failure(culprit, &world)).or_else(|| {
            ending(status, &mut leaves, &world).filter(|ending| ending.status == status)
        });
        let stack = unwind(leaves, &world).stack;
        undisturbed(&world)?;
        Ok((ending.ok_or_else(|| Error::damaged("the run does not end as recorded"))?, stack))
    }

    /// Runs the inverted bytecode to the start, and gives the initial values of the outermost
    /// variables. An observer sees each entry undone, and so puts the run on one thread.
    pub fn back(
        &self,
        history: &History,
        (turns, stacks): (&Store, &Store),
        observer: Option<Observer>,
    ) -> Result<Vec<(String, Datum)>, Error> {
        let mut world = self.world(Order::Given, None);
        (world.stacks, world.turns) = (Some(stacks), Some(turns));
        let mut root = Process::root(&world);
        root.pc = self.bytecode.end();
        root.revive(Remains { stack: history.stack.clone(), turns: history.turns.clone() }, &world);
        let leaves = match observer {
            None => {
                let scheduler = self.bytecode.serial.then_some(Newest);
                drive(
                    root,
                    Direction::Backward,
                    scheduler,
                    &world,
                    &Engine::backward(self.bytecode),
                )
            }
            Some(observer) => {
                let engine = Engine::step_backward(self.bytecode);
                serial::drive(vec![root], Direction::Backward, &world, Newest, |process, slice| {
                    trace::run(&engine, process, slice, observer)
                })
            }
        };
        match &leaves.processes[..] {
            [root] if leaves.finished && world.output_stamp.load(Relaxed) == 0 => {
                root.check_start(&world)
            }
            _ => world.damaged("a process waits for a shared access that no process undoes"),
        }
        undisturbed(&world)?;
        Ok(report::results(&world))
    }
}

/// On free threads, or with a scheduler on this one.
fn drive(
    root: Box<Process>,
    direction: Direction,
    scheduler: Option<impl Scheduler>,
    world: &World,
    engine: &Engine,
) -> Leaves {
    let Some(scheduler) = scheduler else { return threads::drive(root, direction, world, engine) };
    let run = |process: &mut Process, slice: &mut Slice| engine.run(process, slice);
    serial::drive(vec![root], direction, world, scheduler, run)
}

/// How a forward run has ended, as far as its driver knows.
pub(crate) fn status(leaves: &Leaves, world: &World) -> Status {
    match world.cause().as_ref() {
        _ if leaves.finished => Status::Finished,
        None => Status::Deadlock,
        Some(Cause::Limit(limit)) => Status::Limit(*limit),
        Some(Cause::Fault | Cause::Error(_)) => Status::Error,
    }
}

/// Reports on a run whose processes have all stopped, and gathers its history.
pub(crate) fn conclude(
    status: Status,
    mut leaves: Leaves,
    world: &World,
) -> Result<(Ending, History), Error> {
    let ending = ending(status, &mut leaves, world);
    let Remains { turns, stack } = unwind(leaves, world);
    match (world.cause().take(), ending) {
        (Some(Cause::Error(error)), _) => Err(error),
        (_, Some(ending)) => Ok((ending, History { turns, stack })),
        (Some(Cause::Limit(limit)), None) => Err(Error::Limit(limit)),
        (_, None) => unreachable!("a run ends for a reason"),
    }
}

/// Fails if the store has, since the run was concluded.
pub(crate) fn no_error(world: &World) -> Result<(), Error> {
    if let Some(Cause::Error(error)) = world.cause().take() { Err(error) } else { Ok(()) }
}

/// Fails if anything cut a replay or a backward run short.
fn undisturbed(world: &World) -> Result<(), Error> {
    match world.cause().take() {
        Some(Cause::Error(error)) => Err(error),
        Some(Cause::Limit(limit)) => Err(Error::Limit(limit)),
        Some(Cause::Fault) | None => Ok(()),
    }
}

/// Describes the end of a run, or gives `None` if its processes do not fit `status`.
fn ending(status: Status, leaves: &mut Leaves, world: &World) -> Option<Ending> {
    let processes = &mut leaves.processes;
    let ending = match status {
        _ if leaves.finished => {
            Some(Ending { results: report::results(world), ..Ending::new(Status::Finished) })
        }
        Status::Finished => None,
        Status::Deadlock => Ending::deadlock(processes, world),
        _ => {
            // A limit need not be one process's doing. Then the report is about the first.
            let rank =
                |process: &Process| (process.exit != Exit::Culprit, process.memory.tag.0 as u64);
            let culprit = processes.iter_mut().min_by_key(|process| rank(process))?;
            culprit.blame();
            match status {
                Status::Limit(limit) => Some(Ending::limit(limit, culprit, world)),
                _ => Ending::failure(culprit, world),
            }
        }
    };
    let warnings = std::mem::take(&mut *world.warnings.lock()).into_values().collect();
    Some(Ending { warnings, ..ending? })
}

/// Merges the processes that are left into process 0, and gives the history of the whole run.
fn unwind(leaves: Leaves, world: &World) -> Remains {
    let Leaves { mut processes, finished } = leaves;
    while let Some(mut process) = processes.pop() {
        if process.is_root() {
            return process.seal(finished, world);
        }
        processes.extend(process.merge(false, world).map(|(parent, _)| parent));
    }
    unreachable!("every process descends from process 0")
}
