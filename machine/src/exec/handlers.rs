//! The three interpreters, as generated from `instructions.rules`.
#![allow(unsafe_code)]

use std::cell::Cell;

use super::code::Code;
use super::machine::{Machine, Word};
use super::{Slice, Stop};
use crate::bytecode::{Instr, Inverse, Pc, Slot, Target, Value};
use crate::process::Process;

include!(concat!(env!("OUT_DIR"), "/handlers.rs"));

#[inline(always)]
fn run<T>(
    code: &Code<T>,
    process: &mut Process,
    slice: &mut Slice,
    interpret: unsafe fn(&mut Machine<T>) -> Result<(), Stop>,
) -> Stop {
    let fault = Cell::new(None);
    let mut machine = Machine::load(code, process, slice, &fault, ());
    // SAFETY: the code is verified, and an engine gets only processes of its own bytecode.
    let reason = unsafe { interpret(&mut machine) }.err().unwrap_or(Stop::Stepped);
    machine.save();
    fault.get().map_or(reason, |fault| process.fail(fault))
}

#[inline(never)]
pub(super) fn run_plain(code: &Code<Op>, process: &mut Process, slice: &mut Slice) -> Stop {
    run(code, process, slice, plain::<false>)
}

#[inline(never)]
pub(super) fn run_recording<const STEP: bool>(
    code: &Code<Op>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    run(code, process, slice, record::<STEP>)
}

#[inline(never)]
pub(super) fn run_backward<const STEP: bool>(
    code: &Code<Inverse>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    run(code, process, slice, backward::<STEP>)
}

/// # Safety
/// As for the interpreters: the machine must stand at an operation of verified code.
#[inline(always)]
pub(super) unsafe fn step_recording(machine: &mut Machine<Op>) -> Result<(), Stop> {
    // SAFETY: the caller vouches for the code.
    unsafe { record::<true>(machine) }
}

/// # Safety
/// The same.
#[inline(always)]
pub(super) unsafe fn step_backward(machine: &mut Machine<Inverse>) -> Result<(), Stop> {
    // SAFETY: the caller vouches for the code.
    unsafe { backward::<true>(machine) }
}

pub(crate) use tracking::Tracking;

/// The recording interpreter once more, on a machine that tells a tracker what it touches.
mod tracking {
    use super::{Cell, Code, Instr, Inverse, Pc, Process, Slice, Slot, Stop, Target, Value, Word};
    use crate::bytecode::Verified;
    use crate::exec::{Mark, Tracker, advice};

    type Machine<'a, 's, 'w, T> = super::Machine<'a, 's, 'w, T, &'a mut Tracker>;

    #[expect(dead_code, reason = "only one of the three interpreters is wanted")]
    mod generated {
        use super::*;

        include!(concat!(env!("OUT_DIR"), "/handlers.rs"));

        /// # Safety
        /// As for the interpreters.
        #[inline(always)]
        pub(super) unsafe fn interpret(machine: &mut Machine<Op>) -> Result<(), Stop> {
            // SAFETY: the caller vouches for the code.
            unsafe { record::<false>(machine) }
        }
    }

    pub(crate) struct Tracking(Code<generated::Op>);

    impl Tracking {
        pub(crate) fn new(bytecode: &Verified, marks: &[(Pc, Mark)]) -> Tracking {
            let decode = |&(pc, mark): &(Pc, Mark)| {
                (
                    pc,
                    match mark {
                        Mark::Cover { region } => Instr::Cover { region },
                        Mark::Reach { work } => Instr::Reach { work },
                        Mark::Depart { work } => Instr::Depart { work },
                        Mark::Round { work, pass, region } => {
                            assert!(
                                pass < bytecode.unit(pc).frame_size,
                                "a slot lies outside the frame"
                            );
                            Instr::Round { work, pass, region }
                        }
                    },
                )
            };
            assert!(
                marks.iter().all(|(pc, _)| *pc < bytecode.end()),
                "a mark lies outside the code"
            );
            Tracking(Code::forward(bytecode, true, true, &Vec::from_iter(marks.iter().map(decode))))
        }

        /// Like [`crate::exec::Engine::run`]. `past_mark` goes on behind the mark that fired last.
        #[inline(never)]
        pub(crate) fn run(
            &self,
            process: &mut Process,
            slice: &mut Slice,
            tracker: &mut Tracker,
            past_mark: bool,
        ) -> Stop {
            let (fault, fuel, resume) = (Cell::new(None), slice.fuel, tracker.resume);
            process.wait = None;
            advice::resume(process, slice);
            let mut machine = Machine::load(&self.0, process, slice, &fault, tracker);
            if past_mark {
                machine.goto(resume);
            }
            // SAFETY: the code is verified and is the process's own, and a mark is never the last operation.
            let reason =
                unsafe { generated::interpret(&mut machine) }.err().unwrap_or(Stop::Stepped);
            machine.save();
            let stop = fault.get().map_or(reason, |fault| process.fail(fault));
            let stop = advice::suspend(process, slice, stop);
            process.ticks += fuel - slice.fuel;
            stop
        }
    }
}
