//! Data breakpoints, which the session calls watchpoints.
//!
//! A `dataId` names a cell, and the client may send it again at any time, from any frame. So the adapter
//! keeps where it was asked for, and looks the expression up there.

use serde_json::{Value, json};

use super::adapter::{Adapter, Watch, Watchable, member_expression};
use crate::session::Refusal;

impl Adapter<'_, '_, '_> {
    /// The `dataId` is the expression, with a number after it if that already stands for another cell.
    pub(super) fn data_breakpoint_info(&mut self, arguments: &Value) -> Value {
        let name = arguments["name"].as_str().unwrap_or_default();
        let expression = match self.handle(&arguments["variablesReference"]) {
            Ok(handle) => member_expression(&handle.container, name),
            Err(_) => name.into(),
        };
        self.select_frame(&arguments["variablesReference"]);
        self.select_frame(&arguments["frameId"]);
        let binding = self.session.binding(&expression);
        let numbered = (2..).map(|number| format!("{expression} ({number})"));
        let is_free =
            |id: &String| self.watchables.get(id).is_none_or(|known| known.binding == binding);
        let data_id = std::iter::once(expression.clone()).chain(numbered).find(is_free);
        let data_id = data_id.expect("there are more numbers than cells");
        let frame = self.selected_frame();
        let watchable = Watchable { expression, binding, moment: self.session.moment(), frame };
        self.watchables.insert(data_id.clone(), watchable);
        json!({"dataId": data_id, "description": data_id, "accessTypes": ["write"]})
    }

    /// Replaces all data breakpoints. Those that are asked for again stay as they are.
    pub(super) fn set_data_breakpoints(&mut self, arguments: &Value) -> Value {
        let mut old = std::mem::take(&mut self.watches);
        let existing = self.session.breakpoints.lines();
        old.retain(|watch| existing.contains_key(&watch.id));
        let mut answers = Vec::new();
        for breakpoint in arguments["breakpoints"].as_array().into_iter().flatten() {
            let data_id = breakpoint["dataId"].as_str().unwrap_or_default();
            let condition =
                breakpoint["condition"].as_str().map(str::trim).filter(|text| !text.is_empty());
            let is_same =
                |watch: &Watch| watch.data_id == data_id && watch.condition.as_deref() == condition;
            let id = match old.iter().position(is_same) {
                Some(index) => Ok(old.swap_remove(index).id),
                None => self.add_watch(data_id, condition),
            };
            answers.push(match id {
                Ok(id) => {
                    self.watches.push(Watch {
                        data_id: data_id.into(),
                        condition: condition.map(String::from),
                        id,
                    });
                    json!({"id": id, "verified": true})
                }
                Err(refusal) => {
                    json!({"verified": false, "message": self.session.explain(refusal)})
                }
            });
        }
        for watch in old {
            self.session.breakpoints.delete(watch.id);
        }
        json!({"breakpoints": answers})
    }

    fn add_watch(&mut self, data_id: &str, condition: Option<&str>) -> Result<u32, Refusal> {
        let Some(Watchable { expression, binding, moment, frame }) =
            self.watchables.get(data_id).cloned()
        else {
            return self.session.add_watchpoint(data_id, condition);
        };
        if self.session.binding(&expression) == binding {
            return self.session.add_watchpoint(&expression, condition);
        }
        self.session.in_frame_at(moment, frame.process, frame.index, |session| {
            if session.binding(&expression) != binding {
                return Err(format!("the run no longer has that `{expression}`").into());
            }
            session.add_watchpoint(&expression, condition)
        })
    }
}
