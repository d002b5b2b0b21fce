//! What a write means to the user: a store, or an operation on an object or a condition.
//!
//! A condition holds the first of a list of waiters, which are records that no program can name.
//! The stores that keep that list are hidden, but for one that stands for each wait or wake-up.

use super::events::MemoryEvent;
use crate::bytecode::{AccessKind, Address, Bytecode, Pc, StaticAccess};
use crate::memory::waiter::{NEXT, NOTIFIED, PROCESS};
use crate::memory::{Location, ProcessId, ProcessNumber, Reference, process_word};
use crate::process::{Binding, ProcessView};

/// A process that waits on a condition. This is its id, cut to the 63 bits of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Waiter(i64);

impl Waiter {
    /// The process with a number such as `0.2`, if that is one.
    pub fn named(number: &str) -> Option<Waiter> {
        process_word(number).map(|id| Waiter(id << 1 >> 1))
    }

    /// Its number, unless that is too long for an id.
    pub fn number(self) -> Option<ProcessNumber> {
        ProcessId(self.0).number()
    }

    /// Such as `process 0.2`.
    pub fn name(self) -> String {
        self.number().map_or("a process".into(), |number| format!("process {number}"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Store,
    Free,
    /// With the word that was sent.
    Send(i64),
    Receive(i64),
    /// The process has joined the waiters of a condition.
    Wait,
    Wake(Waiter),
}

impl MemoryEvent {
    /// What it has changed and where, unless it is a read or is hidden.
    #[inline]
    pub fn change(&self, view: ProcessView) -> Option<(Location, Change)> {
        if !self.writes {
            return None;
        }
        let access = view.bytecode.code[self.pc as usize].access()?;
        let change = match access.kind {
            _ if is_hidden(view.bytecode, self.pc) => return self.condition_change(access, view),
            AccessKind::Free => Change::Free,
            AccessKind::Send => Change::Send(self.passed),
            AccessKind::Receive => Change::Receive(self.passed),
            _ => Change::Store,
        };
        Some((self.location, change))
    }

    #[cold]
    fn condition_change(
        &self,
        access: StaticAccess,
        view: ProcessView,
    ) -> Option<(Location, Change)> {
        let is_temporary = matches!(access.address, Address::Slot { .. });
        if access.kind != AccessKind::Write || is_temporary {
            return None;
        }
        let condition = view.condition(self.pc)?;
        // The one write of a `cond_wait` links its waiter into the list.
        if view.bytecode.predefined_name(self.pc) == Some("cond_wait") {
            return Some((condition, Change::Wait));
        }
        let record = self.location.object().filter(|record| record.is_predefined(view.bytecode))?;
        if self.location != Location::of_cell(record, NOTIFIED) {
            return None;
        }
        Some((condition, Change::Wake(view.waiter(record)?)))
    }
}

/// Whether an instruction is the inside of a predefined routine. The `unlock` of a `cond_wait` is
/// not, since the lock is the program's own.
#[inline]
pub fn is_hidden(bytecode: &Bytecode, pc: Pc) -> bool {
    let unlocks = || {
        let access = bytecode.code.get(pc as usize).and_then(|instr| instr.access());
        access.is_some_and(|access| access.kind == AccessKind::Unlock)
    };
    bytecode.site(pc).predefined.is_some() && !unlocks()
}

impl ProcessView<'_> {
    /// The condition of the predefined routine at `pc` of the running frame.
    pub fn condition(self, pc: Pc) -> Option<Location> {
        match self.frame().place(self.bytecode.site(pc).predefined?.subject) {
            Binding::Cell(location) => Some(location),
            Binding::Array(..) | Binding::Grid(_) => None,
        }
    }

    /// The waiters of a condition that holds `first`, in the order in which `notify` counts them.
    pub fn waiters(self, first: Reference) -> impl Iterator<Item = Waiter> {
        let next = move |record: &Reference| {
            Reference::of(self.process.load(Location::of_cell(*record, NEXT))?)
        };
        let first = Some(first).filter(|first| first.is_predefined(self.bytecode));
        std::iter::successors(first, next).map_while(move |record| self.waiter(record))
    }

    fn waiter(self, record: Reference) -> Option<Waiter> {
        self.process.load(Location::of_cell(record, PROCESS)).map(Waiter)
    }
}
