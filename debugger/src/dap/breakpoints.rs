//! The requests that set breakpoints. The protocol calls a watchpoint a data breakpoint.

use serde_json::{Value, json};

use super::adapter::{Adapter, BreakpointKind, member_expression};
use crate::session::{NewBreakpoint, Refusal};

impl Adapter<'_, '_, '_> {
    /// Replaces all breakpoints of one kind.
    pub(super) fn set_breakpoints(&mut self, kind: BreakpointKind, arguments: &Value) -> Value {
        let requested = arguments["breakpoints"].as_array().into_iter().flatten();
        if kind == BreakpointKind::Line && !self.is_own_source(&arguments["source"]) {
            let refusal = json!({"verified": false, "message": "this file is not being debugged"});
            return json!({"breakpoints": vec![refusal; requested.count()]});
        }
        for id in self.breakpoint_ids.remove(&kind).unwrap_or_default() {
            self.session.breakpoints.delete(id);
        }
        let mut answers = Vec::new();
        for breakpoint in requested {
            answers.push(match self.set_breakpoint(kind, breakpoint) {
                Ok(answer) => answer,
                Err(refusal) => {
                    json!({"verified": false, "message": self.session.explain(refusal)})
                }
            });
        }
        json!({"breakpoints": answers})
    }

    fn is_own_source(&self, source: &Value) -> bool {
        let file = |source: &Value| std::fs::canonicalize(source["path"].as_str()?).ok();
        file(source) == file(&self.source) || source["sourceReference"] == 1
    }

    fn set_breakpoint(
        &mut self,
        kind: BreakpointKind,
        breakpoint: &Value,
    ) -> Result<Value, Refusal> {
        let text =
            |key: &str| breakpoint[key].as_str().map(str::trim).filter(|text| !text.is_empty());
        let condition = text("condition");
        let line_offset = 1 - self.connection.first_line;
        let NewBreakpoint { id, line } = match kind {
            BreakpointKind::Line => {
                let line = breakpoint["line"].as_u64().unwrap_or(0).saturating_add(line_offset);
                self.session.add_breakpoint(&line.to_string(), condition, text("logMessage"))?
            }
            BreakpointKind::Function => {
                self.session.add_breakpoint(text("name").unwrap_or_default(), condition, None)?
            }
            BreakpointKind::Data => {
                let id =
                    self.session.add_watchpoint(text("dataId").unwrap_or_default(), condition)?;
                self.breakpoint_ids.entry(kind).or_default().push(id);
                return Ok(json!({"id": id, "verified": true}));
            }
        };
        self.breakpoint_ids.entry(kind).or_default().push(id);
        let line = u64::from(line) - line_offset;
        Ok(json!({"id": id, "verified": true, "line": line, "source": self.source}))
    }

    /// The `dataId` of a variable is an expression that names it. This request also selects the
    /// variable's frame, so that the expression means the same when the breakpoint is set.
    pub(super) fn data_breakpoint_info(&mut self, arguments: &Value) -> Value {
        let name = arguments["name"].as_str().unwrap_or_default();
        let expression = match self.handle(&arguments["variablesReference"]) {
            Ok(handle) => member_expression(&handle.container, name),
            Err(_) => name.into(),
        };
        self.select_frame(&arguments["variablesReference"]);
        self.select_frame(&arguments["frameId"]);
        json!({"dataId": expression, "description": expression, "accessTypes": ["write"]})
    }
}
