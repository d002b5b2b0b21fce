//! Finding the writes of a place, and the code that led to each, by going into the past.

use ebbvm_machine::bytecode::{AccessKind, Pc};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role};
use ebbvm_machine::{Direction, Error, Location, ProcessId, ProcessNumber, ProcessView};

use super::evaluate::Evaluator;
use super::extent::Extent;
use super::inputs::{Evaluation, Input, Test, current_statement, enclosing_test};
use super::refusal::Refusal;
use super::state::Session;
use super::watch_target::WatchTarget;

/// A change of the place that was asked about, or the making of its object.
pub(super) struct Write {
    /// The point just before it.
    pub(super) step: i64,
    pub(super) process: ProcessId,
    pub(super) process_number: ProcessNumber,
    pub(super) pc: Pc,
    pub(super) line: u32,
    pub(super) is_cas: bool,
    /// The making of an object has none.
    pub(super) location: Option<Location>,
    /// What it did, in words.
    pub(super) change: String,
    pub(super) origin: Origin,
}

impl Write {
    /// A write by the instruction at `pc`, with no origin.
    fn new(view: ProcessView, step: i64, pc: Pc, change: String) -> Write {
        let access = view.bytecode().code[pc as usize].access();
        Write {
            step,
            process: view.id(),
            process_number: view.number(),
            pc,
            line: view.line(),
            is_cas: access.is_some_and(|access| access.kind == AccessKind::Cas),
            location: None,
            change,
            origin: Origin::default(),
        }
    }
}

/// The code that led to a write.
#[derive(Default)]
pub(super) struct Origin {
    pub(super) statement: Option<Evaluation>,
    /// The innermost condition that the write ran under.
    pub(super) test: Option<Test>,
    /// What the write itself read, if it is an atomic operation.
    pub(super) input: Option<Input>,
}

impl Origin {
    /// The origin of the write that a process stands at.
    fn of(view: ProcessView, input: Option<Input>) -> Origin {
        Origin {
            // A parameter is stored before any statement of its routine. Its statement is the call.
            statement: view.frames().take(2).find_map(current_statement),
            test: view.frames().find_map(enclosing_test),
            input,
        }
    }
}

impl Session<'_> {
    /// The last `limit` writes of a place, newest first, back to when it was made. Only a single
    /// write, as `why` asks for, comes with the origin of its value.
    pub(super) fn writes(&mut self, text: &str, limit: usize) -> Result<Vec<Write>, Refusal> {
        let (target, extent) = WatchTarget::resolved(&Evaluator::new(self.selected_frame()), text)?;
        let bytecode = self.timeline.bytecode();
        let mut writes = Vec::new();
        let mut making = None;
        // An origin takes a search, and a list of writes shows none.
        let origin = |view: ProcessView, input: &dyn Fn() -> Option<Input>| {
            if limit == 1 { Origin::of(view, input()) } else { Origin::default() }
        };
        let mut on_event = |&Event { view, step, kind }: &Event| match kind {
            EventKind::Memory(store)
                if let Some((location, change)) = store.change(view)
                    && let Some(part) = extent.part_at(location)
                    && target.is_own_store(view, &store) =>
            {
                let change = target.describe(part, location, change, view, &store);
                let origin = origin(view, &|| Input::of(view, step, &store));
                let location = Some(location);
                writes.push(Write { origin, location, ..Write::new(view, step, store.pc, change) });
                writes.len() >= limit
            }
            EventKind::Allocation(allocation) if extent.is_made_by(allocation) => {
                if extent.on_heap().is_some() {
                    let made = Write::new(view, step, view.frame().pc, String::new());
                    making = Some(Write { origin: origin(view, &|| None), ..made });
                }
                true
            }
            _ => false,
        };
        let instructions = &|pc, role| {
            matches!(role, Role::Store | Role::SharedStore | Role::Allocation)
                && target.may_concern(pc, bytecode)
        };
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, u64::MAX, &mut filter))?;
        if let Some(making) = making {
            let change = self.describe_making(extent, &making)?;
            writes.push(Write { change, ..making });
        }
        Ok(writes)
    }

    /// The first value of a place on the heap. Nothing else is stored to it in the step that makes it.
    fn describe_making(&mut self, extent: Extent, making: &Write) -> Result<String, Error> {
        self.timeline.excursion(|timeline| {
            timeline.goto(making.step + 1)?;
            let root = timeline.view(ProcessId::ROOT).expect("process 0 is live");
            Ok(extent.describe_start(root))
        })
    }
}
