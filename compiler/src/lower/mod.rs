//! Lowering the IR to bytecode.
//!
//! The state is in `lowering.rs`, and the other files add its methods. The fields of instructions,
//! such as `d`, `x` and `v`, have the names that `instructions.rules` gives them.

mod access;
mod advice;
mod array;
mod assembler;
mod branch;
mod control;
mod expression;
mod index;
mod lowering;
mod objects;
mod operand;
mod routine;
mod sharing;
mod statement;
mod survey;
mod synchronisation;
mod variable;

use ebbvm_machine::bytecode::{Bytecode, Extent, Instr, Verified};

use crate::ir;
use assembler::Jumps;
use lowering::Lowering;

pub(crate) fn lower(program: &ir::Program) -> Verified {
    let mut lowering = Lowering::new(program);
    lowering.block(&program.main);
    let extents = lower_routines(&mut lowering);
    lowering.classes(&extents);
    let mut bytecode = Bytecode {
        language: program.language,
        constants: program.constants.clone(),
        inputs: program.inputs.clone(),
        ..lowering.asm.finish()
    };
    for call in lowering.calls {
        link(&mut bytecode.code[call.pc as usize..], extents[call.routine]);
    }
    bytecode.verify().unwrap_or_else(|invalid| panic!("the compiler made bad bytecode: {invalid}"))
}

/// Lowers each routine after the code that encloses it, whose slots are then all known. The main
/// program jumps over them to the end.
fn lower_routines(lowering: &mut Lowering) -> Vec<Extent> {
    let mut extents = vec![Extent::default(); lowering.program.routines.len()];
    if lowering.pending.is_empty() {
        return extents;
    }
    let mut end = Jumps::new();
    lowering.asm.jump(&mut end);
    while let Some(pending) = lowering.pending.pop_front() {
        extents[pending.routine] = lowering.routine(pending.routine, pending.enclosing_unit);
    }
    lowering.asm.at(lowering.program.main.end).label(end);
    extents
}

/// Fills in the `Call` and the `Resume` that `code` starts with.
fn link(code: &mut [Instr], callee: Extent) {
    if let Instr::Call { entry, size, .. } = &mut code[0] {
        *entry = callee.entry;
        *size = callee.size;
    }
    if let Instr::Resume { exit, size, .. } = &mut code[1] {
        *exit = callee.exit;
        *size = callee.size;
    }
}
