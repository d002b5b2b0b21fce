//! Lowering the IR to bytecode.
//!
//! The state is in `lowering.rs`, and the other files add its methods. The fields of instructions,
//! such as `d`, `x` and `v`, have the names that `instructions.rules` gives them.

mod access;
mod advice;
mod array;
mod assembler;
mod assertion;
mod branch;
mod checks;
mod control;
mod copies;
mod expression;
mod heap;
mod index;
mod invariants;
mod kinds;
mod location;
mod lowering;
mod objects;
mod operand;
mod ranks;
mod route;
mod routine;
mod sharing;
mod statement;
mod survey;
mod synchronisation;
mod variable;

use ebbvm_machine::bytecode::{Bytecode, Extent, Instr, Verified};

use crate::{Diagnostic, Source, ir};
use assembler::Jumps;
use kinds::Kinds;
use lowering::Lowering;
use sharing::Sharing;
use survey::Survey;

/// `probe_texts` has the texts that the program's advice comes from.
pub(crate) fn lower(
    program: &ir::Program,
    probe_texts: &[Source],
) -> Result<Verified, Vec<Diagnostic>> {
    let kinds = Kinds::of(program);
    let survey = Survey::of(program, &kinds.ranks);
    let errors = invariants::check(program, &survey);
    if !errors.is_empty() {
        return Err(errors);
    }
    let testing_bit = invariants::testing_bit(program).map_err(|error| vec![error])?;
    let sharing = Sharing::of(program, &survey);
    let mut lowering = Lowering::new(program, probe_texts, kinds, sharing, testing_bit);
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
    Ok(bytecode
        .verify()
        .unwrap_or_else(|invalid| panic!("the compiler made bad bytecode: {invalid}")))
}

/// For each variable of a program, whether it is shared.
pub(crate) fn shared_variables(program: &ir::Program) -> Vec<bool> {
    let survey = Survey::of(program, &Kinds::of(program).ranks);
    Sharing::of(program, &survey).usage.iter().map(|usage| usage.shared).collect()
}

/// Lowers each routine after the code that encloses it, whose slots are then all known. The main
/// program jumps over them and the invariants to the end.
fn lower_routines(lowering: &mut Lowering) -> Vec<Extent> {
    let mut extents = vec![Extent::default(); lowering.program.routines.len()];
    if lowering.pending.is_empty() && lowering.program.invariants.is_empty() {
        return extents;
    }
    let mut end = Jumps::new();
    lowering.asm.jump(&mut end);
    while let Some(pending) = lowering.pending.pop_front() {
        extents[pending.routine] = lowering.routine(pending.routine, pending.enclosing_unit);
    }
    lowering.invariants();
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
