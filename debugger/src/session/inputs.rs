//! What one evaluation of a statement or a condition took in: its shared reads, the results of its
//! atomic operations, and its choices. They are found by going back over it.

use ebbvm_machine::bytecode::{AccessKind, Pc};
use ebbvm_machine::timeline::{
    Event, EventFilter, EventKind, MemoryEvent, Role, Timeline, is_through_reference,
};
use ebbvm_machine::{Direction, Error, FrameView, Location, ProcessId, ProcessNumber, ProcessView};

/// One execution of the code `start..end`, in the frame of a process at some depth.
pub(super) struct Evaluation {
    pub(super) process: ProcessId,
    pub(super) depth: u64,
    pub(super) start: Pc,
    pub(super) end: Pc,
}

pub(super) struct Input {
    /// The point just before it.
    pub(super) step: i64,
    pub(super) pc: Pc,
    /// What happened, in words.
    pub(super) text: String,
    /// A choice has no location.
    location: Option<Location>,
}

/// A shared write, seen on the way back.
pub(super) struct SharedWrite {
    pub(super) step: i64,
    process: ProcessId,
    pub(super) process_number: ProcessNumber,
    location: Location,
    pub(super) value: i64,
}

impl Input {
    /// The input that an access gives, if it reads.
    pub(super) fn of(view: ProcessView, step: i64, access: &MemoryEvent) -> Option<Input> {
        let MemoryEvent { pc, location, index, old, new, writes } = *access;
        let bytecode = view.bytecode();
        let operation = match bytecode.code[pc as usize].access()?.kind {
            AccessKind::Read => "",
            AccessKind::Cas => "cas ",
            AccessKind::Exchange => "exchange ",
            AccessKind::FetchAdd => "fetch_add ",
            AccessKind::TryLock => "try_lock ",
            _ => return None,
        };
        let mut text = format!("{operation}read {} = {old}", view.subject_name(pc, index));
        if is_through_reference(bytecode, pc) {
            text += &format!(" through {}", bytecode.subject(pc));
        }
        if writes {
            text += &format!(" and stored {new}");
        } else if !operation.is_empty() {
            text += " and stored nothing";
        }
        Some(Input { step, pc, text, location: Some(location) })
    }
}

impl SharedWrite {
    /// Whether this is a later write of what `reader` read, by another process.
    pub(super) fn makes_stale(&self, input: &Input, reader: ProcessId) -> bool {
        input.location == Some(self.location) && self.process != reader && self.step > input.step
    }
}

impl Evaluation {
    pub(super) fn starts_at(&self, frame: FrameView) -> bool {
        self.is_in(frame.view) && frame.pc == self.start
    }

    fn is_in(&self, view: ProcessView) -> bool {
        view.id() == self.process && view.depth() == self.depth
    }

    fn has_code_at(&self, pc: Pc) -> bool {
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
                    inputs.push(Input { step, pc, text: format!("chose {value}"), location: None });
                }
                EventKind::Memory(access) => {
                    if self.is_in(view) && self.has_code_at(access.pc) {
                        inputs.extend(Input::of(view, step, &access));
                    }
                    if access.writes {
                        writes.push(SharedWrite {
                            step,
                            process: view.id(),
                            process_number: view.number(),
                            location: access.location,
                            value: access.new,
                        });
                    }
                }
                _ => {}
            }
            false
        };
        let mut filter = EventFilter {
            arrivals: &|pc| pc == self.start,
            instructions: &|pc, role| match role {
                Role::SharedRead | Role::Choice => self.has_code_at(pc),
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
