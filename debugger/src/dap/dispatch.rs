//! The loop that serves a launched session, and the table of its requests.

use std::collections::{BTreeSet, HashMap};
use std::io;

use ebbvm_machine::Direction::{Backward, Forward};
use serde_json::{Value, json};

use super::adapter::{Adapter, BreakpointKind};
use super::connection::Connection;
use super::wire::command;
use crate::session::{Session, StepMode, StopReason};

impl Connection<'_> {
    /// Serves the session that `launch` asked for, until the client leaves. `path` is the file
    /// that has the program's text. Without one, the client asks the adapter for the text.
    pub fn serve(
        &mut self,
        launch: &Value,
        session: Session,
        path: Option<String>,
    ) -> io::Result<()> {
        let name = session.source.name().rsplit(['/', '\\']).next();
        let source = match path {
            Some(path) => json!({"name": name, "path": path}),
            None => json!({"name": name, "sourceReference": 1}),
        };
        // A recording opens at its end, where there is nothing to run on to.
        let stop_on_entry = launch["arguments"]["stopOnEntry"] == true
            || matches!(session.stop_reason, StopReason::End);
        self.writer.acknowledge(launch)?;
        self.writer.event("initialized", json!({}))?;
        let mut adapter = Adapter {
            connection: self,
            session,
            source,
            stop_on_entry,
            threads: Vec::new(),
            announced_threads: BTreeSet::new(),
            handles: Vec::new(),
            breakpoint_ids: HashMap::new(),
        };
        while let Some(request) = adapter.connection.next_request()? {
            adapter.dispatch(&request)?;
            if command(&request) == "disconnect" {
                break;
            }
        }
        Ok(())
    }
}

impl Adapter<'_, '_, '_> {
    /// Handles a request. Those listed here send events as well as a response.
    fn dispatch(&mut self, request: &Value) -> io::Result<()> {
        let arguments = &request["arguments"];
        let by_granularity =
            |mode| if arguments["granularity"] == "instruction" { StepMode::Single } else { mode };
        match command(request) {
            "configurationDone" if self.stop_on_entry => {
                self.connection.writer.acknowledge(request)?;
                self.announce_stop()
            }
            "continue" | "configurationDone" => self.resume(request, StepMode::Continue, Forward),
            "next" => self.resume(request, by_granularity(StepMode::Over), Forward),
            "stepIn" => self.resume(request, by_granularity(StepMode::Into), Forward),
            "stepOut" => self.resume(request, StepMode::Out, Forward),
            "stepBack" => self.resume(request, by_granularity(StepMode::Over), Backward),
            "reverseContinue" => self.resume(request, StepMode::Continue, Backward),
            "evaluate" if arguments["context"] == "repl" => self.console(request),
            // The move that this request interrupted has left its stop to be announced here.
            "pause" if matches!(self.session.stop_reason, StopReason::Interrupted) => {
                self.connection.writer.acknowledge(request)?;
                self.announce_stop()
            }
            "terminate" => {
                self.connection.writer.acknowledge(request)?;
                self.event("terminated", json!({}))
            }
            _ => self.answer(request),
        }
    }

    /// Handles a request that needs only a response.
    fn answer(&mut self, request: &Value) -> io::Result<()> {
        let arguments = &request["arguments"];
        let result = match command(request) {
            "pause" | "disconnect" | "setExceptionBreakpoints" => Ok(json!({})),
            "setBreakpoints" => Ok(self.set_breakpoints(BreakpointKind::Line, arguments)),
            "setFunctionBreakpoints" => {
                Ok(self.set_breakpoints(BreakpointKind::Function, arguments))
            }
            "setDataBreakpoints" => Ok(self.set_breakpoints(BreakpointKind::Data, arguments)),
            "dataBreakpointInfo" => Ok(self.data_breakpoint_info(arguments)),
            "threads" => Ok(self.list_threads()),
            "stackTrace" => self.stack_trace(arguments),
            "scopes" => self.scopes(arguments),
            "variables" => self.variables(arguments),
            "evaluate" => self.evaluate(arguments),
            "source" => Ok(json!({"content": self.session.source.text()})),
            other => Err(format!("`{other}` is not supported").into()),
        };
        self.respond(request, result)
    }
}
