//! Lowering the IR to bytecode.

mod advice;
mod assembler;
mod expression;
mod objects;
mod place;
mod routine;
mod sharing;
mod statement;

use ebbvm_machine::bytecode::{Bytecode, Extent, Instr, Verified};

use crate::ir;
use assembler::{Assembler, Jumps};
use sharing::Sharing;

struct Lowering<'a> {
    program: &'a ir::Program,
    sharing: Sharing,
    asm: Assembler,
    /// The unit of each variable whose declaration has been lowered.
    homes: Vec<u32>,
    /// Each routine whose block has been reached, with the unit that encloses it.
    pending: Vec<(ir::RoutineId, u32)>,
    /// For each routine, the level of the unit that encloses it.
    enclosing_levels: Vec<u32>,
    /// Each `Call` instruction with its routine, whose extent is not known until the end.
    calls: Vec<(usize, ir::RoutineId)>,
    /// Some enclosing `par` may be running the code being lowered.
    concurrent: bool,
    /// Whether each variable only names a scratch slot.
    scratch: Vec<bool>,
    /// Inside an attempt, the jumps that leave it instead of failing.
    escape: Option<Jumps>,
}

pub(crate) fn lower(program: &ir::Program) -> Verified {
    let sharing = Sharing::of(program);
    let mut lowering = Lowering {
        program,
        asm: Assembler::new(sharing.variables(program)),
        sharing,
        homes: vec![0; program.variables.len()],
        pending: Vec::new(),
        enclosing_levels: vec![0; program.routines.len()],
        calls: Vec::new(),
        concurrent: false,
        scratch: vec![false; program.variables.len()],
        escape: None,
    };
    lowering.block(&program.main);
    // A routine comes after the code that encloses it, whose slots are then all known.
    let mut extents = vec![Extent::default(); program.routines.len()];
    if !lowering.pending.is_empty() {
        let mut end = Vec::new();
        lowering.asm.jump(&mut end);
        let mut next = 0;
        while let Some(&(routine, parent)) = lowering.pending.get(next) {
            extents[routine] = lowering.routine(routine, parent);
            next += 1;
        }
        lowering.asm.at(program.main.end).label(end);
    }
    lowering.classes(&extents);
    let mut bytecode = Bytecode {
        language: program.language,
        inputs: program.inputs.clone(),
        ..lowering.asm.finish()
    };
    for (pc, routine) in lowering.calls {
        let extent = extents[routine];
        if let [Instr::Call { entry, size, .. }, Instr::Resume { exit, size: same, .. }, ..] =
            &mut bytecode.code[pc..]
        {
            (*entry, *exit, *size, *same) = (extent.entry, extent.exit, extent.size, extent.size);
        }
    }
    bytecode.verify().unwrap_or_else(|invalid| panic!("the compiler made bad bytecode: {invalid}"))
}
