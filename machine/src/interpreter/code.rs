//! Decodes bytecode into the operations that execute: idle instructions are dropped, neighbours
//! are fused, and jumps go to operations instead of positions.

use std::ops::Range;

use super::fusion::{
    fuse_computation, fuse_forward, fuse_history, reduce_strength, takes_the_blame,
};
use crate::bytecode::{Instr, Inverse, Operand, Pc, Site, Verified};
use crate::direction::Direction;

/// The operations that run a program in one direction.
pub(crate) struct Code<T> {
    pub(super) direction: Direction,
    /// The last operation finishes the process.
    pub(super) ops: Vec<T>,
    /// For each position, the operation that comes next, as an offset in bytes.
    pub(super) entry: Vec<u32>,
    /// For each operation, the position in front of it.
    pub(super) position: Vec<Pc>,
    /// [`crate::bytecode::Bytecode::ways`], as operations.
    pub(super) ways: Vec<u32>,
    /// For each position, the slots that its frame must have. No frame has enough for the
    /// boundary between two units.
    pub(super) frame_sizes: Vec<u32>,
}

/// What code is decoded for, which decides how much of it may be dropped or fused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Decoding {
    /// Full speed with no history. Instructions that only log are dropped too.
    Plain,
    /// Full speed, while writing a history or undoing one.
    Recording,
    /// An operation for each instruction, so that a run can stop at any position.
    Stepping,
}

/// An instruction that will become an operation, with the positions before and after it.
struct Selected {
    instr: Instr,
    span: Range<Pc>,
}

impl Selected {
    fn at(pc: Pc, instr: Instr) -> Selected {
        Selected { instr, span: pc..pc + 1 }
    }
}

fn frame_sizes(bytecode: &Verified) -> Vec<u32> {
    let size = |pc| if bytecode.is_inside(pc) { bytecode.unit(pc).frame_size } else { u32::MAX };
    (0..=bytecode.end()).map(size).collect()
}

fn select_all(bytecode: &Verified) -> Vec<Selected> {
    (0..).zip(&bytecode.code).map(|(pc, instr)| Selected::at(pc, *instr)).collect()
}

/// The instructions that are not idle. A neighbour that `fuse` accepts becomes part of the
/// instruction before it.
fn select(
    bytecode: &Verified,
    is_idle: impl Fn(&Instr) -> bool,
    fuse: impl Fn(Instr, Instr, &Site) -> Option<Instr>,
) -> Vec<Selected> {
    let mut selected: Vec<Selected> = Vec::new();
    for (pc, instr) in (0..).zip(&bytecode.code) {
        if is_idle(instr) {
            continue;
        }
        // A jump can land only after a label, so not between neighbours that fuse.
        let is_neighbour = |end: Pc| {
            end == pc || end + 1 == pc && matches!(bytecode.code[end as usize], Instr::Param {})
        };
        if let Some(previous) = selected.last_mut()
            && is_neighbour(previous.span.end)
            && let Some(fused) = fuse(previous.instr, *instr, bytecode.site(pc))
        {
            previous.instr = fused;
            previous.span.end = pc + 1;
            // A fault is reported at the start of the span.
            if takes_the_blame(instr) {
                previous.span.start = pc;
            }
        } else {
            selected.push(Selected::at(pc, *instr));
        }
    }
    selected
}

fn byte_offset<T>(index: usize) -> u32 {
    u32::try_from(index * size_of::<T>()).expect("the limit on source bounds the code")
}

/// Turns the target of a jump from a position into the offset of an operation.
fn relocate(operand: Operand, entry: &[u32]) {
    if let Operand::Position(target) | Operand::Far(target) = operand {
        *target = entry[*target as usize];
    }
}

impl<Op: From<Instr>> Code<Op> {
    /// Each of the `marks`, which are in order, goes in front of its position's instruction.
    pub(super) fn forward(bytecode: &Verified, decoding: Decoding, marks: &[(Pc, Instr)]) -> Self {
        let fuse = |first, second, site: &Site| {
            fuse_history(first, second)
                .or_else(|| fuse_forward(first, second))
                .or_else(|| fuse_computation(first, second, site))
        };
        let mut selected = match decoding {
            Decoding::Plain => select(bytecode, |instr| instr.is_idle(), fuse),
            Decoding::Recording => select(bytecode, |instr| instr.is_marker(), fuse),
            Decoding::Stepping => select_all(bytecode),
        };
        selected.push(Selected::at(bytecode.end(), Instr::ParEnd {}));
        if !marks.is_empty() {
            // The sort is stable, so a mark stays in front of the instruction at its position.
            selected.splice(..0, marks.iter().map(|&(pc, mark)| Selected::at(pc, mark)));
            selected.sort_by_key(|selected| selected.span.start);
        }

        // A position leads to the first operation that ends after it.
        let mut entry = Vec::with_capacity(bytecode.sites.len());
        for (index, Selected { span, .. }) in selected.iter().enumerate() {
            entry.resize(span.end as usize, byte_offset::<Op>(index));
        }
        let mut ops = Vec::with_capacity(selected.len());
        let mut position = Vec::with_capacity(selected.len());
        for Selected { mut instr, span } in selected {
            instr.visit(|operand| relocate(operand, &entry));
            ops.push(Op::from(reduce_strength(instr)));
            position.push(span.start);
        }
        Code {
            direction: Direction::Forward,
            ops,
            entry,
            position,
            ways: Vec::new(),
            frame_sizes: frame_sizes(bytecode),
        }
    }
}

impl Code<Inverse> {
    /// The inverses are laid out last first, so that they too run from low addresses to high.
    pub(super) fn backward(bytecode: &Verified, decoding: Decoding) -> Self {
        let optimise = decoding != Decoding::Stepping;
        let candidates = if optimise {
            let has_nothing_to_undo = |instr: &Instr| instr.invert() == Inverse::Nop;
            select(bytecode, has_nothing_to_undo, |first, second, _| fuse_history(first, second))
        } else {
            select_all(bytecode)
        };

        // The inverse of a label is a jump. One that would land on the next operation is dropped.
        let mut selected = vec![Selected { instr: Instr::ParStart {}, span: 0..0 }];
        for candidate in candidates {
            let previous_end = selected.last().map_or(0, |previous| previous.span.end);
            let falls_through =
                matches!(candidate.instr, Instr::Label { from } if from >= previous_end);
            if !(optimise && falls_through) {
                selected.push(candidate);
            }
        }

        // A position leads to the last operation that starts before it.
        let mut entry = Vec::with_capacity(bytecode.sites.len());
        for (index, Selected { instr, .. }) in selected.iter().enumerate() {
            let op = match *instr {
                // A jump to a jump goes straight to where that one leads.
                Instr::Label { from } if optimise && let Some(op) = entry.get(from as usize) => *op,
                _ => byte_offset::<Inverse>(selected.len() - 1 - index),
            };
            let next_start = selected.get(index + 1).map_or(bytecode.end(), |next| next.span.start);
            entry.resize(next_start as usize + 1, op);
        }
        let mut ops = Vec::with_capacity(selected.len());
        let mut position = Vec::with_capacity(selected.len());
        for Selected { instr, span } in selected.into_iter().rev() {
            let mut inverse = instr.invert();
            inverse.visit(|operand| relocate(operand, &entry));
            ops.push(inverse);
            position.push(span.end);
        }
        let ways = bytecode.ways.iter().map(|from| entry[*from as usize]).collect();
        Code {
            direction: Direction::Backward,
            ops,
            entry,
            position,
            ways,
            frame_sizes: frame_sizes(bytecode),
        }
    }
}
