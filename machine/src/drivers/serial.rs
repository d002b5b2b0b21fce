//! Drivers that run all processes on the calling thread, in an order that is the same every time.

use super::{Direction, Leaves, Next, SHORT_SLICES, advance};
use crate::exec::{Slice, Stop};
use crate::process::Process;
use crate::world::World;

/// The choices that make a schedule.
pub(crate) trait Scheduler {
    /// Which of the `ready` processes runs next, and for how many shared accesses. The one that
    /// ran last, or its last child, is at the end. `paused` says that the last one could have gone on.
    fn choose(&mut self, ready: usize, paused: bool) -> (usize, u64);
}

/// Runs the newest process until it blocks or ends.
pub(crate) struct Newest;

impl Scheduler for Newest {
    fn choose(&mut self, ready: usize, _: bool) -> (usize, u64) {
        (ready - 1, u64::MAX)
    }
}

/// Chooses at random, from a generator of its own so that a seed means the same everywhere.
pub(crate) struct Seeded {
    state: u64,
    /// Some bugs need tight alternation and others a long head start, so this varies by seed.
    longest_burst: u64,
}

impl Seeded {
    pub(crate) fn new(seed: u64) -> Seeded {
        let mut seeded = Seeded { state: seed, longest_burst: 0 };
        seeded.longest_burst = [1, 1, 2, 4, 8, 32][seeded.below(6) as usize];
        seeded
    }

    /// SplitMix64.
    fn below(&mut self, bound: u64) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        ((u128::from(mix(self.state)) * u128::from(bound)) >> 64) as u64
    }
}

/// The mixing function of SplitMix64.
pub fn mix(z: u64) -> u64 {
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

impl Scheduler for Seeded {
    fn choose(&mut self, ready: usize, paused: bool) -> (usize, u64) {
        // A large tree of processes is mostly walked depth first, which keeps its live part small.
        const CROWD: u64 = 4096;
        let newest = ready as u64 > CROWD && !paused && self.below(CROWD) > 0;
        (
            if newest { ready - 1 } else { self.below(ready as u64) as usize },
            1 + self.below(self.longest_burst),
        )
    }
}

pub(crate) fn drive(
    mut ready: Vec<Box<Process>>,
    direction: Direction,
    world: &World,
    mut scheduler: impl Scheduler,
    mut run: impl FnMut(&mut Process, &mut Slice) -> Stop,
) -> Leaves {
    let mut leaves = Leaves::default();
    let (mut paused, mut streak) = (false, 0);
    while !ready.is_empty() {
        let (index, accesses) = scheduler.choose(ready.len(), paused);
        let process = ready.swap_remove(index);
        let mut wake = |woken| ready.push(woken);
        let mut slice = Slice { accesses, ..Slice::new(world, &mut wake) };
        let next = advance(process, direction, &mut slice, &mut run);
        paused = matches!(next, Next::Preempted(_));
        streak += if slice.fuel == 0 { SHORT_SLICES } else { 1 };
        if streak >= SHORT_SLICES {
            streak = 0;
            world.flush();
        }
        match next {
            Next::Preempted(process) | Next::Resumed(process) => ready.push(process),
            Next::Forked(children) => ready.extend(children),
            Next::Blocked(process) => ready.extend(world.sleepers.sleep(process, world)),
            Next::Merged => {}
            Next::Ended { process, finished } => {
                leaves.processes.push(process);
                leaves.finished = finished;
            }
        }
    }
    world.sleepers.drain(&mut leaves.processes);
    leaves
}
