//! A backward run that shows each history entry as it is consumed.
//!
//! On one thread, such a run merges the processes' stacks in a causal order. Read in reverse, that
//! is the paper's global value stack and label stack. It has the events of a timeline, but never
//! goes forward again, and so lays no line and needs no memory for one.

use super::events::{Event, EventFilter, EventKind, MemoryEvent};
use super::observer::Reporter;
use crate::bytecode::{Instr, Pc, Role};
use crate::direction::Direction::Backward;
use crate::history::Error;
use crate::interpreter::SteppingEngine;
use crate::limits::Limit;
use crate::memory::{Datum, Location};
use crate::process::{Binding, Cause, Grid, Machine, ProcessView};
use crate::schedule::{Newest, Recorded, drive_serially};

/// A history entry that has just been undone. Its details are worked out on request.
pub struct Undone<'a> {
    pub entry: Entry,
    view: ProcessView<'a>,
    /// The forward instruction that made the entry.
    pc: Pc,
    index: Option<i64>,
    /// Present for a store.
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

    /// The variable or element that was stored to or freed.
    pub fn variable(&self) -> String {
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
            Role::Store | Role::SharedStore => bytecode.site(pc).subject.is_some(),
            Role::Label | Role::Deallocation => true,
            Role::SharedRead | Role::Print | Role::AdviceOutput | Role::Allocation => false,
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

/// Shows `observer` the entries that an event has undone, and tells whether it wants more.
fn show_entries(event: &Event, observer: Observer) -> bool {
    let view = event.view;
    let datum = |word| view.process.memory.datum(word, view.bytecode);
    let freed = |location| Entry::Freed { value: datum(view.process.load(location).unwrap_or(0)) };
    let location =
        if let EventKind::Memory(access) = event.kind { Some(access.location) } else { None };
    let mut show = |entry, pc, index| observer(&Undone { entry, view, pc, index, location });
    match event.kind {
        EventKind::Memory(MemoryEvent { writes: true, pc, index, old, new, .. }) => {
            show(Entry::Store { old: datum(old), new: datum(new) }, pc, index)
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
