//! The structure of bytecode, as a forest.

use std::cmp::Reverse;
use std::ops::Range;

use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};

/// In the order in which they nest, where two have the same code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Kind {
    Routine,
    Arm,
    Loop,
    Par,
    Warning,
    Call,
    New,
}

impl Kind {
    /// The others are part of the region around them, and only have an identity.
    pub(super) fn is_region(self) -> bool {
        self < Kind::Call
    }

    pub(super) fn is_work(self) -> bool {
        matches!(self, Kind::Loop | Kind::Par | Kind::Call)
    }
}

pub(super) struct Node {
    pub(super) kind: Kind,
    pub(super) range: Range<Pc>,
    /// The unit of the routine that it is in, or 0.
    pub(super) routine: u32,
    pub(super) children: Vec<usize>,
    /// A digest of its own instructions, and one that takes in all that it is made of.
    pub(super) shallow: u64,
    pub(super) deep: u64,
    pub(super) mentions: Vec<u32>,
}

/// The nodes, each in front of its children.
pub(super) fn find(bytecode: &Bytecode) -> Vec<Node> {
    // The body of a `while` is part of its loop.
    let is_arm = |body: &Range<Pc>| {
        !body.is_empty() && !matches!(bytecode.code[body.end as usize], Instr::Again { .. })
    };
    let bodies = bytecode.guards.iter().map(|guard| guard.body.clone());
    let mut found: Vec<(Kind, Range<Pc>)> =
        bodies.filter(is_arm).map(|body| (Kind::Arm, body)).collect();
    let mut starts = Vec::new();
    for (pc, instr) in (0..).zip(&bytecode.code) {
        use Instr::*;
        let mut ending = |kind| (kind, starts.pop().expect("it has begun")..pc + 1);
        found.push(match instr {
            Return { .. } | MethodReturn {} => ending(Kind::Routine),
            LoopEnd { .. } | CountEnd { .. } => ending(Kind::Loop),
            Merge { .. } => ending(Kind::Par),
            Warn { .. } => (Kind::Warning, pc..pc + 1),
            Call { .. } | Invoke { .. } => (Kind::Call, pc..pc + 2),
            New { .. } | NewArray { .. } => (Kind::New, pc..pc + 1),
            Routine { .. } | Method {} | Loop { .. } | Count { .. } | Fork { .. } => {
                starts.push(pc);
                continue;
            }
            _ => continue,
        });
    }
    found.sort_by_key(|(kind, range)| (range.start, Reverse(range.end), *kind));
    let (mut nodes, mut open) = (Vec::<Node>::with_capacity(found.len()), Vec::<usize>::new());
    for (index, (kind, range)) in found.into_iter().enumerate() {
        while open.pop_if(|outer| nodes[*outer].range.end <= range.start).is_some() {}
        let mut routine = if kind == Kind::Routine { bytecode.unit_at(range.start) } else { 0 };
        if let Some(&parent) = open.last() {
            nodes[parent].children.push(index);
            routine = nodes[parent].routine;
        }
        open.push(index);
        nodes.push(Node {
            kind,
            range,
            routine,
            children: Vec::new(),
            shallow: 0,
            deep: 0,
            mentions: Vec::new(),
        });
    }
    nodes
}
