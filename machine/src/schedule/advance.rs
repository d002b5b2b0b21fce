//! Running one slice of a process, and dealing with the reason that it stopped.

use crate::direction::Direction;
use crate::history::Archive;
use crate::interpreter::{Slice, Stop};
use crate::limits::Limit;
use crate::memory::Fault;
use crate::process::{Cause, Leaves, Process, Split, Wait, World, dismiss_daemons};

/// Ticks between two looks at the outside world. Long enough to cost nothing, and short enough
/// for a process that spins to make way soon.
pub(crate) const SLICE: u64 = 1 << 13;

/// So many slices that end early count as a whole one.
pub(super) const SHORT_SLICES: u32 = 1 << 10;

/// What has become of a process after a slice.
pub(super) enum Next {
    /// It can go on, but should let others have a go first.
    Preempted(Box<Process>),
    /// It is past a `par`, whose last branch has just ended.
    Resumed(Box<Process>),
    /// It is suspended inside these children.
    Forked(Vec<Box<Process>>),
    Blocked(Box<Process>),
    /// It has ended, and some sibling has not.
    Merged,
    /// It goes no further: it halted, or it is process 0 and is `finished`.
    Ended {
        process: Box<Process>,
        finished: bool,
    },
}

/// Runs one slice of a process, with `run` to carry out its instructions.
pub(super) fn advance(
    mut process: Box<Process>,
    direction: Direction,
    slice: &mut Slice,
    run: impl FnOnce(&mut Process, &mut Slice) -> Stop,
) -> Next {
    let world = slice.world;
    let fuel = fuel(&process, direction, world);
    slice.fuel = fuel;
    if process.halted_in_par && process.fault.is_none() {
        return match direction {
            // A dismissed process can be handed back by a branch that has finished.
            Direction::Forward => halt(process, direction, world),
            Direction::Backward => split(process, direction, world),
        };
    }
    let stop = run(&mut process, slice);
    world.budgets.spend_ticks(slice.take_spent(fuel, stop));
    match stop {
        Stop::OutOfFuel if fuel > 0 => Next::Preempted(process),
        Stop::OutOfFuel => {
            if direction == Direction::Backward {
                world.damaged("a process has more history than steps");
            } else if !world.mode.follows_turns() && !world.is_halting() {
                process.fault = Some(Fault::Limit(Limit::Steps(world.limits().ticks)));
            }
            halt(process, direction, world)
        }
        Stop::Halted => halt(process, direction, world),
        Stop::Yield | Stop::Stepped | Stop::Marked => Next::Preempted(process),
        Stop::AtBlock | Stop::Passed | Stop::Contended => {
            unreachable!("an engine deals with {stop:?}")
        }
        // A dismissed daemon may have been blocked at a variable of its own, which takes no turn.
        Stop::Blocked
            if is_dismissed(&process, direction)
                && !process.wait.is_some_and(Wait::is_for_turn) =>
        {
            halt(process, direction, world)
        }
        Stop::Blocked => Next::Blocked(process),
        Stop::Split => split(process, direction, world),
        Stop::Finished if process.is_root() => Next::Ended { process, finished: true },
        Stop::Finished => process.join(direction, world).map_or(Next::Merged, Next::Resumed),
    }
}

/// The ticks for the next slice. Even a halting process runs on, with no fuel, to its next tick or
/// shared access, because those are the places where a replay can stop it again.
fn fuel(process: &Process, direction: Direction, world: &World) -> u64 {
    let left = if world.poll() {
        0
    } else if direction == Direction::Backward {
        process.ticks
    } else if world.mode.follows_turns() {
        process.recorded_ticks - process.ticks
    } else {
        world.budgets.ticks.left()
    };
    left.min(SLICE)
}

fn split(process: Box<Process>, direction: Direction, world: &World) -> Next {
    match process.split(direction, world) {
        Split::Children(children) => Next::Forked(children),
        Split::Empty(process) => Next::Resumed(process),
        Split::Failed(process) => halt(process, direction, world),
    }
}

/// Whether the recording that a process follows ends with its dismissal.
fn is_dismissed(process: &Process, direction: Direction) -> bool {
    direction == Direction::Forward && process.exit.is_dismissal() && !process.is_root()
}

/// Ends a process that goes no further. If it has a fault, that may end the whole run.
fn halt(mut process: Box<Process>, direction: Direction, world: &World) -> Next {
    let cause = process.fault.and_then(|fault| cause_of(fault, &process, direction, world));
    if cause.is_some_and(|cause| world.halt(cause)) {
        process.blame();
    }
    if is_dismissed(&process, direction)
        && !world.is_halting()
        && !process.is_in_late_advice(world.bytecode)
    {
        return match process.end_as_dismissed(world) {
            None => Next::Merged,
            Some(process) if process.halted_in_par => Next::Ended { process, finished: false },
            Some(parent) => Next::Resumed(parent),
        };
    }
    Next::Ended { process, finished: false }
}

fn cause_of(fault: Fault, process: &Process, direction: Direction, world: &World) -> Option<Cause> {
    if let Fault::Limit(limit) = fault {
        return Some(Cause::Limit(limit));
    }
    if world.is_halting() {
        return None;
    }
    if direction == Direction::Backward || matches!(fault, Fault::Damaged(_)) {
        world.damaged(&process.describe_damage(fault, direction, world.bytecode));
        return None;
    }
    // After a recorded failure, the other processes still have to get as far as they got.
    let is_recorded = world.mode.follows_turns() && !process.is_in_late_advice(world.bytecode);
    if is_recorded { None } else { Some(Cause::Fault) }
}

/// Has `drive` run the `ready` processes until none can go on, and goes on like that for as long as
/// there are daemons to dismiss. A recording says itself where those were.
pub(super) fn past_daemons(
    mut ready: Vec<Box<Process>>,
    world: &World,
    mut drive: impl FnMut(Vec<Box<Process>>) -> Leaves,
) -> Leaves {
    loop {
        let mut leaves = drive(ready);
        let may_dismiss =
            world.bytecode.features.daemons && !world.mode.follows_turns() && !world.is_halting();
        if !(may_dismiss && dismiss_daemons(&mut leaves.processes, world)) {
            return leaves;
        }
        ready = leaves.processes;
    }
}
