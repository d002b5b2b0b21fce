//! The driver that runs all processes on the calling thread, in an order that can be repeated.

use super::advance::{Next, SHORT_SLICES, advance, past_daemons};
use super::wait_queues::WaitQueues;
use crate::direction::Direction;
use crate::interpreter::{Slice, Stop};
use crate::process::{Leaves, Process, World};
use crate::random::Random;

/// Which process runs next, and for how long.
pub(crate) struct Decision {
    /// An index into the processes that are ready.
    index: usize,
    /// The most shared accesses that it may make.
    accesses: u64,
}

pub(crate) trait Scheduler {
    /// Picks one of so many `ready` processes. The one that ran last, or its last child, is at the
    /// end. `was_preempted` says that it could have gone on.
    fn decide(&mut self, ready: usize, was_preempted: bool) -> Decision;
}

/// Runs the newest process until it blocks or ends.
pub(crate) struct Newest;

impl Scheduler for Newest {
    fn decide(&mut self, ready: usize, _: bool) -> Decision {
        Decision { index: ready - 1, accesses: u64::MAX }
    }
}

/// Decides at random, from a seed.
pub(crate) struct Seeded {
    random: Random,
    /// Some bugs need tight alternation and others a long head start, so this varies by seed.
    longest_burst: u64,
}

impl Seeded {
    pub(crate) fn new(seed: u64) -> Seeded {
        let mut random = Random::new(seed);
        let longest_burst = [1, 1, 2, 4, 8, 32][random.below(6) as usize];
        Seeded { random, longest_burst }
    }
}

impl Scheduler for Seeded {
    fn decide(&mut self, ready: usize, was_preempted: bool) -> Decision {
        // A large tree of processes is mostly walked depth first, which keeps its live part small.
        const CROWD: u64 = 4096;
        let goes_deep = ready as u64 > CROWD && !was_preempted && self.random.below(CROWD) > 0;
        let index = if goes_deep { ready - 1 } else { self.random.below(ready as u64) as usize };
        Decision { index, accesses: 1 + self.random.below(self.longest_burst) }
    }
}

/// Runs the `ready` processes and their descendants until none can go on. `run` carries out the
/// instructions of one slice.
pub(crate) fn drive(
    ready: Vec<Box<Process>>,
    direction: Direction,
    world: &World,
    mut scheduler: impl Scheduler,
    mut run: impl FnMut(&mut Process, &mut Slice) -> Stop,
) -> Leaves {
    past_daemons(ready, world, |ready| {
        drive_to_standstill(ready, direction, world, &mut scheduler, &mut run)
    })
}

fn drive_to_standstill(
    mut ready: Vec<Box<Process>>,
    direction: Direction,
    world: &World,
    scheduler: &mut impl Scheduler,
    mut run: impl FnMut(&mut Process, &mut Slice) -> Stop,
) -> Leaves {
    let blocked = WaitQueues::new(world);
    let mut leaves = Leaves::default();
    let mut was_preempted = false;
    let mut slices_since_flush = 0;
    while !ready.is_empty() {
        let Decision { index, accesses } = scheduler.decide(ready.len(), was_preempted);
        let process = ready.swap_remove(index);
        let mut wake = |key| ready.extend(blocked.wake(key));
        let mut slice = Slice { accesses, wake: Some(&mut wake), ..Slice::new(world) };
        let next = advance(process, direction, &mut slice, &mut run);
        was_preempted = matches!(next, Next::Preempted(_));
        slices_since_flush += if slice.fuel == 0 { SHORT_SLICES } else { 1 };
        if slices_since_flush >= SHORT_SLICES {
            slices_since_flush = 0;
            world.flush();
        }
        match next {
            Next::Preempted(process) | Next::Resumed(process) => ready.push(process),
            Next::Forked(children) => ready.extend(children),
            Next::Blocked(process) => ready.extend(blocked.sleep(process)),
            Next::Merged => {}
            Next::Ended { process, finished } => {
                leaves.processes.push(process);
                leaves.finished = finished;
            }
        }
    }
    blocked.drain(&mut leaves.processes);
    leaves
}
