//! Shared accesses, as the search and the race finder see them.

use crate::bytecode::{AccessKind, Bytecode, Pc, SourceLocation};
use crate::memory::Location;

/// An access to another process's variable or, outside process 0, to the shared heap or the output.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub kind: AccessKind,
    pub location: Location,
    /// It is inside an atomic block, or is an operation that is atomic by itself.
    pub is_atomic: bool,
    /// The position of its instruction.
    pub(crate) pc: Pc,
    /// `None` for the output and on the shared heap.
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
    pub fn pc(&self) -> Pc {
        self.pc
    }

    pub fn source(&self, bytecode: &Bytecode) -> SourceLocation {
        bytecode.site(self.pc).location
    }

    /// The index of its variable in the table. Through a `ref` parameter, that is the caller's.
    /// On the shared heap it is a number that no variable has, and that all objects of a kind share.
    pub fn variable(&self) -> Option<u32> {
        let of_kind = || Some(u32::MAX - self.location.object()?.kind().0);
        self.element.map(|element| element.var).or_else(of_kind)
    }

    /// Whether its location may hold a reference.
    pub fn may_hold_reference(&self, bytecode: &Bytecode) -> bool {
        match self.element {
            Some(element) => bytecode.variables[element.var as usize].holds_references,
            None => self.location.object().is_some(),
        }
    }

    /// The locations that it depends on, each with whether it writes there. An access to an object
    /// also reads that the object has not been freed.
    #[inline]
    pub fn footprint(&self, bytecode: &Bytecode) -> impl Iterator<Item = (Location, bool)> + use<> {
        let may_be_freed = bytecode.features.frees && self.kind != AccessKind::Free;
        let whole = self.location.object().filter(|_| may_be_freed).map(Location::whole);
        std::iter::once((self.location, self.kind.writes()))
            .chain(whole.map(|whole| (whole, false)))
    }

    /// Whether probes or invariants may depend on its place in the order, whatever its location.
    pub fn is_observed(&self, bytecode: &Bytecode) -> bool {
        let variable = self.element.map(|element| &bytecode.variables[element.var as usize]);
        let is_on_heap = self.location.object().is_some();
        let is_in_invariant = match variable {
            Some(variable) => variable.in_invariant,
            None => {
                is_on_heap && bytecode.invariants.is_some_and(|invariants| invariants.reads_heap)
            }
        };
        self.kind == AccessKind::Advice
            || is_in_invariant && self.kind.writes()
            || variable
                .is_some_and(|variable| variable.observed || bytecode.features.observed_references)
            || is_on_heap && bytecode.serial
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
