//! Shared accesses, as the search and the race finder see them.

use crate::bytecode::{AccessKind, Bytecode, Pc, SourceLocation};
use crate::memory::Location;

/// An access to another process's variable, or a `print` or advice outside process 0.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub kind: AccessKind,
    pub location: Location,
    /// It is inside an atomic block, or is an operation that is atomic by itself.
    pub is_atomic: bool,
    /// The position of its instruction.
    pub(crate) pc: Pc,
    /// `None` for the output.
    pub(super) element: Option<Element>,
}

/// A scalar or an element, in a frame of the process that owns it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    pub(super) var: u32,
    pub(super) base: u32,
    /// The flat index, which means nothing for a scalar.
    pub(super) index: i64,
}

impl Access {
    pub fn source(&self, bytecode: &Bytecode) -> SourceLocation {
        bytecode.site(self.pc).location
    }

    /// The index of its variable in the table. Through a `ref` parameter, that is the caller's.
    pub fn variable(&self) -> Option<u32> {
        self.element.map(|element| element.var)
    }

    /// Whether probes may depend on its place in the order, whatever its location.
    pub fn is_observed(&self, bytecode: &Bytecode) -> bool {
        let is_observed = |var: u32| bytecode.variables[var as usize].observed;
        self.kind == AccessKind::Advice
            || self.variable().is_some_and(is_observed)
            || bytecode.features.observed_references && self.element.is_some()
    }

    /// The same access, once it is known what it does. A `cas` or a `try_lock` that changes nothing
    /// is a read.
    pub fn with_values(self, old: i64, new: i64) -> Access {
        if self.kind.is_conditional() && old == new {
            return Access { kind: AccessKind::Read, ..self };
        }
        self
    }
}
