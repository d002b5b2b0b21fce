//! Decoding a listing into what executes: idle instructions are dropped, a computation is fused
//! with its store, and jumps go to operations instead of positions.

use super::handlers::Op;
use crate::bytecode::{Instr, Inverse, Operand, Pc, Target, Value, Verified};

pub(crate) struct Code<T> {
    /// The last one finishes the process.
    pub(super) ops: Vec<T>,
    /// For each position, the operation that comes next, as an offset in bytes.
    pub(super) entry: Vec<u32>,
    /// For each operation, the position in front of it.
    pub(super) position: Vec<Pc>,
    /// [`crate::bytecode::Bytecode::ways`], as operations.
    pub(super) ways: Vec<u32>,
}

impl Code<Op> {
    pub(super) fn forward(bytecode: &Verified, recording: bool, optimise: bool) -> Self {
        let mut kept: Vec<Instr> = Vec::new();
        let (mut entry, mut position) = (Vec::new(), Vec::new());
        for (pc, instr) in (0..).zip(&bytecode.code) {
            entry.push(offset::<Op>(kept.len()));
            let previous = kept.last_mut().filter(|_| position.last() == Some(&(pc - 1)));
            let absorbed = optimise
                && ((if recording { instr.is_marker() } else { instr.is_idle() })
                    || previous.is_some_and(|previous| fuse(previous, bytecode, pc)));
            if !absorbed {
                kept.push(*instr);
                position.push(pc);
            }
        }
        entry.push(offset::<Op>(kept.len()));
        position.push(bytecode.end());
        let retarget = |mut instr: Instr| {
            instr.visit(|operand| relocate(operand, &entry));
            Op::from(instr)
        };
        let ops = kept.into_iter().map(retarget).chain([Instr::ParEnd {}.into()]).collect();
        Code { ops, entry, position, ways: Vec::new() }
    }
}

fn offset<T>(index: usize) -> u32 {
    u32::try_from(index * size_of::<T>()).expect("the limit on source bounds the code")
}

fn relocate(operand: Operand, entry: &[u32]) {
    if let Operand::Position(to) | Operand::Far(to) = operand {
        *to = entry[*to as usize];
    }
}

/// If the instruction at `pc` only stores what `previous` computed, makes `previous` store it.
fn fuse(previous: &mut Instr, bytecode: &Verified, pc: Pc) -> bool {
    let Instr::Store { x, v: Value::Slot(source) } = bytecode.code[pc as usize] else {
        return false;
    };
    // Scratch is dead at a settled position, and no process stops at an unsettled one here.
    let last_use = bytecode.site(pc + 1).settled
        && !bytecode.site(pc).settled
        && bytecode.site(pc - 1).scope == bytecode.site(pc + 1).scope;
    let mut fused = false;
    previous.visit(|operand| {
        if let Operand::Target(target) = operand
            && *target == Target::Temp(source)
            && last_use
        {
            (*target, fused) = (Target::Var(x), true);
        }
    });
    fused
}

impl Code<Inverse> {
    pub(super) fn backward(bytecode: &Verified, optimise: bool) -> Self {
        let (mut ops, mut position) = (Vec::new(), Vec::new());
        let mut entry = vec![0; bytecode.code.len() + 1];
        for pc in (1..=bytecode.end()).rev() {
            entry[pc as usize] = offset::<Inverse>(ops.len());
            let inverse = bytecode.code[pc as usize - 1].invert();
            if !(optimise && inverse == Inverse::Nop) {
                ops.push(inverse);
                position.push(pc);
            }
        }
        entry[0] = offset::<Inverse>(ops.len());
        ops.push(Instr::ParStart {}.invert());
        position.push(0);
        ops.iter_mut().for_each(|op| op.visit(|operand| relocate(operand, &entry)));
        let ways = bytecode.ways.iter().map(|from| entry[*from as usize]).collect();
        Code { ops, entry, position, ways }
    }
}
