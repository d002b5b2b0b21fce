//! Telling what a single step has read or written, and what a finished call has returned.

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{Event, EventKind, Role};
use ebbvm_machine::{Binding, Direction, FrameView, Location};

use super::accesses::describe_event;
use super::display::{brief, content, word};

/// The result of a function that is under way.
struct PendingResult {
    function: String,
    location: Location,
    /// What it holds so far.
    value: String,
}

pub(super) struct Narrator {
    tells_accesses: bool,
    direction: Direction,
    remarks: Vec<String>,
    result: Option<PendingResult>,
}

impl Narrator {
    pub(super) fn new(tells_accesses: bool, direction: Direction) -> Narrator {
        Narrator { tells_accesses, direction, remarks: Vec::new(), result: None }
    }

    /// Follows the result of a frame's routine, if that is a function.
    pub(super) fn await_result_of(&mut self, frame: FrameView) {
        let Some(function) = frame.unit().name.clone() else { return };
        let result = frame.locals().into_iter().rfind(|(name, _)| *name == function);
        if let Some((_, binding @ Binding::Cell(location))) = result {
            let value = brief(frame.view, content(frame.view, binding));
            self.result = Some(PendingResult { function, location, value });
        }
    }

    /// Which instructions it needs to see.
    pub(super) fn interest(&self) -> impl Fn(Pc, Role, &Bytecode) -> bool + use<> {
        let tells_accesses = self.tells_accesses;
        let function = self.result.as_ref().map(|result| result.function.clone());
        move |pc, role, bytecode| match role {
            Role::Store | Role::SharedStore => {
                tells_accesses || function.as_deref() == Some(bytecode.subject(pc))
            }
            Role::SharedRead | Role::Choice => tells_accesses,
            _ => false,
        }
    }

    pub(super) fn observe(&mut self, &Event { view, kind, .. }: &Event) {
        if let (Some(result), EventKind::Memory(store)) = (&mut self.result, kind)
            && store.location == result.location
        {
            result.value = word(view, store.new);
        }
        let is_access = matches!(kind, EventKind::Memory(_) | EventKind::Choice { .. });
        if self.tells_accesses
            && is_access
            && let Some(text) = describe_event(view, &kind)
        {
            let prefix = if self.direction == Direction::Backward { "undone: " } else { "" };
            self.remarks.push(format!("{prefix}process {} {text}", view.number()));
        }
    }

    /// `has_returned` says that the move has got out of the call.
    pub(super) fn finish(mut self, has_returned: bool) -> Vec<String> {
        if let Some(PendingResult { function, value, .. }) = self.result.filter(|_| has_returned) {
            self.remarks.push(format!("{function} returned {value}"));
        }
        self.remarks
    }
}
