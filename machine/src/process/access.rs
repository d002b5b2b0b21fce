//! Shared accesses as tools see them.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::{Memory, Process, ProcessId, Shared};
use crate::bytecode::{Bytecode, Instr, Pc, Slot, SourceLocation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AccessKind {
    Read,
    Write,
    Lock,
    Unlock,
    Wait,
    Signal,
    Print,
    Advice,
}

impl AccessKind {
    pub fn writes(self) -> bool {
        self != AccessKind::Read
    }

    pub fn synchronises(self) -> bool {
        matches!(
            self,
            AccessKind::Lock | AccessKind::Unlock | AccessKind::Wait | AccessKind::Signal
        )
    }
}

/// Names a word of memory, in the same way in every run. A later variable may get the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub(crate) owner: ProcessId,
    /// An index into the heap, or the complement of one into the stack.
    pub(crate) word: i64,
}

impl Location {
    /// Stands for the output, which every `print` writes.
    pub const OUTPUT: Location = Location { owner: ProcessId(0), word: 0 };
}

/// An access to another process's variable, or a `print` or advice outside process 0.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub kind: AccessKind,
    pub cell: Location,
    pub(crate) pc: Pc,
    /// `None` for the output.
    pub(crate) place: Option<Shared>,
}

impl Access {
    pub fn location(&self, bytecode: &Bytecode) -> SourceLocation {
        bytecode.site(self.pc).location
    }

    /// The index of its variable in the table.
    pub fn variable(&self) -> Option<u32> {
        self.place.map(|place| place.var)
    }

    /// Whether probes may depend on it, whatever its cell.
    pub fn is_observed(&self, bytecode: &Bytecode) -> bool {
        self.kind == AccessKind::Advice
            || self.variable().is_some_and(|var| bytecode.variables[var as usize].observed)
    }

    /// The variable or element.
    pub fn name(&self, bytecode: &Bytecode) -> String {
        self.place.map_or(String::new(), |place| place.name(bytecode))
    }
}

impl Shared {
    pub(crate) fn name(&self, bytecode: &Bytecode) -> String {
        let variable = &bytecode.variables[self.var as usize];
        if variable.array {
            format!("{}[{}]", variable.name, self.index)
        } else {
            variable.name.clone()
        }
    }
}

impl Memory {
    #[inline]
    pub(crate) fn at(&self, word: i64) -> Option<&AtomicI64> {
        if word < 0 { self.stack.get(!word as usize) } else { self.heap.get(word as usize) }
    }
}

impl Process {
    /// The access that the instruction at `pc` makes, if it is one. `index` gives its index.
    #[inline]
    pub(crate) fn access_at(
        &self,
        pc: Pc,
        index: impl FnOnce(Slot) -> i64,
        bytecode: &Bytecode,
    ) -> Option<Access> {
        let (kind, hops, var, i) = match *bytecode.code.get(pc as usize)? {
            Instr::Read { hops, var, i, .. } => (AccessKind::Read, hops, var, i),
            Instr::Write { hops, var, i, .. } => (AccessKind::Write, hops, var, i),
            Instr::Lock { hops, var, i } => (AccessKind::Lock, hops, var, i),
            Instr::Unlock { hops, var, i, .. } => (AccessKind::Unlock, hops, var, i),
            Instr::Wait { hops, var, i } => (AccessKind::Wait, hops, var, i),
            Instr::Signal { hops, var, i } => (AccessKind::Signal, hops, var, i),
            Instr::Print { .. } if !self.is_root() => {
                return Some(Access {
                    kind: AccessKind::Print,
                    cell: Location::OUTPUT,
                    pc,
                    place: None,
                });
            }
            Instr::Advise { .. } if !self.is_root() => {
                return Some(Access {
                    kind: AccessKind::Advice,
                    cell: Location::OUTPUT,
                    pc,
                    place: None,
                });
            }
            _ => return None,
        };
        let (variable, (memory, base)) =
            (&bytecode.variables[var as usize], self.memory.enclosing(hops));
        let (word, index) = match variable.array.then(|| index(i)) {
            Some(index) => (memory.array(base, variable).0.wrapping_add(index), index),
            None => (!i64::from(base + variable.slot), 0),
        };
        let (cell, place) =
            (Location { owner: memory.tag, word }, Some(Shared { hops, var, index }));
        (!std::ptr::eq(memory, &self.memory)).then_some(Access { kind, cell, pc, place })
    }

    /// What the cell of an access holds now. The process must be in the frame that makes it.
    #[inline]
    pub(crate) fn value_of(&self, access: &Access) -> i64 {
        let word =
            access.place.and_then(|place| self.memory.enclosing(place.hops).0.at(access.cell.word));
        word.map_or(0, |word| word.load(Relaxed))
    }
}
