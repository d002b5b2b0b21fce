//! The requests that set breakpoints on lines and on routines.

use serde_json::{Value, json};

use super::adapter::{Adapter, BreakpointKind};
use super::dialect::path_from_client;
use crate::session::{NewBreakpoint, Refusal};

impl Adapter<'_, '_, '_> {
    /// Replaces all breakpoints of one kind.
    pub(super) fn set_breakpoints(&mut self, kind: BreakpointKind, arguments: &Value) -> Value {
        let requested = arguments["breakpoints"].as_array().into_iter().flatten();
        if kind == BreakpointKind::Line && !self.is_own_source(&arguments["source"]) {
            return refuse_all(arguments, "this file is not being debugged");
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
        let file = |source: &Value| path_from_client(source["path"].as_str()?).canonicalize().ok();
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
        let NewBreakpoint { id, line } = match kind {
            BreakpointKind::Line => {
                let line = breakpoint["line"].as_u64().unwrap_or(0);
                let line = self.connection.dialect.line_from_client(line);
                self.session.add_breakpoint(&line.to_string(), condition, text("logMessage"))?
            }
            BreakpointKind::Function => {
                self.session.add_breakpoint(text("name").unwrap_or_default(), condition, None)?
            }
        };
        self.breakpoint_ids.entry(kind).or_default().push(id);
        Ok(self.describe_breakpoint(id, line))
    }

    pub(super) fn describe_breakpoint(&self, id: u32, line: u32) -> Value {
        let line = self.connection.dialect.line_for_client(line);
        json!({"id": id, "verified": true, "line": line, "source": self.source})
    }
}

/// The answer to a request for breakpoints, none of which is set.
pub(super) fn refuse_all(arguments: &Value, reason: &str) -> Value {
    let count = arguments["breakpoints"].as_array().map_or(0, Vec::len);
    json!({"breakpoints": vec![json!({"verified": false, "message": reason}); count]})
}
