//! The editor's console, which takes expressions and the debugger's commands.

use std::collections::BTreeMap;
use std::io;

use serde_json::{Value, json};

use super::adapter::{Adapter, BreakpointKind, ConsoleFrame};
use super::execution::Ending;
use crate::session::{Session, StopReason};

impl Adapter<'_, '_, '_> {
    /// An expression that has a value wins, since a variable may have the name of a command.
    pub(super) fn console(&mut self, request: &Value) -> io::Result<()> {
        let arguments = &request["arguments"];
        let line = arguments["expression"].as_str().unwrap_or_default();
        self.select_console_frame(&arguments["frameId"]);
        let value = self.evaluate_here(line);
        // What is more than one word and starts with no command was meant as an expression.
        let is_word = line.trim().chars().all(|letter| letter.is_alphabetic() || letter == '-');
        let is_expression = !is_word && !Session::is_command(line) && Session::is_expression(line);
        if value.is_ok() || is_expression {
            return self.respond(request, value);
        }
        if self.is_running {
            return self.respond(request, Err("the program is running: pause it first".into()));
        }
        if let Some((mode, direction)) = Session::single_move(line) {
            self.announce_resumption()?;
            let ending = self.travel(mode, direction)?;
            let report = self.session.report();
            self.respond(request, Ok(text_result(&report)))?;
            return self.conclude(ending);
        }
        let old_focus = self.session.focus;
        let old_points = self.session.breakpoints.lines();
        let moves = Session::moves(line);
        if moves {
            self.announce_resumption()?;
        }
        let reply = self.session.execute(line);
        let quits = reply.is_ok() && Session::quits(line);
        let reply = reply.map(|text| text_result(&text));
        let selected = self.selected_frame();
        if let Some(console) = &mut self.console_frame {
            console.selected = selected;
        }
        // A client takes `stopped` for news only if it has heard that the program went on.
        let shows_other_process = !moves && self.session.focus != old_focus;
        if shows_other_process {
            self.announce_resumption()?;
        }
        self.respond(request, reply)?;
        self.announce_points(&old_points)?;
        if quits {
            self.event("terminated", json!({}))
        } else if matches!(self.session.stop_reason, StopReason::Interrupted) && moves {
            // The request to pause is still to be handled, and announces the stop.
            Ok(())
        } else if moves || shows_other_process {
            self.conclude(Ending::Stopped)
        } else {
            Ok(())
        }
    }

    /// The client names its own frame with each line. As long as that stays the same, what `up` and
    /// `down` have selected holds.
    fn select_console_frame(&mut self, id: &Value) {
        let named = self.handle(id).ok().map(|handle| handle.frame);
        let current = self.selected_frame();
        let selected = match self.console_frame {
            Some(console) if console.named == named => console.selected,
            _ => named.unwrap_or(current),
        };
        self.console_frame = Some(ConsoleFrame { named, selected });
        self.select(selected);
    }

    /// Tells the client of the points that a command has set or deleted.
    fn announce_points(&mut self, before: &BTreeMap<u32, Option<u32>>) -> io::Result<()> {
        let after = self.session.breakpoints.lines();
        for &id in before.keys().filter(|id| !after.contains_key(id)) {
            let breakpoint = json!({"id": id, "verified": false});
            self.event("breakpoint", json!({"reason": "removed", "breakpoint": breakpoint}))?;
        }
        for (&id, line) in after.iter().filter(|(id, _)| !before.contains_key(id)) {
            let mut breakpoint = json!({"id": id, "verified": true});
            if let Some(line) = *line {
                // The client now has it in its list, and will send it again with the others.
                self.breakpoint_ids.entry(BreakpointKind::Line).or_default().push(id);
                breakpoint = self.describe_breakpoint(id, line);
            }
            self.event("breakpoint", json!({"reason": "new", "breakpoint": breakpoint}))?;
        }
        Ok(())
    }
}

fn text_result(text: &str) -> Value {
    json!({"result": text.trim_end(), "variablesReference": 0})
}
