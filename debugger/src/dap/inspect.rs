//! The requests that look at the present: threads, frames, scopes and variables.

use std::collections::HashSet;

use ebbvm_machine::bytecode::{Instr, Pc};
use ebbvm_machine::{Binding, Content, FrameView, ProcessId, ProcessView};
use serde_json::{Value, json};

use super::adapter::{Adapter, Container, FrameId, Handle, MOST_THREADS, member_expression};
use crate::session::{
    Refusal, Session, content, element, length, messages, process_name, referent, routine, show,
};

/// The most frames or variables in one answer. A last row then says that there are more.
const MOST_ITEMS: usize = 100_000;

/// The part of a list that a request asks for.
#[derive(Clone, Copy)]
struct Page {
    start: usize,
    count: usize,
}

impl Page {
    fn new(start: &Value, count: &Value) -> Page {
        let count = match count.as_u64() {
            None | Some(0) => MOST_ITEMS,
            Some(count) => (count as usize).min(MOST_ITEMS),
        };
        Page { start: start.as_u64().unwrap_or(0) as usize, count }
    }

    fn of<T>(self, items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        items.skip(self.start).take(self.count)
    }
}

/// A variable, a field or an element in a container.
struct Member {
    name: String,
    expression: String,
    value: Content,
}

/// The code that starts a ROOPL++ program is in no source. It stands at the first line of `main` until it
/// has called that, and then at the last. The library's code has no line.
fn line_of(frame: FrameView) -> u32 {
    let bytecode = frame.view.bytecode();
    if frame.location().line > 0 || frame.unit().name.is_some() {
        return frame.location().line;
    }
    let is_main =
        |pc: &Pc| bytecode.unit(*pc).name.as_ref().is_some_and(|name| name.ends_with("::main"));
    let Some(entry) = (0..bytecode.end()).find(is_main) else { return 0 };
    let main =
        (entry..bytecode.end()).take_while(|pc| bytecode.unit_at(*pc) == bytecode.unit_at(entry));
    let lines = main.map(|pc| bytecode.site(pc).location.line).filter(|line| *line > 0);
    let earlier = &bytecode.code[..frame.pc as usize];
    let has_called = earlier.iter().any(|instr| matches!(instr, Instr::Invoke { .. }));
    if has_called { lines.max() } else { lines.min() }.unwrap_or(0)
}

impl Adapter<'_, '_, '_> {
    fn view(&self, process: ProcessId) -> ProcessView<'_> {
        self.session.timeline.view(process).expect("handles end when time moves")
    }

    pub(super) fn list_threads(&mut self) -> Value {
        let mut shown = Vec::new();
        for (index, view) in self.session.timeline.processes().into_iter().enumerate() {
            if index < MOST_THREADS || view.id() == self.session.focus {
                shown.push((view.id(), format!("process {}", process_name(view))));
            }
        }
        let processes: Vec<ProcessId> = shown.iter().map(|(process, _)| *process).collect();
        let waits = self.session.waits(&processes);
        let mut threads = Vec::new();
        for ((process, mut name), wait) in shown.into_iter().zip(waits) {
            // The protocol has no place for a thread's state but its name.
            if let Some(wait) = wait {
                name += &format!(" {wait}");
            }
            threads.push(json!({"id": self.thread_id(process), "name": name}));
        }
        json!({"threads": threads})
    }

    pub(super) fn stack_trace(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        let process = self.process(&arguments["threadId"])?;
        let page = Page::new(&arguments["startFrame"], &arguments["levels"]);
        let total = Session::frames(self.view(process)).count();
        let shown: Vec<_> = page
            .of(Session::frames(self.view(process)).enumerate())
            .map(|(index, frame)| (index, routine(frame), line_of(frame)))
            .collect();
        let mut frames = Vec::new();
        for (index, name, line) in shown {
            let id = self.add_handle(FrameId { process, index }, Container::Locals);
            let mut frame = json!({"id": id, "name": name, "line": 0, "column": 0});
            if line > 0 {
                frame["line"] = self.connection.dialect.line_for_client(line).into();
                frame["column"] = self.connection.dialect.first_column.into();
                frame["source"] = self.source.clone();
            }
            frames.push(frame);
        }
        Ok(json!({"stackFrames": frames, "totalFrames": total}))
    }

    pub(super) fn scopes(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        let &Handle { frame, container: Container::Locals } = self.handle(&arguments["frameId"])?
        else {
            return Err("that is not a frame".into());
        };
        let has_objects = self.session.timeline.bytecode().language.has_objects();
        let surroundings = if has_objects { "Fields" } else { "Enclosing" };
        let mut scopes = Vec::new();
        for (name, container) in
            [("Locals", Container::Locals), (surroundings, Container::Surroundings)]
        {
            let id = self.add_handle(frame, container);
            scopes.push(json!({"name": name, "variablesReference": id, "expensive": false}));
        }
        Ok(json!({"scopes": scopes}))
    }

    pub(super) fn variables(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        let handle = self.handle(&arguments["variablesReference"])?;
        let frame = handle.frame;
        let page = Page::new(&arguments["start"], &arguments["count"]);
        let mut members = self.members(handle, page);
        if let Some(filter @ ("indexed" | "named")) = arguments["filter"].as_str() {
            members.retain(|member| member.name.starts_with('[') == (filter == "indexed"));
        }
        let is_cut = members.len() == MOST_ITEMS;
        let mut variables = Vec::new();
        for Member { name, expression, value } in members {
            let mut variable = self.describe_value("value", frame, value, &expression);
            variable["name"] = name.into();
            variable["evaluateName"] = expression.into();
            variables.push(variable);
        }
        if is_cut {
            variables.push(
                json!({"name": "…", "value": "ask for the rest in pages", "variablesReference": 0}),
            );
        }
        Ok(json!({"variables": variables}))
    }

    /// What is in a container. Only the elements of an array or a channel come in pages.
    fn members(&self, handle: &Handle, page: Page) -> Vec<Member> {
        let view = self.view(handle.frame.process);
        let frame =
            Session::frames(view).nth(handle.frame.index).expect("handles end when time moves");
        let holding = |name: &str, value| Member {
            name: name.into(),
            expression: member_expression(&handle.container, name),
            value,
        };
        let member = |name: &str, binding| holding(name, content(view, binding));
        let mut named = match handle.container {
            Container::Locals => frame.locals(),
            Container::Surroundings => frame.surroundings(),
            Container::Value { value: Content::Object(first), .. } => {
                let (_, fields) = view.object(first);
                fields.into_iter().map(|(name, field)| (name, Binding::Cell(field))).collect()
            }
            Container::Value { value: Content::Channel(channel), .. } => {
                let messages = page.of(messages(view, channel).into_iter().enumerate());
                return messages
                    .map(|(index, value)| holding(&format!("[{index}]"), value))
                    .collect();
            }
            Container::Value { value, .. } => {
                let indices = page.of(0..length(value).unwrap_or(0));
                let at = |index| Some(member(&format!("[{index}]"), element(view, value, index)?));
                return indices.filter_map(at).collect();
            }
        };
        // The first with some name hides the others.
        let mut seen = HashSet::new();
        named.retain(|(name, _)| seen.insert(*name));
        named.into_iter().map(|(name, binding)| member(name, binding)).collect()
    }

    pub(super) fn evaluate(&mut self, arguments: &Value) -> Result<Value, Refusal> {
        self.select_frame(&arguments["frameId"]);
        self.evaluate_here(arguments["expression"].as_str().unwrap_or_default())
    }

    pub(super) fn evaluate_here(&mut self, expression: &str) -> Result<Value, Refusal> {
        let value = self.session.evaluate(expression)?;
        Ok(self.describe_value("result", self.selected_frame(), value, expression))
    }

    /// Describes a value, with its text under `key`. One that has parts gets a handle.
    fn describe_value(
        &mut self,
        key: &str,
        frame: FrameId,
        value: Content,
        expression: &str,
    ) -> Value {
        let view = self.view(frame.process);
        let bytecode = view.bytecode();
        let text = show(view, value);
        let indices = match value {
            Content::Channel(channel) => Some(messages(view, channel).len() as i64),
            _ => length(value),
        };
        let object = referent(value);
        let is_opaque = matches!(value, Content::Number(_) | Content::Freed(_))
            || object.is_some_and(|object| object.is_predefined(bytecode));
        // The client sets its data breakpoints anew after moves, and a name means the same there.
        let expression = object.map_or(expression.into(), |object| object.name(bytecode));
        let id = if is_opaque {
            0
        } else {
            self.add_handle(frame, Container::Value { value, expression })
        };
        let mut description = json!({key: text, "variablesReference": id});
        if let Some(length) = indices {
            description["indexedVariables"] = length.into();
        }
        description
    }
}
