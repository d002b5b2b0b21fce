//! The requests that may move through time, and the events that tell the client of a stop.

use std::collections::BTreeSet;
use std::io;

use ebbvm_machine::{Direction, ProcessId, ProcessView, Status};
use serde_json::{Value, json};

use super::adapter::{Adapter, MAX_ITEMS};
use crate::session::{PointKind, Session, StepMode, StopReason};

impl Adapter<'_, '_, '_> {
    pub(super) fn resume(
        &mut self,
        request: &Value,
        mode: StepMode,
        direction: Direction,
    ) -> io::Result<()> {
        self.respond(request, Ok(json!({"allThreadsContinued": true})))?;
        if let Ok(process) = self.process(&request["arguments"]["threadId"]) {
            self.session.focus = process;
        }
        self.session.frame = 0;
        match self.session.resume(mode, direction) {
            Ok(moved) => {
                self.output("stdout", &moved.printed)?;
                for remark in moved.remarks {
                    self.output("console", &(remark + "\n"))?;
                }
                self.announce_stop_unless_paused()
            }
            Err(refusal) => {
                self.output("stderr", &(self.session.explain(refusal) + "\n"))?;
                self.announce_stop()
            }
        }
    }

    /// Handles a line from the editor's console, as a command or else as an expression.
    pub(super) fn console(&mut self, request: &Value) -> io::Result<()> {
        let arguments = &request["arguments"];
        let line = arguments["expression"].as_str().unwrap_or_default();
        self.select_frame(&arguments["frameId"]);
        let old_focus = self.session.focus;
        let moves = Session::moves(line);
        if moves {
            self.session.stop_reason = StopReason::Arrived;
            let thread = self.thread_id(old_focus);
            self.event("continued", json!({"threadId": thread, "allThreadsContinued": true}))?;
        }
        let reply = match self.session.execute(line) {
            Ok(text) => Ok(json!({"result": text.trim_end(), "variablesReference": 0})),
            Err(refusal) => self.evaluate(arguments).map_err(|_| refusal),
        };
        self.respond(request, reply)?;
        if Session::quits(line) {
            self.event("terminated", json!({}))?;
        } else if moves || self.session.focus != old_focus {
            self.announce_stop_unless_paused()?;
        }
        Ok(())
    }

    fn output(&mut self, category: &str, text: &str) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.event("output", json!({"category": category, "output": text}))
    }

    /// The protocol wants the response to a `pause` before the stop, so that request announces it.
    fn announce_stop_unless_paused(&mut self) -> io::Result<()> {
        match self.session.stop_reason {
            StopReason::Interrupted => Ok(()),
            _ => self.announce_stop(),
        }
    }

    pub(super) fn announce_stop(&mut self) -> io::Result<()> {
        self.handles.clear();
        self.output("console", &self.session.breakpoints.take_log())?;
        self.announce_threads()?;
        let hit_ids = match &self.session.stop_reason {
            StopReason::Hit(hits) => hits.iter().map(|hit| hit.id).collect(),
            _ => Vec::new(),
        };
        let mut body = json!({
            "reason": self.stop_reason_name(),
            "threadId": self.thread_id(self.session.focus),
            "allThreadsStopped": true,
            "hitBreakpointIds": hit_ids,
        });
        if let Some(text) = self.session.describe_stop() {
            body["description"] = text.clone().into();
            body["text"] = text.into();
        }
        self.session.stop_reason = StopReason::Arrived;
        self.event("stopped", body)
    }

    /// Tells the client which threads have exited and started since the last stop.
    fn announce_threads(&mut self) -> io::Result<()> {
        let processes = self.session.timeline.processes().into_iter();
        let mut shown: Vec<ProcessId> = processes.take(MAX_ITEMS).map(ProcessView::id).collect();
        shown.push(self.session.focus);
        let live: BTreeSet<usize> =
            shown.into_iter().map(|process| self.thread_id(process)).collect();
        let known = std::mem::replace(&mut self.announced_threads, live.clone());
        for thread in known.difference(&live) {
            self.event("thread", json!({"reason": "exited", "threadId": thread}))?;
        }
        for thread in live.difference(&known) {
            self.event("thread", json!({"reason": "started", "threadId": thread}))?;
        }
        Ok(())
    }

    /// The protocol's word for why the last move ended.
    fn stop_reason_name(&self) -> &'static str {
        match &self.session.stop_reason {
            StopReason::Hit(hits) => match hits[0].kind {
                PointKind::Breakpoint => "breakpoint",
                PointKind::Watchpoint => "data breakpoint",
            },
            StopReason::Start => "entry",
            StopReason::End => match self.session.timeline.ending() {
                Some((ending, _)) if ending.status != Status::Finished => "exception",
                _ => "end",
            },
            StopReason::Interrupted => "pause",
            StopReason::Arrived | StopReason::Idle => "step",
        }
    }
}
