//! The loop that serves a launched session, and the table of its requests.

use std::collections::{BTreeSet, HashMap};
use std::io;

use ebbvm_machine::Direction::{self, Backward, Forward};
use serde_json::{Value, json};

use super::adapter::{Adapter, BreakpointKind};
use super::breakpoints::refuse_all;
use super::connection::Connection;
use super::execution::Ending;
use super::launch::Launch;
use super::wire::command;
use crate::session::{Session, StepMode, StopReason};

impl Connection<'_> {
    /// Serves the session that `request` asked for, until the client leaves.
    pub fn serve(&mut self, request: &Value, session: Session, launch: Launch) -> io::Result<()> {
        let name = session.source.name().rsplit(['/', '\\']).next();
        let source = match &launch.path {
            Some(path) => json!({"name": name, "path": self.dialect.path_for_client(path)}),
            None => json!({"name": name, "sourceReference": 1}),
        };
        self.writer.acknowledge(request)?;
        self.writer.event("initialized", json!({}))?;
        let mut adapter = Adapter {
            connection: self,
            session,
            source,
            launch,
            is_running: false,
            has_client: true,
            threads: Vec::new(),
            thread_ids: HashMap::new(),
            announced_threads: BTreeSet::new(),
            handles: Vec::new(),
            console_frame: None,
            breakpoint_ids: HashMap::new(),
            watchables: HashMap::new(),
            watches: Vec::new(),
        };
        while adapter.has_client
            && let Some(request) = adapter.connection.next_request()?
        {
            adapter.dispatch(&request)?;
        }
        Ok(())
    }
}

/// The move that a request asks for, if it is one of those.
fn move_of(request: &Value) -> Option<(StepMode, Direction)> {
    let is_fine = request["arguments"]["granularity"] == "instruction";
    let by_granularity = |mode| if is_fine { StepMode::Single } else { mode };
    Some(match command(request) {
        "continue" => (StepMode::Continue, Forward),
        "next" => (by_granularity(StepMode::Over), Forward),
        "stepIn" => (by_granularity(StepMode::Into), Forward),
        "stepOut" => (StepMode::Out, Forward),
        "stepBack" => (by_granularity(StepMode::Over), Backward),
        "reverseContinue" => (StepMode::Continue, Backward),
        _ => return None,
    })
}

impl Adapter<'_, '_, '_> {
    /// Handles a request while nothing moves. Those listed here send events as well as a response.
    fn dispatch(&mut self, request: &Value) -> io::Result<()> {
        if let Some((mode, direction)) = move_of(request) {
            return self.resume(request, mode, direction);
        }
        match command(request) {
            "configurationDone" => self.start(request),
            // The command that this request interrupted has left its stop to be announced here.
            "pause" if matches!(self.session.stop_reason, StopReason::Interrupted) => {
                self.connection.writer.acknowledge(request)?;
                self.conclude(Ending::Stopped)
            }
            "terminate" | "disconnect" => self.leave(request),
            _ => self.answer(request),
        }
    }

    /// Handles a request between two slices of a move, and tells if that ends the move.
    pub(super) fn dispatch_while_running(&mut self, request: &Value) -> io::Result<Option<Ending>> {
        match command(request) {
            "pause" => {
                return self.connection.writer.acknowledge(request).map(|()| Some(Ending::Stopped));
            }
            "terminate" | "disconnect" => {
                return self.leave(request).map(|()| Some(Ending::Abandoned));
            }
            _ if move_of(request).is_some() => {
                self.respond(request, Err("the program is running: pause it first".into()))?
            }
            _ => self.answer(request)?,
        }
        Ok(None)
    }

    fn leave(&mut self, request: &Value) -> io::Result<()> {
        self.connection.writer.acknowledge(request)?;
        if command(request) == "disconnect" {
            self.has_client = false;
            return Ok(());
        }
        self.event("terminated", json!({}))
    }

    /// Handles a request that is the same whether or not the program is running.
    fn answer(&mut self, request: &Value) -> io::Result<()> {
        let arguments = &request["arguments"];
        let result = match command(request) {
            "evaluate" if arguments["context"] == "repl" => return self.console(request),
            "pause" | "setExceptionBreakpoints" => Ok(json!({})),
            "setBreakpoints" | "setFunctionBreakpoints" | "setDataBreakpoints"
                if self.launch.no_debug =>
            {
                Ok(refuse_all(arguments, "the program runs without debugging"))
            }
            "setBreakpoints" => Ok(self.set_breakpoints(BreakpointKind::Line, arguments)),
            "setFunctionBreakpoints" => {
                Ok(self.set_breakpoints(BreakpointKind::Function, arguments))
            }
            "setDataBreakpoints" => Ok(self.set_data_breakpoints(arguments)),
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
