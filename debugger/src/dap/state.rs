//! The requests that look at the present: threads, frames, scopes and variables.

use ebbvm_machine::{Binding, Content, ProcessId, ProcessView};
use serde_json::{Value, json};

use super::Adapter;
use crate::session::values::{content, show};
use crate::session::{Refusal, Session, routine};

/// The most threads, frames or variables in one answer.
pub(super) const MOST_ITEMS: usize = 1000;

/// A process, and one of its frames.
type Where = (ProcessId, usize);

#[derive(Clone)]
pub(super) enum Handle {
    /// Also stands for its own variables.
    FrameView(Where),
    Surroundings(Where),
    /// With an expression for it.
    Value {
        at: Where,
        value: Content,
        text: String,
    },
}

/// An expression for a field, or for an element named as `[3]`.
pub(super) fn part(whole: &str, name: &str) -> String {
    if whole.is_empty() || name.starts_with('[') {
        format!("{whole}{name}")
    } else {
        format!("{whole}.{name}")
    }
}

/// The part of a list that a request asks for.
fn page(arguments: &Value, start: &str, count: &str) -> (usize, usize) {
    let number = |key: &str| arguments[key].as_u64().unwrap_or(0) as usize;
    (
        number(start),
        if number(count) == 0 { MOST_ITEMS } else { number(count).min(10 * MOST_ITEMS) },
    )
}

impl Adapter<'_, '_, '_> {
    pub(super) fn thread(&mut self, who: ProcessId) -> usize {
        1 + self.threads.iter().position(|known| *known == who).unwrap_or_else(|| {
            self.threads.push(who);
            self.threads.len() - 1
        })
    }

    pub(super) fn process(&self, arguments: &Value) -> Result<ProcessId, Refusal> {
        let who = arguments["threadId"]
            .as_u64()
            .and_then(|id| self.threads.get((id as usize).checked_sub(1)?));
        Ok(*who
            .filter(|who| self.session.timeline.view(**who).is_some())
            .ok_or("there is no such thread now".to_string())?)
    }

    fn enter(&mut self, handle: Handle) -> usize {
        self.handles.push(handle);
        self.handles.len()
    }

    pub(super) fn handle_of(&self, id: &Value) -> Result<&Handle, Refusal> {
        let handle = id.as_u64().and_then(|id| self.handles.get((id as usize).checked_sub(1)?));
        Ok(handle.ok_or("that frame or variable is from before the last move".to_string())?)
    }

    /// Selects the frame of a handle, if it is one.
    pub(super) fn select(&mut self, id: &Value) {
        if let Ok(&(Handle::FrameView(at) | Handle::Surroundings(at) | Handle::Value { at, .. })) =
            self.handle_of(id)
        {
            (self.session.focus, self.session.frame) = at;
        }
    }

    fn view(&self, who: ProcessId) -> ProcessView<'_> {
        self.session.timeline.view(who).expect("handles end when time moves")
    }

    pub(super) fn list_threads(&mut self) -> Value {
        let all = self.session.timeline.processes().into_iter().enumerate();
        let shown = all.filter(|(index, it)| *index < MOST_ITEMS || it.id() == self.session.focus);
        let shown: Vec<_> =
            shown.map(|(_, it)| (it.id(), format!("process {}", it.number()))).collect();
        json!({"threads": shown.into_iter().map(|(who, name)| json!({"id": self.thread(who), "name": name})).collect::<Value>()})
    }

    pub(super) fn stack_trace(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        let (who, (start, count)) =
            (self.process(arguments)?, page(arguments, "startFrame", "levels"));
        let (mut frames, total) = (Vec::new(), Session::frames(self.view(who)).count());
        for (index, frame) in Session::frames(self.view(who)).enumerate().skip(start).take(count) {
            let (location, id) = (frame.location(), self.handles.len() + frames.len() + 1);
            let mut shown = json!({"id": id, "name": routine(frame), "line": 0, "column": 0});
            if location.line > 0 {
                shown["line"] = (u64::from(location.line) - 1 + self.connection.first_line).into();
                (shown["column"], shown["source"]) = (1.into(), self.source.clone());
            }
            frames.push((shown, Handle::FrameView((who, index))));
        }
        let (frames, handles): (Vec<Value>, Vec<Handle>) = frames.into_iter().unzip();
        self.handles.extend(handles);
        Ok(json!({"stackFrames": frames, "totalFrames": total}))
    }

    pub(super) fn scopes(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        let &Handle::FrameView(at) = self.handle_of(&arguments["frameId"])? else {
            return Err("that is not a frame".to_string().into());
        };
        let outer = if self.session.timeline.bytecode().classes.is_empty() {
            "Enclosing"
        } else {
            "Fields"
        };
        let scopes = [("Locals", Handle::FrameView(at)), (outer, Handle::Surroundings(at))];
        Ok(
            json!({"scopes": scopes.map(|(name, handle)| json!({"name": name, "variablesReference": self.enter(handle), "expensive": false}))}),
        )
    }

    pub(super) fn variables(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        let (handle, (start, count)) =
            (self.handle_of(&arguments["variablesReference"])?, page(arguments, "start", "count"));
        let (Handle::FrameView(at) | Handle::Surroundings(at) | Handle::Value { at, .. }) = *handle;
        let view = self.view(at.0);
        let frame = Session::frames(view).nth(at.1).expect("handles end when time moves");
        let named = |all: Vec<(&str, Binding)>| {
            let mut names = std::collections::HashSet::new();
            all.into_iter()
                .filter(|(name, _)| names.insert(*name))
                .map(|(name, place)| (name.to_string(), place))
                .collect()
        };
        let (whole, places): (&str, Vec<(String, Binding)>) = match handle {
            Handle::FrameView(_) => ("", named(frame.locals())),
            Handle::Surroundings(_) => ("", named(frame.surroundings())),
            Handle::Value { value: Content::Object(first), text, .. } => (
                text,
                named(
                    view.object(*first)
                        .1
                        .into_iter()
                        .map(|(name, cell)| (name, Binding::Cell(cell)))
                        .collect(),
                ),
            ),
            Handle::Value { value: Content::Array(first, length), text, .. } => (
                text,
                (0..*length)
                    .skip(start)
                    .take(count)
                    .map(|at| (format!("[{at}]"), Binding::Cell(first.plus(at))))
                    .collect(),
            ),
            Handle::Value { .. } => ("", Vec::new()),
        };
        let parts: Vec<_> = places
            .into_iter()
            .map(|(name, place)| (part(whole, &name), content(view, place), name))
            .collect();
        let variable = |(text, value, name): (String, Content, String)| {
            let mut variable = self.describe("value", at, value, &text);
            (variable["name"], variable["evaluateName"]) = (name.into(), text.into());
            variable
        };
        Ok(json!({"variables": parts.into_iter().map(variable).collect::<Value>()}))
    }

    pub(super) fn evaluate(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        self.select(&arguments["frameId"]);
        let text = arguments["expression"].as_str().unwrap_or_default();
        Ok(self.describe(
            "result",
            (self.session.focus, self.session.frame),
            self.session.evaluate(text)?,
            text,
        ))
    }

    fn describe(&mut self, key: &str, at: Where, value: Content, text: &str) -> Value {
        let reference = if let Content::Number(_) = value {
            0
        } else {
            self.enter(Handle::Value { at, value, text: text.into() })
        };
        let mut described =
            json!({key: show(self.view(at.0), value), "variablesReference": reference});
        if let Content::Array(_, length) = value {
            described["indexedVariables"] = length.into();
        }
        described
    }
}
