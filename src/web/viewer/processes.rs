//! The processes at one moment: what each can do, its frames, and the values that it has in hand.

use ebbvm_compiler::Source;
use ebbvm_debugger::session::{Session, brief, content, routine, summary};
use ebbvm_machine::bytecode::{Instr, Pc};
use ebbvm_machine::{Content, Ending, FrameView, ProcessId, ProcessView};
use serde_json::{Value, json};

use super::nils::Nils;
use super::run::Viewer;
use crate::report;

const MOST_PROCESSES: usize = 31;
const MOST_VARIABLES: usize = 60;
/// Of a deep stack, the outermost frame and so many of the innermost are shown.
const MOST_FRAMES: usize = 12;

impl Viewer<'_> {
    /// The first few live processes, and always the current one.
    pub(super) fn processes(&mut self) -> Vec<Value> {
        let current = self.session.view().id();
        let all = self.session.timeline().processes().into_iter().map(ProcessView::id).enumerate();
        let listed = all.filter(|(index, id)| *index < MOST_PROCESSES || *id == current);
        let listed: Vec<ProcessId> = listed.map(|(_, id)| id).collect();
        let states = self.session.states(&listed);
        listed.into_iter().zip(states).filter_map(|(id, state)| self.process(id, &state)).collect()
    }

    fn process(&mut self, id: ProcessId, state: &str) -> Option<Value> {
        let has_finished = self.session.has_finished();
        let can_step = !has_finished && self.session.can_step(id);
        let choices = if can_step { self.session.choices(id) } else { None };
        let source = self.session.source();
        let timeline = self.session.timeline();
        let view = timeline.view(id)?;
        let has_ended = has_finished || timeline.has_ended(id);
        // A run ends in front of the step that breaks an invariant, so its write is not to be seen.
        let is_culprit =
            |(ending, culprit): &(Ending, _)| ending.breach.is_some() && *culprit == Some(id);
        let state = if timeline.ending().is_some_and(is_culprit) {
            "breaks the invariant with its next step"
        } else {
            state
        };
        let is_active = !has_ended && !timeline.is_suspended(id);
        let own = Session::frames(view).take_while(|frame| frame.view.id() == id);
        let mut frames: Vec<FrameView> = own.collect();
        let omitted = frames.len().saturating_sub(MOST_FRAMES + 1);
        frames.drain(frames.len().min(MOST_FRAMES)..frames.len().min(MOST_FRAMES) + omitted);
        let frames = frames.into_iter().rev().map(|one| frame(one, &self.nils, source, is_active));
        Some(json!({
            "process": view.number().to_string(),
            "daemon": view.is_daemon(),
            "line": is_active.then(|| view.line()),
            "state": if has_finished { "has ended" } else { state },
            "able": can_step,
            "choices": choices.map(|range| [range.start().to_string(), range.end().to_string()]),
            "frames": frames.collect::<Value>(),
            "omitted": omitted,
        }))
    }
}

fn frame(frame: FrameView, nils: &Nils, source: &Source, is_active: bool) -> Value {
    let view = frame.view;
    let mut variables = frame.locals();
    if frame.this().is_some() {
        variables.extend(frame.surroundings());
    }
    let variables = variables.into_iter().take(MOST_VARIABLES).rev().map(|(name, binding)| {
        json!([name, nils.of_variable(name, &summary(view, content(view, binding)))])
    });
    // A `par` holds its bounds, and a call in ROOPL++ its arguments, but neither for later use.
    let has_hand = is_active && !view.bytecode().language.has_objects();
    let in_hand = if has_hand { frame.held() } else { Vec::new() };
    let held = in_hand.into_iter().map(|(pc, value)| held(view, pc, value, source));
    // A branch has a frame of its own, which is no call.
    let is_call = view
        .frames()
        .take_while(|other| other.view.id() == view.id())
        .last()
        .is_some_and(|outermost| outermost.depth < frame.depth);
    json!({
        "call": is_call.then(|| call(frame)),
        "line": frame.location().line,
        "variables": variables.collect::<Value>(),
        "held": held.collect::<Value>(),
    })
}

/// A routine with the values of its parameters, such as `fact(5)`.
fn call(frame: FrameView) -> String {
    if frame.view.bytecode().language.has_objects() {
        return routine(frame);
    }
    let value = |(_, binding)| brief(frame.view, content(frame.view, binding));
    let arguments: Vec<String> = frame.parameters().into_iter().map(value).collect();
    format!("{}({})", routine(frame), arguments.join(", "))
}

/// A value in hand, with the source that gave it if that is a read, a call or a choice.
fn held(view: ProcessView, origin: Pc, value: Content, source: &Source) -> Value {
    let bytecode = view.bytecode();
    let instr = bytecode.code[origin as usize];
    let text = match instr.access().is_some() || matches!(instr, Instr::End {}) {
        true => source.quote(report::span(bytecode.site(origin).location)),
        false => "so far".into(),
    };
    json!([text, brief(view, value)])
}
