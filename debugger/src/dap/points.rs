//! The requests that set breakpoints. Each replaces all that its kind has set before.

use serde_json::{Value, json};

use super::Adapter;
use super::state::Handle;

impl Adapter<'_, '_, '_> {
    pub(super) fn set_points(&mut self, command: &str, arguments: &Value) -> Value {
        let kind = ["setBreakpoints", "setFunctionBreakpoints"]
            .iter()
            .position(|it| *it == command)
            .unwrap_or(2);
        let wanted = arguments["breakpoints"].as_array().into_iter().flatten();
        let file = |source: &Value| {
            source["path"].as_str().and_then(|path| std::fs::canonicalize(path).ok())
        };
        let is_own = file(&arguments["source"]) == file(&self.source)
            || arguments["source"]["sourceReference"] == 1;
        if kind == 0 && !is_own {
            return json!({"breakpoints": wanted.map(|_| json!({"verified": false, "message": "this file is not being debugged"})).collect::<Value>()});
        }
        self.points[kind].drain(..).for_each(|id| _ = self.session.points.delete(id));
        let offset = 1 - self.connection.first_line;
        let set = |point: &Value| {
            let text =
                |key: &str| point[key].as_str().map(str::trim).filter(|text| !text.is_empty());
            let made = match kind {
                0 => {
                    let line =
                        point["line"].as_u64().unwrap_or(0).saturating_add(offset).to_string();
                    match text("logMessage") {
                        Some(message) => {
                            self.session.add_log_point(&line, text("condition"), message)
                        }
                        None => self.session.add_breakpoint(&line, text("condition")),
                    }
                }
                1 => {
                    self.session.add_breakpoint(text("name").unwrap_or_default(), text("condition"))
                }
                _ => self
                    .session
                    .add_watchpoint(text("dataId").unwrap_or_default(), text("condition"))
                    .map(|id| (id, 0)),
            };
            self.points[kind].extend(made.as_ref().ok().map(|(id, _)| id));
            match made {
                Ok((id, 0)) => json!({"id": id, "verified": true}),
                Ok((id, line)) => {
                    json!({"id": id, "verified": true, "line": u64::from(line) - offset, "source": self.source})
                }
                Err(refusal) => {
                    json!({"verified": false, "message": self.session.explain(refusal)})
                }
            }
        };
        json!({"breakpoints": wanted.map(set).collect::<Value>()})
    }

    /// The id of a variable is the expression that names it, in the frame that this selects.
    pub(super) fn data_breakpoint(&mut self, arguments: &Value) -> Value {
        let name = arguments["name"].as_str().unwrap_or_default();
        let place = match self.handle_of(&arguments["variablesReference"]) {
            Ok(Handle::Value { text, .. }) => super::state::part(text, name),
            _ => name.into(),
        };
        self.select(&arguments["variablesReference"]);
        self.select(&arguments["frameId"]);
        json!({"dataId": place, "description": place, "accessTypes": ["write"]})
    }
}
