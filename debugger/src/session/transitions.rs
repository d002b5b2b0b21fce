//! The steps of a run that a search counts as transitions, which ties a schedule to the timeline.

use std::collections::HashMap;

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role};
use ebbvm_machine::{Direction, Error, FrameView, ProcessId, ProcessNumber, ProcessView};

use super::display::{brief, content};
use super::state::Session;

/// A shared access, an atomic block, a choice, or the ending of daemons.
pub struct TransitionStep {
    pub process: ProcessNumber,
    /// The number that `goto` takes.
    pub step: u64,
    pub ends_daemons: bool,
    /// The outermost call of the process, such as `consumer(1)`, or else the counter of its `par each`.
    pub role: Option<String>,
    /// It is the first in that call.
    pub begins_call: bool,
}

pub fn may_be_transition(role: Role) -> bool {
    role.takes_turn() || matches!(role, Role::BlockStart | Role::Choice)
}

/// Whether an event of a backward travel is a shared access, an atomic block or a choice.
pub fn is_transition(&Event { view, kind, .. }: &Event) -> bool {
    let is_of_kind = match kind {
        EventKind::Memory(made) => view.access(made.pc, made.location, made.index).is_some(),
        EventKind::BlockStart | EventKind::Choice { .. } => true,
        _ => false,
    };
    is_of_kind && !view.is_in_block()
}

/// The frames of a process itself, outermost first, up to its outermost call.
fn outermost_frames(view: ProcessView) -> (FrameView, Option<FrameView>) {
    let own = view.frames().take_while(|frame| frame.view.id() == view.id());
    own.skip(1).fold((view.frame(), None), |(callee, _), frame| (frame, Some(callee)))
}

/// What a process is about, by its outermost call or the counter of its `par each`.
pub fn role(view: ProcessView) -> Option<String> {
    let value = |binding| brief(view, content(view, binding));
    match outermost_frames(view) {
        (_, Some(call)) => {
            let arguments = call.parameters().into_iter().map(|(_, binding)| value(binding));
            let arguments: Vec<String> = arguments.collect();
            Some(format!("{}({})", call.unit().name.as_ref()?, arguments.join(", ")))
        }
        (branch, None) => {
            let (counter, binding) = branch.parameters().pop()?;
            Some(format!("{counter} = {}", value(binding)))
        }
    }
}

impl Session<'_> {
    /// The transitions of the whole run, in its order.
    pub fn transitions(&mut self) -> Result<Vec<TransitionStep>, Error> {
        let start = self.find_start()?;
        let bytecode = self.timeline.bytecode();
        let mut found: Vec<TransitionStep> = Vec::new();
        // For each process that is in a call, the transitions of that call so far, and its role.
        let mut calls: HashMap<ProcessId, (Vec<usize>, Option<String>)> = HashMap::new();
        let mut on_event = |event: &Event| {
            let view = event.view;
            let ends_daemons = matches!(event.kind, EventKind::Dismissal);
            // A step has one transition at most, though a probe may show more of it.
            let is_new = found.last().is_none_or(|later| later.step != event.step.abs_diff(start));
            let is_counted = is_new && (ends_daemons || is_transition(event));
            if !(is_counted || calls.contains_key(&view.id())) {
                return false;
            }
            let (_, call) = outermost_frames(view);
            if is_counted {
                if call.is_some() {
                    calls.entry(view.id()).or_default().0.push(found.len());
                }
                found.push(TransitionStep {
                    process: view.number(),
                    step: event.step.abs_diff(start),
                    ends_daemons,
                    role: role(view),
                    begins_call: false,
                });
            }
            // A routine may change its parameters, so the earliest sight of them counts.
            if let Some(call) = call {
                if let Some((_, earliest)) =
                    calls.get_mut(&view.id()).filter(|_| call.depth == view.depth())
                {
                    *earliest = role(view)
                        .filter(|_| matches!(event.kind, EventKind::Arrival))
                        .or(earliest.take());
                }
            } else if let Some((members, earliest)) = calls.remove(&view.id()) {
                for &member in members.iter().filter(|_| earliest.is_some()) {
                    found[member].role.clone_from(&earliest);
                }
                found[members[members.len() - 1]].begins_call = true;
            }
            false
        };
        let mut filter = EventFilter {
            arrivals: &|pc| bytecode.site(pc).begins,
            instructions: &|_, role| may_be_transition(role),
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        self.timeline.excursion(|timeline| {
            timeline.goto(timeline.end())?;
            timeline.travel(Direction::Backward, u64::MAX, &mut filter)
        })?;
        found.reverse();
        Ok(found)
    }
}
