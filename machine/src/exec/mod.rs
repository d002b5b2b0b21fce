//! Carrying out instructions, for one process on one thread.

mod advice;
mod allocator;
mod code;
mod fusion;
mod glide;
mod handlers;
mod machine;
mod marks;
mod pools;
mod primitives;
mod print;
mod shared;
mod tracker;
mod variables;

use code::Code;
pub use glide::ValueRange;
pub(crate) use glide::{Interest, Route, Spy};
pub(crate) use handlers::Tracking;
use handlers::{Op, run_backward, run_plain, run_recording};
pub use pools::{AddressSpace, Pools};
pub(crate) use tracker::Tracker;
pub use tracker::{AwaitedEnd, LINE, Mark};

use crate::bytecode::{Inverse, Verified};
use crate::process::{Fault, Process};
use crate::world::World;

/// Why a process gave up its thread. Except after `Stepped`, it stands in front of the
/// instruction concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// It has no fuel for the next tick.
    OutOfFuel,
    /// It may make no more shared accesses in this slice.
    Yield,
    /// See [`Process::wait`].
    Blocked,
    /// It needs its children: at a `fork`, or going backward at a `merge`.
    Fork,
    Finished,
    /// It goes no further in this run, perhaps because of [`Process::fault`].
    Halted,
    Stepped,
    /// See [`Tracker::fired`].
    Marked,
}

/// What a driver grants a process for one stretch of running.
pub(crate) struct Slice<'s, 'w> {
    pub(crate) world: &'s World<'w>,
    /// Takes the processes that this one unblocks.
    pub(crate) wake: &'s mut dyn FnMut(Box<Process>),
    /// Ticks left.
    pub(crate) fuel: u64,
    /// Shared accesses left. Going backward, the slice ends right after the last is undone.
    pub(crate) accesses: u64,
    pub(crate) wrote: bool,
    /// What the last shared access left in its cell.
    pub(crate) left: i64,
    /// While advice runs on fuel of its own, the program's.
    pub(crate) aside: Option<u64>,
}

impl<'s, 'w> Slice<'s, 'w> {
    pub(crate) fn new(world: &'s World<'w>, wake: &'s mut dyn FnMut(Box<Process>)) -> Self {
        Slice { world, wake, fuel: 0, accesses: u64::MAX, wrote: false, left: 0, aside: None }
    }
}

impl Process {
    #[cold]
    #[inline(never)]
    fn fail(&mut self, fault: Fault) -> Stop {
        self.fault = Some(fault);
        Stop::Halted
    }
}

/// The bytecode, decoded for one way of running it.
pub(crate) enum Engine {
    Plain(Code<Op>),
    Record(Code<Op>),
    Backward(Code<Inverse>),
    /// These two stop after each instruction of the listing.
    StepRecord(Code<Op>),
    StepBackward(Code<Inverse>),
}

impl Engine {
    pub(crate) fn forward(bytecode: &Verified, recording: bool) -> Engine {
        let code = Code::forward(bytecode, recording, true, &[]);
        if recording { Engine::Record(code) } else { Engine::Plain(code) }
    }

    pub(crate) fn backward(bytecode: &Verified) -> Engine {
        Engine::Backward(Code::backward(bytecode, true))
    }

    pub(crate) fn step_forward(bytecode: &Verified) -> Engine {
        Engine::StepRecord(Code::forward(bytecode, true, false, &[]))
    }

    pub(crate) fn step_backward(bytecode: &Verified) -> Engine {
        Engine::StepBackward(Code::backward(bytecode, false))
    }

    /// Runs `process`, which must belong to the bytecode that this engine was made from.
    pub(crate) fn run(&self, process: &mut Process, slice: &mut Slice) -> Stop {
        if process.fault.is_some() {
            return Stop::Halted;
        }
        process.wait = None;
        let fuel = slice.fuel;
        advice::resume(process, slice);
        let stop = match self {
            Engine::Plain(code) => run_plain(code, process, slice),
            Engine::Record(code) => run_recording::<false>(code, process, slice),
            Engine::StepRecord(code) => run_recording::<true>(code, process, slice),
            Engine::Backward(code) => run_backward::<false>(code, process, slice),
            Engine::StepBackward(code) => run_backward::<true>(code, process, slice),
        };
        let stop = advice::suspend(process, slice, stop);
        match self {
            Engine::Backward(_) | Engine::StepBackward(_) => process.ticks -= fuel - slice.fuel,
            _ => process.ticks += fuel - slice.fuel,
        }
        stop
    }
}
