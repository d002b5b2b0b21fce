//! A backward run that shows each history entry as it is consumed.
//!
//! On one thread, such a run merges the processes' stacks in a causal order. Read in reverse, that
//! is the paper's global value stack and label stack. It has the events of a timeline, but never
//! goes forward again, and so lays no line and needs no memory for one.

use super::changes::{Change, Waiter, is_hidden};
use super::events::{Event, EventFilter, EventKind, MemoryEvent};
use super::observer::Reporter;
use crate::bytecode::{Instr, Pc, Role};
use crate::direction::Direction::Backward;
use crate::history::Error;
use crate::interpreter::SteppingEngine;
use crate::limits::Limit;
use crate::memory::{Datum, Location, Reference};
use crate::process::{Binding, Cause, Grid, Machine, ProcessView};
use crate::schedule::{Newest, Recorded, drive_serially};

/// A history entry that has just been undone. Its details are worked out on request.
pub struct Undone<'a> {
    pub entry: Entry,
    view: ProcessView<'a>,
    /// The forward instruction that made the entry.
    pc: Pc,
    index: Option<i64>,
    /// Present for a store, and for an operation on an object or a condition.
    pub location: Option<Location>,
}

#[derive(Clone, Debug)]
pub enum Entry {
    Store {
        old: Datum,
        new: Datum,
    },
    /// Control came from the inverse of this instruction of the backward listing.
    Label {
        address: u32,
    },
    Freed {
        value: Datum,
    },
    Choice {
        value: i64,
    },
    /// The start of an atomic block or an `await` that is inside no other.
    BlockStart,
    BlockEnd,
    Operation(Operation),
}

/// Something other than a store that is done to an object or a condition.
#[derive(Clone, Debug)]
pub enum Operation {
    Make,
    Free,
    Send(Datum),
    Receive(Datum),
    Wait,
    /// A `notify` or a `notify_all` wakes this process.
    Wake {
        waiter: Waiter,
        wakes_all: bool,
    },
}

/// Takes undone entries, and gives false to interrupt the run.
pub type Observer<'a> = &'a mut dyn FnMut(&Undone) -> bool;

impl Undone<'_> {
    pub fn process(&self) -> String {
        self.view.number().to_string()
    }

    pub fn path(&self) -> String {
        let ProcessView { process, bytecode } = self.view;
        // The label behind a call is the caller's, but undoing it has entered the routine.
        let has_entered = matches!(
            bytecode.code[self.pc as usize],
            Instr::Resume { .. } | Instr::Reinvoke { .. }
        );
        process.path(has_entered.into(), bytecode)
    }

    pub fn line(&self) -> u32 {
        self.view.bytecode.site(self.pc).location.line
    }

    /// The word that a block starts with: `atomic` or `await`.
    pub fn keyword(&self) -> &str {
        self.view.bytecode.subject(self.pc)
    }

    /// The variable, element, field or object that the entry is about.
    pub fn variable(&self) -> String {
        if is_hidden(self.view.bytecode, self.pc)
            && let Some((_, condition)) = self.view.predefined_call()
        {
            return condition;
        }
        let on_heap = self.location.and_then(|location| location.heap_name(self.view.bytecode));
        on_heap.unwrap_or_else(|| self.view.subject_name(self.pc, self.index))
    }
}

impl Machine<'_> {
    /// Like [`Machine::back`], but on this thread, and `observer` sees each entry undone.
    pub fn back_with(
        &self,
        recorded: Recorded,
        observer: Observer,
    ) -> Result<Vec<(String, Datum)>, Error> {
        let bytecode = self.bytecode;
        let has_entries = |pc, role| match role {
            // A store with no subject sets up the initial state.
            Role::Store | Role::SharedStore => {
                bytecode.site(pc).subject.is_some() || is_hidden(bytecode, pc)
            }
            _ if is_hidden(bytecode, pc) => false,
            Role::Label | Role::Deallocation => true,
            Role::Allocation => bytecode.features.heap,
            Role::SharedRead | Role::Print | Role::AdviceOutput => false,
            Role::BlockStart | Role::BlockEnd | Role::Choice => true,
        };
        self.back_by(recorded, |root, world| {
            let mut on_event = |event: &Event| {
                if !world.is_halting() && !show_entries(event, observer) {
                    world.halt(Cause::Limit(Limit::Interrupt));
                }
                false
            };
            let mut filter = EventFilter {
                instructions: &has_entries,
                on_event: Some(&mut on_event),
                ..EventFilter::none()
            };
            let engine = SteppingEngine::new(bytecode);
            let route = filter.route(&engine, bytecode, Backward, None);
            let mut reporter = Reporter::new(&mut filter, bytecode, Backward);
            drive_serially(vec![root], Backward, world, Newest, |process, slice| {
                engine.run(&route, process, slice, u32::MAX, &mut reporter).1
            })
        })
    }
}

/// A word as an entry has it. An object of the shared heap goes by its name.
fn datum(view: ProcessView, word: i64) -> Datum {
    match Reference::guess(word, view.bytecode) {
        Some(reference) => Datum::named(reference, view.bytecode),
        None => view.process.memory.datum(word, view.bytecode),
    }
}

/// The entry of a write, unless that is hidden.
fn entry_of<'a>(write: MemoryEvent, view: ProcessView<'a>) -> Option<Undone<'a>> {
    let MemoryEvent { pc, index, old, new, .. } = write;
    let (location, change) = write.change(view)?;
    let entry = match change {
        Change::Store => Entry::Store { old: datum(view, old), new: datum(view, new) },
        Change::Free => Entry::Operation(Operation::Free),
        Change::Send(word) => Entry::Operation(Operation::Send(datum(view, word))),
        Change::Receive(word) => Entry::Operation(Operation::Receive(datum(view, word))),
        Change::Wait => Entry::Operation(Operation::Wait),
        Change::Wake(waiter) => {
            let wakes_all = view.bytecode.predefined_name(pc) == Some("notify_all");
            Entry::Operation(Operation::Wake { waiter, wakes_all })
        }
    };
    Some(Undone { entry, view, pc, index, location: Some(location) })
}

/// Shows `observer` the entries that an event has undone, and tells whether it wants more.
fn show_entries(event: &Event, observer: Observer) -> bool {
    let view = event.view;
    let freed =
        |location| Entry::Freed { value: datum(view, view.process.load(location).unwrap_or(0)) };
    let mut show = |entry, pc, index| observer(&Undone { entry, view, pc, index, location: None });
    match event.kind {
        EventKind::Memory(write) => entry_of(write, view).is_none_or(|undone| observer(&undone)),
        EventKind::Allocation(Binding::Array(whole, _)) if whole.object().is_some() => {
            let entry = Entry::Operation(Operation::Make);
            let pc = view.process.pc();
            observer(&Undone { entry, view, pc, index: None, location: Some(whole) })
        }
        EventKind::Label { pc, address } => show(Entry::Label { address }, pc, None),
        EventKind::Choice { pc, value } => show(Entry::Choice { value }, pc, None),
        EventKind::BlockStart => show(Entry::BlockStart, view.process.pc(), None),
        EventKind::BlockEnd => show(Entry::BlockEnd, view.process.pc(), None),
        EventKind::Deallocation(Binding::Cell(location)) => {
            show(freed(location), view.process.pc(), None)
        }
        EventKind::Deallocation(
            Binding::Array(first, length) | Binding::Grid(Grid { first, elements: length, .. }),
        ) => (0..length).rev().all(|at| show(freed(first.plus(at)), view.process.pc(), Some(at))),
        _ => true,
    }
}
