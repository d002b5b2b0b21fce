//! Drivers decide which process runs where and when. What running means is the same for all of
//! them: [`advance`].

pub(crate) mod execution;
pub(crate) mod serial;
pub(crate) mod threads;
pub mod timeline;
pub(crate) mod trace;
pub mod tracked;

use crate::exec::{Slice, Stop};
use crate::history::Archive;
use crate::limits::Limit;
use crate::process::{Fault, Process};
use crate::report;
use crate::world::{Cause, Order, World};

/// Ticks between two looks at the outside world. Long enough to cost nothing, and short enough
/// for a process that spins to make way soon.
const SLICE: u64 = 1 << 13;

/// So many slices that end early count as a whole one.
const SHORT_SLICES: u32 = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// What has become of a process after a slice.
pub(crate) enum Next {
    /// It can go on, but should let others have a go first.
    Preempted(Box<Process>),
    /// It was the last to merge, and this is its parent.
    Resumed(Box<Process>),
    Forked(Vec<Box<Process>>),
    Blocked(Box<Process>),
    /// It has merged, and its siblings have not.
    Merged,
    /// It goes no further: it halted, or it is process 0 and is `finished`.
    Ended {
        process: Box<Process>,
        finished: bool,
    },
}

/// The processes that are left when none can run.
#[derive(Default)]
pub(crate) struct Leaves {
    pub(crate) processes: Vec<Box<Process>>,
    /// Process 0 ran to its end, and is the only one.
    pub(crate) finished: bool,
}

/// Runs one slice of a process, with `run` to carry out its instructions.
pub(crate) fn advance(
    mut process: Box<Process>,
    direction: Direction,
    slice: &mut Slice,
    run: impl FnOnce(&mut Process, &mut Slice) -> Stop,
) -> Next {
    let world = slice.world;
    let fuel = fuel(&process, direction, world);
    slice.fuel = fuel;
    let stop = match std::mem::take(&mut process.in_par) && process.fault.is_none() {
        true => return fork(process, direction, world),
        false => run(&mut process, slice),
    };
    if world.limits.ticks != u64::MAX {
        world.ticks.overdraw(fuel - slice.fuel + u64::from(stop == Stop::Fork));
    }
    match stop {
        Stop::OutOfFuel if fuel > 0 => Next::Preempted(process),
        Stop::OutOfFuel => {
            if direction == Direction::Backward {
                world.damaged("a process has more history than steps");
            } else if world.order != Order::Given && !world.is_halting() {
                process.fault = Some(Fault::Limit(Limit::Steps(world.limits.ticks)));
            }
            halt(process, direction, world)
        }
        Stop::Halted => halt(process, direction, world),
        Stop::Yield | Stop::Stepped | Stop::Marked => Next::Preempted(process),
        Stop::Blocked => Next::Blocked(process),
        Stop::Fork => {
            if direction == Direction::Backward {
                process.return_to_fork(world);
            }
            fork(process, direction, world)
        }
        Stop::Finished if process.is_root() => Next::Ended { process, finished: true },
        Stop::Finished => match direction {
            Direction::Forward => process.merge(true, world).map(|(parent, _)| parent),
            Direction::Backward => process.unfork(world),
        }
        .map_or(Next::Merged, Next::Resumed),
    }
}

/// Even a halting process runs on, with no fuel, to its next tick or shared access. Those are the
/// places where a replay can stop it again.
fn fuel(process: &Process, direction: Direction, world: &World) -> u64 {
    SLICE.min(match (direction, world.order) {
        _ if world.poll() => 0,
        (Direction::Backward, _) => process.ticks,
        (_, Order::Given) => process.last_tick - process.ticks,
        _ => world.ticks.left(),
    })
}

fn fork(process: Box<Process>, direction: Direction, world: &World) -> Next {
    let forked = match direction {
        Direction::Forward => process.fork(world),
        Direction::Backward => process.unmerge(world),
    };
    match forked {
        Ok(children) => Next::Forked(children),
        Err(process) => halt(process, direction, world),
    }
}

fn halt(mut process: Box<Process>, direction: Direction, world: &World) -> Next {
    let cause = process.fault.and_then(|fault| match fault {
        Fault::Limit(limit) => Some(Cause::Limit(limit)),
        _ if world.is_halting() => None,
        _ if direction == Direction::Backward || matches!(fault, Fault::Damaged(_)) => {
            world.damaged(&report::damage(&process, fault, direction, world));
            None
        }
        _ if process.stands_in_late_advice(world) => Some(Cause::Fault),
        // In a replay the others still have to get as far as they got.
        _ => (world.order != Order::Given).then_some(Cause::Fault),
    });
    if cause.is_some_and(|cause| world.halt(cause)) {
        process.blame();
    }
    Next::Ended { process, finished: false }
}
