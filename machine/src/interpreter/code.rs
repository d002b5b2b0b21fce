//! Decoding a listing into what executes: idle instructions are dropped, neighbours are fused,
//! and jumps go to operations instead of positions.

use std::ops::Range;

use super::fusion::{fuse, fuse_history, is_to_blame, reduce};
use crate::bytecode::{Instr, Inverse, Operand, Pc, Site, Verified};
use crate::direction::Direction;

/// The operations that run a program in one direction.
pub(crate) struct Code<T> {
    pub(super) direction: Direction,
    /// The last one finishes the process.
    pub(super) ops: Vec<T>,
    /// For each position, the operation that comes next, as an offset in bytes.
    pub(super) entry: Vec<u32>,
    /// For each operation, the position in front of it.
    pub(super) position: Vec<Pc>,
    /// [`crate::bytecode::Bytecode::ways`], as operations.
    pub(super) ways: Vec<u32>,
    /// For each position, the slots that its frame must have. No frame has enough for a seam
    /// between two units.
    pub(super) frame_sizes: Vec<u32>,
}

fn frame_sizes(bytecode: &Verified) -> Vec<u32> {
    let size = |pc| if bytecode.is_inside(pc) { bytecode.unit(pc).frame_size } else { u32::MAX };
    (0..=bytecode.end()).map(size).collect()
}

/// The instructions that are not `idle`, each with the positions before and after it. A
/// neighbour that `fuse` accepts becomes part of the one before it.
fn select(
    bytecode: &Verified,
    idle: impl Fn(&Instr) -> bool,
    fuse: impl Fn(Instr, Instr, &Site) -> Option<Instr>,
) -> Vec<(Instr, Range<Pc>)> {
    let mut kept: Vec<(Instr, Range<Pc>)> = Vec::new();
    for (pc, instr) in (0..).zip(&bytecode.code).filter(|(_, instr)| !idle(instr)) {
        // A jump can land only after a label, so not between neighbours that fuse.
        if let Some((first, span)) = kept.last_mut().filter(|(_, span)| span.end == pc)
            && let Some(fused) = fuse(*first, *instr, bytecode.site(pc))
        {
            *first = fused;
            *span = if is_to_blame(instr) { pc } else { span.start }..pc + 1;
        } else {
            kept.push((*instr, pc..pc + 1));
        }
    }
    kept
}

fn offset<T>(index: usize) -> u32 {
    u32::try_from(index * size_of::<T>()).expect("the limit on source bounds the code")
}

fn relocate(operand: Operand, entry: &[u32]) {
    if let Operand::Position(to) | Operand::Far(to) = operand {
        *to = entry[*to as usize];
    }
}

impl<Op: From<Instr>> Code<Op> {
    /// Each of the `marks`, which are in order, goes in front of its position's instruction.
    pub(super) fn forward(
        bytecode: &Verified,
        recording: bool,
        optimise: bool,
        marks: &[(Pc, Instr)],
    ) -> Self {
        let idle =
            |instr: &Instr| optimise && if recording { instr.is_marker() } else { instr.is_idle() };
        let mut kept = select(bytecode, idle, |first, second, site| {
            optimise.then(|| fuse_history(first, second).or_else(|| fuse(first, second, site)))?
        });
        kept.push((Instr::ParEnd {}, bytecode.end()..bytecode.end() + 1));
        if !marks.is_empty() {
            kept.splice(..0, marks.iter().map(|(pc, mark)| (*mark, *pc..pc + 1)));
            kept.sort_by_key(|(_, span)| span.start);
        }
        let mut entry = Vec::with_capacity(bytecode.sites.len());
        for (index, (_, span)) in kept.iter().enumerate() {
            entry.resize(span.end as usize, offset::<Op>(index));
        }
        let position = kept.iter().map(|(_, span)| span.start).collect();
        let decode = |(mut instr, _): (Instr, _)| {
            instr.visit(|operand| relocate(operand, &entry));
            Op::from(reduce(instr))
        };
        Code {
            direction: Direction::Forward,
            ops: kept.into_iter().map(decode).collect(),
            entry,
            position,
            ways: Vec::new(),
            frame_sizes: frame_sizes(bytecode),
        }
    }
}

impl Code<Inverse> {
    pub(super) fn backward(bytecode: &Verified, optimise: bool) -> Self {
        let idle = |instr: &Instr| optimise && instr.invert() == Inverse::Nop;
        let all = select(bytecode, idle, |first, second, _| {
            fuse_history(first, second).filter(|_| optimise)
        });
        // Going back to where the previous operation is anyway needs no jump.
        let mut kept = vec![(Instr::ParStart {}, 0..0)];
        for (instr, span) in all {
            let previous = kept.last().map_or(0, |(_, span)| span.end);
            if !(optimise && matches!(instr, Instr::Label { from } if from >= previous)) {
                kept.push((instr, span));
            }
        }
        let mut entry = Vec::with_capacity(bytecode.sites.len());
        for (index, (instr, _)) in kept.iter().enumerate() {
            let op = match *instr {
                // Nor does going to a jump.
                Instr::Label { from } if optimise && let Some(op) = entry.get(from as usize) => *op,
                _ => offset::<Inverse>(kept.len() - 1 - index),
            };
            entry.resize(
                kept.get(index + 1).map_or(bytecode.end(), |(_, next)| next.start) as usize + 1,
                op,
            );
        }
        let mut ops: Vec<Inverse> = kept.iter().rev().map(|(instr, _)| instr.invert()).collect();
        ops.iter_mut().for_each(|op| op.visit(|operand| relocate(operand, &entry)));
        let position = kept.iter().rev().map(|(_, span)| span.end).collect();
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
