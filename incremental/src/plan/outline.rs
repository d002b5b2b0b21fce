//! The outline of bytecode: its routines, loops and other constructs, as a forest.

use std::cmp::Reverse;
use std::ops::Range;

use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};

/// Where two constructs have the same code, the kind that is listed first is the outer one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum ConstructKind {
    Routine,
    /// One arm of a conditional.
    Arm,
    Loop,
    Par,
    /// A `warn` instruction.
    Warning,
    Call,
    /// The allocation of an object or an array of ROOPL++.
    New,
}

impl ConstructKind {
    /// A call or a `new` is part of the region around it, and has only an identity of its own.
    pub(super) fn is_region(self) -> bool {
        !matches!(self, Self::Call | Self::New)
    }

    /// Whether an execution of the construct can be reused.
    pub(super) fn is_work(self) -> bool {
        matches!(self, Self::Loop | Self::Par | Self::Call)
    }
}

pub(super) struct Construct {
    pub(super) kind: ConstructKind,
    pub(super) code: Range<Pc>,
    /// The bytecode unit of the routine that it is in, or 0 in the main program.
    pub(super) routine: u32,
    /// The regions directly inside it, by their indices in the outline.
    pub(super) subregions: Vec<usize>,
}

/// The constructs in preorder, so that each comes before those inside it.
pub(super) fn outline(bytecode: &Bytecode) -> Vec<Construct> {
    let mut found = find_constructs(bytecode);
    found.sort_by_key(|(kind, code)| (code.start, Reverse(code.end), *kind));
    let mut outline = Vec::<Construct>::with_capacity(found.len());
    let mut ancestors = Vec::<usize>::new();
    for (index, (kind, code)) in found.into_iter().enumerate() {
        while ancestors.last().is_some_and(|last| outline[*last].code.end <= code.start) {
            ancestors.pop();
        }
        let routine = match ancestors.last() {
            Some(&parent) => {
                if kind.is_region() {
                    outline[parent].subregions.push(index);
                }
                outline[parent].routine
            }
            None if kind == ConstructKind::Routine => bytecode.unit_at(code.start),
            None => 0,
        };
        ancestors.push(index);
        outline.push(Construct { kind, code, routine, subregions: Vec::new() });
    }
    outline
}

/// The kind and the code of each construct, in no particular order.
fn find_constructs(bytecode: &Bytecode) -> Vec<(ConstructKind, Range<Pc>)> {
    use Instr::*;
    let mut found = Vec::new();
    for body in bytecode.guards.iter().map(|guard| &guard.body) {
        // The body of a `while` is guarded too, but is part of its loop.
        if !body.is_empty() && !matches!(bytecode.code[body.end as usize], Again { .. }) {
            found.push((ConstructKind::Arm, body.clone()));
        }
    }
    let mut open_starts = Vec::new();
    for (pc, instr) in (0..).zip(&bytecode.code) {
        let mut close = || open_starts.pop().expect("the construct has begun")..pc + 1;
        match instr {
            Routine { .. } | Method {} | Loop { .. } | Count { .. } | Fork { .. } => {
                open_starts.push(pc)
            }
            Return { .. } | MethodReturn {} => found.push((ConstructKind::Routine, close())),
            LoopEnd { .. } | CountEnd { .. } => found.push((ConstructKind::Loop, close())),
            Merge { .. } => found.push((ConstructKind::Par, close())),
            Warn { .. } => found.push((ConstructKind::Warning, pc..pc + 1)),
            // A call takes in the instruction that it returns to.
            Call { .. } | Invoke { .. } => found.push((ConstructKind::Call, pc..pc + 2)),
            New { .. } | NewArray { .. } => found.push((ConstructKind::New, pc..pc + 1)),
            _ => {}
        }
    }
    found
}
