//! What one evaluation of a statement or a condition took in: its shared reads, the results of its
//! atomic operations, what it received, and its choices. They are found by going back over it.

use ebbvm_machine::bytecode::{AccessKind, Address, Guard, Pc};
use ebbvm_machine::timeline::{
    Change, Event, EventFilter, EventKind, MemoryEvent, Role, Timeline, is_hidden,
};
use ebbvm_machine::{Direction, Error, FrameView, Location, ProcessId, ProcessNumber, ProcessView};

use super::display::word;

/// One execution of the code `start..end`, in the frame of a process at some depth.
pub(super) struct Evaluation {
    pub(super) process: ProcessId,
    pub(super) depth: u64,
    pub(super) start: Pc,
    pub(super) end: Pc,
}

#[derive(Clone)]
pub(super) struct Input {
    /// The point just before it.
    pub(super) step: i64,
    pub(super) pc: Pc,
    /// What happened, in words.
    pub(super) text: String,
    /// A choice has no location.
    location: Option<Location>,
    /// For a `receive`, the number of values that the channel held. It took the oldest.
    held: Option<i64>,
}

/// A shared write, seen on the way back.
#[derive(Clone)]
pub(super) struct SharedWrite {
    pub(super) step: i64,
    process: ProcessId,
    pub(super) process_number: ProcessNumber,
    pub(super) line: u32,
    location: Location,
    /// What it left.
    pub(super) word: i64,
}

impl Input {
    /// The input that an access gives, if it reads.
    pub(super) fn of(view: ProcessView, step: i64, access: &MemoryEvent) -> Option<Input> {
        let MemoryEvent { pc, location, index, old, new, writes, passed } = *access;
        let bytecode = view.bytecode();
        let made = bytecode.code[pc as usize].access().filter(|_| !is_hidden(bytecode, pc))?;
        let name = location.heap_name(bytecode).unwrap_or_else(|| view.subject_name(pc, index));
        let input = |text, held| Input { step, pc, text, location: Some(location), held };
        let operation = match made.kind {
            AccessKind::Read => "",
            AccessKind::Cas => "cas ",
            AccessKind::Exchange => "exchange ",
            AccessKind::FetchAdd => "fetch_add ",
            AccessKind::TryLock => "try_lock ",
            AccessKind::Pending => {
                return Some(input(format!("read pending({name}) = {old}"), None));
            }
            AccessKind::Receive => {
                return Some(input(
                    format!("received {} from {name}", word(view, passed)),
                    Some(old),
                ));
            }
            _ => return None,
        };
        let mut text = format!("{operation}read {name} = {}", word(view, old));
        if let Address::Variable { var, .. } = made.address
            && let variable = &bytecode.variables[var as usize]
            && variable.by_reference
            && !variable.name.is_empty()
        {
            text += &format!(" through {}", bytecode.subject(pc));
        }
        if writes {
            text += &format!(" and stored {}", word(view, new));
        } else if !operation.is_empty() {
            text += " and stored nothing";
        }
        Some(input(text, None))
    }

    pub(super) fn is_on_heap(&self) -> bool {
        self.location.is_some_and(|location| location.object().is_some())
    }

    /// The `send` of the value, if that was received.
    pub(super) fn sender(&self, timeline: &mut Timeline) -> Result<Option<SharedWrite>, Error> {
        let Some(mut sends_left) = self.held else { return Ok(None) };
        let mut send = None;
        let mut on_event = |&Event { view, step, kind }: &Event| {
            if let EventKind::Memory(access) = kind
                && let Some((channel, Change::Send(_))) = access.change(view)
                && Some(channel) == self.location
            {
                send = SharedWrite::of(view, step, &access);
                sends_left -= 1;
            }
            sends_left == 0
        };
        let mut filter = EventFilter {
            instructions: &|_, role| role == Role::SharedStore,
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        timeline.excursion(|timeline| {
            timeline.goto(self.step)?;
            timeline.travel(Direction::Backward, u64::MAX, &mut filter)
        })?;
        Ok(send)
    }
}

impl SharedWrite {
    pub(super) fn of(view: ProcessView, step: i64, access: &MemoryEvent) -> Option<SharedWrite> {
        access.writes.then(|| SharedWrite {
            step,
            process: view.id(),
            process_number: view.number(),
            line: view.bytecode().site(access.pc).location.line,
            location: access.location,
            word: access.new,
        })
    }

    pub(super) fn frees(&self) -> bool {
        self.location.object().map(Location::whole) == Some(self.location)
    }

    /// Whether this is a later write of what `reader` read, by another process. What has been
    /// received is out of its channel, and never stale.
    pub(super) fn makes_stale(&self, input: &Input, reader: ProcessId) -> bool {
        let overwrites = |read: Location| {
            read == self.location || self.frees() && read.object() == self.location.object()
        };
        input.location.is_some_and(overwrites)
            && input.held.is_none()
            && self.process != reader
            && self.step > input.step
    }
}

impl Evaluation {
    pub(super) fn starts_at(&self, frame: FrameView) -> bool {
        self.is_in(frame.view) && frame.pc == self.start
    }

    pub(super) fn is_in(&self, view: ProcessView) -> bool {
        view.id() == self.process && view.depth() == self.depth
    }

    pub(super) fn has_code_at(&self, pc: Pc) -> bool {
        (self.start..self.end).contains(&pc)
    }

    /// Goes back to the start, and gives the inputs in their order. On the way it adds all shared
    /// writes to `writes`.
    pub(super) fn rewind(
        &self,
        timeline: &mut Timeline,
        writes: &mut Vec<SharedWrite>,
    ) -> Result<Vec<Input>, Error> {
        let mut inputs = Vec::new();
        if timeline.view(self.process).is_some_and(|view| self.starts_at(view.frame())) {
            return Ok(inputs);
        }
        let mut on_event = |&Event { view, step, kind }: &Event| {
            match kind {
                EventKind::Arrival => return self.starts_at(view.frame()),
                EventKind::Choice { pc, value } if self.is_in(view) => {
                    inputs.push(Input {
                        step,
                        pc,
                        text: format!("chose {value}"),
                        location: None,
                        held: None,
                    });
                }
                EventKind::Memory(access) => {
                    if self.is_in(view) && self.has_code_at(access.pc) {
                        inputs.extend(Input::of(view, step, &access));
                    }
                    writes.extend(SharedWrite::of(view, step, &access));
                }
                _ => {}
            }
            false
        };
        let bytecode = timeline.bytecode();
        let mut filter = EventFilter {
            arrivals: &|pc| pc == self.start,
            instructions: &|pc, role| match role {
                Role::SharedRead | Role::Choice => self.has_code_at(pc) && !is_hidden(bytecode, pc),
                _ => role == Role::SharedStore,
            },
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        timeline.travel(Direction::Backward, u64::MAX, &mut filter)?;
        inputs.reverse();
        Ok(inputs)
    }
}

/// A condition that some code runs under.
pub(super) struct Test {
    pub(super) guard: Guard,
    pub(super) process_number: ProcessNumber,
    pub(super) evaluation: Evaluation,
}

/// The statement that a frame is in, up to where the frame stands.
pub(super) fn current_statement(frame: FrameView) -> Option<Evaluation> {
    let bytecode = frame.view.bytecode();
    let unit = bytecode.unit_at(frame.pc);
    let mut earlier = (0..=frame.pc).rev().take_while(|pc| bytecode.unit_at(*pc) == unit);
    let start = earlier.find(|pc| bytecode.site(*pc).begins)?;
    Some(Evaluation { process: frame.view.id(), depth: frame.depth, start, end: frame.pc })
}

/// The innermost test in a frame's own code that decided whether it would get where it stands.
pub(super) fn enclosing_test(frame: FrameView) -> Option<Test> {
    let bytecode = frame.view.bytecode();
    let unit = bytecode.unit_at(frame.pc);
    // A constant condition has no code, and decides nothing.
    let encloses = |guard: &&Guard| {
        guard.body.contains(&frame.pc)
            && guard.test < guard.body.start
            && bytecode.unit_at(guard.test) == unit
            && bytecode.site(guard.test).predefined.is_none()
    };
    let guard = bytecode.guards.iter().find(encloses)?.clone();
    let evaluation = Evaluation {
        process: frame.view.id(),
        depth: frame.depth,
        start: guard.test,
        end: guard.body.start,
    };
    Some(Test { guard, process_number: frame.view.number(), evaluation })
}
