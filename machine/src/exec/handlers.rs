//! The three interpreters, as generated from `instructions.rules`.
#![allow(unsafe_code)]

use std::cell::Cell;

use super::code::Code;
use super::machine::{Location, Machine};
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
    let mut machine = Machine::load(code, process, slice, &fault);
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
