//! The three interpreters, as generated from `instructions.rules`, and their loops.
#![allow(unsafe_code)]

use super::code::Code;
use super::machine::{Location, Machine};
use super::{Break, Slice, Stop};
use crate::bytecode::{Instr, Inverse, Pc, Slot, Target, Value};
use crate::process::Process;

include!(concat!(env!("OUT_DIR"), "/handlers.rs"));

/// Runs until a handler breaks off, or with `STEP` for one operation.
#[inline(always)]
fn run<T, const STEP: bool>(
    code: &Code<T>,
    process: &mut Process,
    slice: &mut Slice,
    handle: unsafe fn(&mut Machine<T>, &T) -> Result<(), Break>,
) -> Stop {
    let mut machine = Machine::load(code, process, slice);
    let reason = loop {
        // SAFETY: the code is verified, and an engine gets only processes of its own bytecode.
        let handled = unsafe {
            let op = machine.op();
            handle(&mut machine, op)
        };
        match handled {
            Ok(()) if STEP => break Stop::Stepped.into(),
            Ok(()) => {}
            Err(reason) => break reason,
        }
    };
    machine.save();
    match reason {
        Break::Stop(stop) => stop,
        Break::Fault(fault) => process.fail(fault),
    }
}

#[inline(never)]
pub(super) fn run_plain(code: &Code<Op>, process: &mut Process, slice: &mut Slice) -> Stop {
    run::<_, false>(code, process, slice, plain)
}

#[inline(never)]
pub(super) fn run_recording<const STEP: bool>(
    code: &Code<Op>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    run::<_, STEP>(code, process, slice, record)
}

#[inline(never)]
pub(super) fn run_backward<const STEP: bool>(
    code: &Code<Inverse>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    run::<_, STEP>(code, process, slice, backward::<STEP>)
}
