//! The bytecode, decoded and fused for one way of running it at full speed.

use super::code::{Code, Decoding};
use super::handlers::{Op, run_backward, run_plain, run_recording, run_tracked};
use super::slice::{Slice, Stop};
use super::tracking::Tracking;
use crate::bytecode::{Instr, Inverse, Pc, Verified};
use crate::process::{Mode, Process};

pub(crate) enum Engine {
    Plain(Code<Op>),
    Recording(Code<Op>),
    Backward(Code<Inverse>),
}

impl Engine {
    /// The engine that runs forward in this mode.
    pub(crate) fn forward(bytecode: &Verified, mode: Mode) -> Engine {
        if mode.logs() {
            Engine::Recording(Code::forward(bytecode, Decoding::Recording, &[]))
        } else {
            Engine::Plain(Code::forward(bytecode, Decoding::Plain, &[]))
        }
    }

    pub(crate) fn backward(bytecode: &Verified) -> Engine {
        Engine::Backward(Code::backward(bytecode, Decoding::Recording))
    }

    /// Runs `process`, which must belong to the bytecode that this engine was made from.
    pub(crate) fn run(&self, process: &mut Process, slice: &mut Slice) -> Stop {
        match self {
            Engine::Plain(code) => run_plain(code, process, slice),
            Engine::Recording(code) => run_recording(code, process, slice),
            Engine::Backward(code) => run_backward::<false>(code, process, slice),
        }
    }
}

/// A recording engine with marks in its code, at which a tracker can pause the run.
pub(crate) struct TrackedEngine(Code<Op>);

impl TrackedEngine {
    /// Each of the `marks`, which are in order, goes in front of its position's instruction.
    pub(crate) fn new(bytecode: &Verified, marks: &[(Pc, Instr)]) -> TrackedEngine {
        // The marks have not been through the verifier.
        for (pc, mark) in marks {
            assert!(*pc < bytecode.end(), "a mark lies outside the code");
            match *mark {
                Instr::Cover { .. } | Instr::Reach { .. } | Instr::Depart { .. } => {}
                Instr::Round { pass, .. } => {
                    assert!(pass < bytecode.unit(*pc).frame_size, "a slot lies outside the frame");
                }
                _ => panic!("{mark:?} is no mark"),
            }
        }
        TrackedEngine(Code::forward(bytecode, Decoding::Recording, marks))
    }

    /// Like [`Engine::run`], but it starts behind so many of the marks at the process's position.
    pub(crate) fn run(
        &self,
        process: &mut Process,
        slice: &mut Slice,
        tracker: impl Tracking,
        marks_passed: usize,
    ) -> Stop {
        run_tracked(&self.0, process, slice, tracker, marks_passed)
    }
}
