//! The requests that may move through time, and the events that tell the client of a stop.

use std::collections::BTreeSet;
use std::io;

use ebbvm_machine::{Direction, ProcessId, ProcessView, Status};
use serde_json::{Value, json};

use super::adapter::{Adapter, MOST_THREADS};
use super::connection::Waiting;
use crate::session::{PointKind, StepMode, StopReason};

/// Of what one slice of a move has printed, the client gets so many bytes. An endless loop
/// would otherwise bury it, and no pause would get through.
const MOST_OUTPUT: usize = 1 << 20;

/// How a move has ended.
pub(super) enum Ending {
    Stopped,
    /// The client has ended the session, and wants to hear of no stop.
    Abandoned,
}

impl Adapter<'_, '_, '_> {
    /// Handles `configurationDone`.
    pub(super) fn start(&mut self, request: &Value) -> io::Result<()> {
        self.connection.writer.acknowledge(request)?;
        self.connection.say(&std::mem::take(&mut self.launch.greeting))?;
        // A client can pause only a thread that it knows of.
        self.announce_threads()?;
        // A recording opens at its end, where there is nothing to run on to.
        let stays = matches!(self.session.stop_reason, StopReason::End)
            || self.launch.stop_on_entry && !self.launch.no_debug;
        let ending = if stays {
            Ending::Stopped
        } else {
            self.travel(StepMode::Continue, Direction::Forward)?
        };
        self.conclude(ending)
    }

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
        let ending = self.travel(mode, direction)?;
        self.conclude(ending)
    }

    /// Makes a move in slices, and answers requests between them.
    pub(super) fn travel(&mut self, mode: StepMode, direction: Direction) -> io::Result<Ending> {
        let interrupts = self.connection.interrupts();
        let planned = self.session.plan(mode, direction);
        self.is_running = true;
        let ending = loop {
            self.forget_frames();
            match interrupts.for_one_slice(|| self.session.advance(&planned)) {
                Ok(moved) => self.show_progress(&moved.printed, &moved.remarks)?,
                Err(refusal) => {
                    let message = self.session.explain(refusal) + "\n";
                    self.connection.writer.output("stderr", &message)?;
                    break Ending::Stopped;
                }
            }
            if !matches!(self.session.stop_reason, StopReason::Interrupted) {
                break Ending::Stopped;
            }
            if let Some(ending) = self.answer_waiting_requests()? {
                break ending;
            }
        };
        self.is_running = false;
        Ok(ending)
    }

    fn show_progress(&mut self, printed: &str, remarks: &[String]) -> io::Result<()> {
        let most = if self.launch.no_debug { usize::MAX } else { MOST_OUTPUT };
        let (shown, rest) = printed.split_at(printed.floor_char_boundary(most));
        self.connection.writer.output("stdout", shown)?;
        if !rest.is_empty() {
            self.connection.say(&format!("\n… {} bytes of output are left out\n", rest.len()))?;
        }
        self.connection.say(&self.session.breakpoints.take_log())?;
        remarks.iter().try_for_each(|remark| self.connection.say(&format!("{remark}\n")))
    }

    fn answer_waiting_requests(&mut self) -> io::Result<Option<Ending>> {
        self.announce_threads()?;
        loop {
            match self.connection.waiting_request()? {
                Waiting::Nothing => return Ok(None),
                Waiting::ClientHasGone => return Ok(Some(Ending::Abandoned)),
                Waiting::Request(request) => {
                    if let Some(ending) = self.dispatch_while_running(&request)? {
                        return Ok(Some(ending));
                    }
                }
            }
        }
    }

    /// Tells the client that the program goes on, though it has not asked for that.
    pub(super) fn announce_resumption(&mut self) -> io::Result<()> {
        self.session.stop_reason = StopReason::Arrived;
        let known = self.announced_threads.first().copied().unwrap_or(1);
        self.event("continued", json!({"threadId": known, "allThreadsContinued": true}))
    }

    pub(super) fn conclude(&mut self, ending: Ending) -> io::Result<()> {
        match ending {
            Ending::Abandoned => Ok(()),
            Ending::Stopped if self.launch.no_debug => self.announce_exit(),
            Ending::Stopped => self.announce_stop(),
        }
    }

    /// Without debugging, the first stop ends the session, with the exit code of `ebb run`.
    fn announce_exit(&mut self) -> io::Result<()> {
        let (code, text) = match self.session.timeline.ending().map(|(ending, _)| ending.status) {
            Some(Status::Finished) => (0, self.session.locals().unwrap_or_default()),
            Some(Status::Limit(_)) | None => (3, self.session.report()),
            Some(_) => (1, self.session.report()),
        };
        self.connection.writer.output(if code == 0 { "stdout" } else { "stderr" }, &text)?;
        self.event("exited", json!({"exitCode": code}))?;
        self.event("terminated", json!({}))
    }

    fn announce_stop(&mut self) -> io::Result<()> {
        self.forget_frames();
        self.connection.say(&self.session.breakpoints.take_log())?;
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

    /// Tells the client which threads have exited and started since it last heard.
    fn announce_threads(&mut self) -> io::Result<()> {
        let processes = self.session.timeline.processes().into_iter();
        let mut shown: Vec<ProcessId> = processes.take(MOST_THREADS).map(ProcessView::id).collect();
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
