//! The three interpreters, as generated from `instructions.rules`, behind safe entry points.
#![allow(unsafe_code)]

use super::code::{Code, Decoding};
use super::invariants;
use super::registers::{Registers, Word, with_registers};
use super::slice::{Done, Slice, Stop};
use super::tracking::{Tracking, Untracked};
use crate::bytecode::{Instr, Inverse, Pc, Slot, Target, Value};
use crate::process::Process;

include!(concat!(env!("OUT_DIR"), "/handlers.rs"));

/// The primitives that start an interpreter of their own.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    fn verify(&mut self, depth: u32) -> Done {
        self.interject(|process, slice| invariants::verify(process, slice, depth, &run_invariants))
    }

    #[inline(always)]
    fn verify_start(&mut self) -> Done {
        self.interject(|process, slice| {
            invariants::verify_start(process, slice.world, &run_invariants)
        })
    }
}

fn run_invariants(process: &mut Process, slice: &mut Slice) -> Stop {
    let bytecode = slice.world.bytecode;
    let decode = || Box::new(Code::<Op>::forward(bytecode, Decoding::Plain, &[])) as Box<_>;
    let code = bytecode.plain_code.get_or_init(decode).downcast_ref();
    run_plain(code.expect("nothing else is kept there"), process, slice)
}

#[inline(always)]
fn run<T, S: Tracking>(
    code: &Code<T>,
    process: &mut Process,
    slice: &mut Slice,
    tracker: S,
    start: impl FnOnce(&mut Registers<T, S>),
    interpret: unsafe fn(&mut Registers<T, S>) -> Result<(), Stop>,
) -> Stop {
    with_registers(
        code,
        process,
        slice,
        tracker,
        #[inline(always)]
        |registers| {
            start(registers);
            // SAFETY: the code is verified, and loading the registers has checked the position.
            unsafe { interpret(registers) }.err().unwrap_or(Stop::Stepped)
        },
    )
}

#[inline(never)]
pub(super) fn run_plain(code: &Code<Op>, process: &mut Process, slice: &mut Slice) -> Stop {
    run(code, process, slice, Untracked, |_| (), plain::<false, _>)
}

#[inline(never)]
pub(super) fn run_recording(code: &Code<Op>, process: &mut Process, slice: &mut Slice) -> Stop {
    run(code, process, slice, Untracked, |_| (), record::<false, _>)
}

/// With `STEP`, it stops after one operation.
#[inline(never)]
pub(super) fn run_backward<const STEP: bool>(
    code: &Code<Inverse>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    run(code, process, slice, Untracked, |_| (), backward::<STEP, _>)
}

/// Records, and tells `tracker` what the run touches. It starts behind so many of the marks that
/// stand at the process's position.
#[inline(never)]
pub(super) fn run_tracked(
    code: &Code<Op>,
    process: &mut Process,
    slice: &mut Slice,
    tracker: impl Tracking,
    marks_passed: usize,
) -> Stop {
    let pass_marks = |registers: &mut Registers<Op, _>| {
        let pc = code.position[registers.index()];
        for _ in 0..marks_passed {
            let operation = code.ops[registers.index()];
            let is_mark = matches!(
                operation,
                Op::Cover { .. } | Op::Reach { .. } | Op::Depart { .. } | Op::Round { .. }
            );
            assert!(is_mark, "position {pc} has fewer marks than were passed");
            registers.advance();
        }
    };
    run(code, process, slice, tracker, pass_marks, record::<false, _>)
}

/// Carries out one operation, and records it.
///
/// # Safety
/// The registers must stand at an operation that control can reach in verified code.
#[inline(always)]
pub(super) unsafe fn step_recording(registers: &mut Registers<Op>) -> Result<(), Stop> {
    // SAFETY: the caller vouches for the position.
    unsafe { record::<true, _>(registers) }
}

/// Undoes one operation.
///
/// # Safety
/// As for [`step_recording`].
#[inline(always)]
pub(super) unsafe fn step_backward(registers: &mut Registers<Inverse>) -> Result<(), Stop> {
    // SAFETY: the caller vouches for the position.
    unsafe { backward::<true, _>(registers) }
}
