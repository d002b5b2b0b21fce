//! What a traveller along a timeline can ask to be told on the way.

use crate::bytecode::{Address, Bytecode, Instr, Pc, Role};
use crate::interpreter::ValueRange;
use crate::memory::{Location, ProcessId};
use crate::process::{Binding, ProcessView};

/// Which events to report, and to whom.
pub struct EventFilter<'a> {
    /// Whether to report that a process comes to a settled position.
    pub arrivals: &'a dyn Fn(Pc) -> bool,
    /// Whether to report on the instruction at a position.
    pub instructions: &'a dyn Fn(Pc, Role) -> bool,
    /// Stores of other values than these need not be reported.
    pub values: ValueRange,
    /// Whether to report [`EventKind::Steps`].
    pub runs: bool,
    /// Whether to keep what is printed, for [`Timeline::take_output`](super::Timeline::take_output).
    pub output: bool,
    /// Gives true to end the travel, once the step under way is complete.
    pub on_event: Option<&'a mut dyn FnMut(&Event) -> bool>,
    /// Past the end of the line, the process that takes the first new step.
    pub first: ProcessId,
    /// Only that process and its descendants take new steps.
    pub alone: bool,
}

impl EventFilter<'_> {
    pub fn none() -> Self {
        EventFilter {
            arrivals: &|_| false,
            instructions: &|_, _| false,
            values: ValueRange::ALL,
            runs: false,
            output: false,
            on_event: None,
            first: ProcessId::ROOT,
            alone: false,
        }
    }
}

pub struct Event<'a> {
    /// The process, with the event carried out or undone.
    pub view: ProcessView<'a>,
    /// The point just before the step that the event is part of.
    pub step: i64,
    pub kind: EventKind,
}

#[derive(Clone, Copy)]
pub enum EventKind {
    /// The process stands at a position that was asked about.
    Arrival,
    Memory(MemoryEvent),
    /// The step that ends the run has tried this access, to an object that is freed.
    UseAfterFree(MemoryEvent),
    /// Going backward, this variable, object or array has ceased to exist.
    Allocation(Binding),
    /// Going backward, this variable exists again.
    Deallocation(Binding),
    /// Going forward, the instruction at this position has printed for advice.
    AdviceOutput(Pc),
    /// Going backward, an entry has left the label stack.
    Label {
        /// The position of the label.
        pc: Pc,
        /// Where control came from, as a number in the backward listing.
        address: u32,
    },
    /// The process has passed the start of an atomic block that is inside no other. As with the next,
    /// start and end are meant in the order of the forward run.
    BlockStart,
    BlockEnd,
    /// The `choose` at this position has given this value.
    Choice {
        pc: Pc,
        value: i64,
    },
    /// The process has got so many children, by a fork or by undoing a merge.
    Forked(u32),
    /// Its so many children have ended, by a merge or by undoing a fork.
    Joined(u32),
    /// The merge that it makes or undoes in this step ends its daemons.
    Dismissal,
    /// It has taken or undone so many steps in a row.
    Steps(u64),
}

/// A store, a shared read or a `print`. A `cas` or a `try_lock` that changes nothing is a read.
#[derive(Clone, Copy)]
pub struct MemoryEvent {
    pub pc: Pc,
    pub writes: bool,
    pub location: Location,
    /// The flat index, if the location is an element.
    pub index: Option<i64>,
    /// The words before and after it, in the order of the forward run.
    pub old: i64,
    pub new: i64,
    /// The word that a `send` or a `receive` has passed. `old` and `new` then count the values held.
    pub passed: i64,
}

impl MemoryEvent {
    /// The locations on which it is ordered with other accesses, each with whether it has the turn
    /// of a write there. A `cas` that changes nothing still has.
    pub fn turns(&self, view: ProcessView) -> impl Iterator<Item = (Location, bool)> + use<> {
        let bytecode = view.bytecode();
        let access = view.access(self.pc, self.location, self.index);
        let variable =
            access.and_then(|access| bytecode.variables.get(access.variable()? as usize));
        let is_in_invariant = match self.location.object() {
            Some(_) => bytecode.orders_heap_with_output(),
            None => variable.is_some_and(|variable| variable.in_invariant),
        };
        let writes = bytecode.code[self.pc as usize].role() != Some(Role::SharedRead);
        let on_output = (bytecode.total_order || is_in_invariant)
            .then_some((Location::OUTPUT, writes || bytecode.total_order));
        let footprint = access.map(|access| access.footprint(bytecode));
        footprint.into_iter().flatten().chain(on_output)
    }
}

/// Whether the code has a store to a variable of this name, or passes one by reference.
pub fn is_stored(bytecode: &Bytecode, name: &str) -> bool {
    let may_store = |instr: &Instr| {
        matches!(instr.role(), Some(Role::Store | Role::SharedStore))
            || matches!(instr, Instr::RefTarget { .. })
    };
    let mut instructions = bytecode.code.iter().zip(0..);
    instructions.any(|(instr, pc)| may_store(instr) && bytecode.subject(pc) == name)
}

/// Whether the instruction at `pc` makes its access through a `ref` parameter.
pub fn is_through_reference(bytecode: &Bytecode, pc: Pc) -> bool {
    match bytecode.code[pc as usize].access().map(|access| access.address) {
        Some(Address::Variable { var, .. }) => bytecode.variables[var as usize].by_reference,
        _ => false,
    }
}
