//! A session over the Debug Adapter Protocol.
//!
//! One thread reads requests, so that `pause` can interrupt a move. All else happens in order on
//! the session's thread.

mod points;
mod state;
mod wire;

use std::collections::BTreeSet;
use std::io::{self, BufReader, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};

use ebbvm_machine::Direction::{self, Backward, Forward};
use ebbvm_machine::{ProcessId, Status};
use serde_json::{Value, json};

use crate::session::{Halt, Refusal, Session, Stride};
use state::Handle;

/// The time left for the requests in front of a `disconnect`.
const GRACE: std::time::Duration = std::time::Duration::from_secs(1);

/// A client that has not yet got a session.
pub struct Connection<'a> {
    requests: mpsc::Receiver<io::Result<Value>>,
    writer: wire::Writer<'a>,
    pauses: Arc<Pauses>,
    /// The number of the first line.
    first_line: u64,
}

/// Set from when a request that ends a move is read until its turn comes.
#[derive(Default)]
pub struct Pauses {
    pub flag: AtomicBool,
    pending: AtomicUsize,
}

struct Adapter<'c, 'a, 's> {
    connection: &'c mut Connection<'a>,
    session: Session<'s>,
    /// The program, as the protocol describes a source.
    source: Value,
    stop_on_entry: bool,
    /// Every process so far. A thread's id is its position, from 1.
    threads: Vec<ProcessId>,
    /// The ids of those that the client takes to be live.
    announced: BTreeSet<usize>,
    /// What the ids of frames and variables stand for, until time moves.
    handles: Vec<Handle>,
    /// The points that each kind of request has set.
    points: [Vec<u32>; 3],
}

fn command(request: &Value) -> &str {
    request["command"].as_str().unwrap_or_default()
}

fn interrupts(request: &Value) -> bool {
    matches!(command(request), "pause" | "terminate")
}

impl<'a> Connection<'a> {
    pub fn new(input: impl Read + Send + 'static, output: &'a mut dyn Write) -> io::Result<Self> {
        let ((sender, requests), pauses) = (mpsc::channel(), Arc::<Pauses>::default());
        let (mut input, shared) = (BufReader::new(input), pauses.clone());
        std::thread::Builder::new().spawn(move || {
            while let Some(request) = wire::read(&mut input).transpose() {
                let goes_on = request.as_ref().is_ok_and(|it| command(it) != "disconnect");
                if request.as_ref().is_ok_and(interrupts) {
                    shared.pending.fetch_add(1, SeqCst);
                    shared.flag.store(true, SeqCst);
                }
                if sender.send(request).is_err() || !goes_on {
                    break;
                }
            }
            // With the client gone, an endless run must not go on.
            std::thread::sleep(GRACE);
            shared.pending.fetch_add(1, SeqCst);
            shared.flag.store(true, SeqCst);
        })?;
        Ok(Connection { requests, writer: wire::Writer { output, sent: 0 }, pauses, first_line: 1 })
    }

    /// Its flag is the one to interrupt the session with.
    pub fn pauses(&self) -> Arc<Pauses> {
        self.pauses.clone()
    }

    fn next(&mut self) -> io::Result<Option<Value>> {
        let request = self.requests.recv().ok().transpose()?;
        if request.as_ref().is_some_and(interrupts) {
            // Cleared first, so that a pause that comes in meanwhile is not lost.
            self.pauses.flag.store(false, SeqCst);
            self.pauses.flag.fetch_or(self.pauses.pending.fetch_sub(1, SeqCst) > 1, SeqCst);
        }
        Ok(request)
    }

    /// Answers requests up to a `launch`, and gives that one. `None` if the client leaves.
    pub fn await_launch(&mut self) -> io::Result<Option<Value>> {
        while let Some(request) = self.next()? {
            match command(&request) {
                "launch" => return Ok(Some(request)),
                "initialize" => {
                    self.first_line = (request["arguments"]["linesStartAt1"] != false).into();
                    self.writer.respond(&request, Ok(capabilities()))?;
                }
                "disconnect" => return self.writer.respond(&request, Ok(json!({}))).map(|()| None),
                _ => self.refuse(&request, "no program has been launched".into())?,
            }
        }
        Ok(None)
    }

    pub fn refuse(&mut self, request: &Value, message: String) -> io::Result<()> {
        self.writer.respond(request, Err(message))
    }

    /// Serves the session that `launch` asked for, until the client leaves. `path` is the file
    /// that has the program's text, if one has.
    pub fn serve(
        &mut self,
        launch: &Value,
        session: Session,
        path: Option<String>,
    ) -> io::Result<()> {
        let name = session.source.name().rsplit(['/', '\\']).next();
        let source = path.map_or(
            json!({"name": name, "sourceReference": 1}),
            |path| json!({"name": name, "path": path}),
        );
        let stop_on_entry =
            launch["arguments"]["stopOnEntry"] == true || matches!(session.halt, Halt::End);
        self.writer.respond(launch, Ok(json!({})))?;
        self.writer.event("initialized", json!({}))?;
        let (threads, announced, handles, points) = Default::default();
        let mut adapter = Adapter {
            connection: self,
            session,
            source,
            stop_on_entry,
            threads,
            announced,
            handles,
            points,
        };
        while let Some(request) = adapter.connection.next()? {
            adapter.handle(&request)?;
            if command(&request) == "disconnect" {
                break;
            }
        }
        Ok(())
    }
}

fn capabilities() -> Value {
    let supported = [
        "ConfigurationDoneRequest",
        "ConditionalBreakpoints",
        "FunctionBreakpoints",
        "DataBreakpoints",
        "LogPoints",
        "StepBack",
        "EvaluateForHovers",
        "TerminateRequest",
        "SteppingGranularity",
    ];
    supported.into_iter().map(|name| (format!("supports{name}"), true)).collect()
}

impl Adapter<'_, '_, '_> {
    fn handle(&mut self, request: &Value) -> io::Result<()> {
        let arguments = &request["arguments"];
        let or_finer = |stride| {
            if arguments["granularity"] == "instruction" { Stride::Instruction } else { stride }
        };
        let result = match command(request) {
            "configurationDone" if self.stop_on_entry => {
                return self.respond(request, Ok(json!({}))).and_then(|()| self.stopped());
            }
            "continue" | "configurationDone" => {
                return self.stride(request, Stride::Continue, Forward);
            }
            "next" => return self.stride(request, or_finer(Stride::Next), Forward),
            "stepIn" => return self.stride(request, or_finer(Stride::Step), Forward),
            "stepOut" => return self.stride(request, Stride::Finish, Forward),
            "stepBack" => return self.stride(request, or_finer(Stride::Next), Backward),
            "reverseContinue" => return self.stride(request, Stride::Continue, Backward),
            "evaluate" if arguments["context"] == "repl" => return self.console(request),
            // A move that this interrupted has left its `stopped` to follow the response.
            "pause" if matches!(self.session.halt, Halt::Interrupted) => {
                return self.respond(request, Ok(json!({}))).and_then(|()| self.stopped());
            }
            "terminate" => {
                return self
                    .respond(request, Ok(json!({})))
                    .and_then(|()| self.event("terminated", json!({})));
            }
            "pause" | "disconnect" | "setExceptionBreakpoints" => Ok(json!({})),
            "setBreakpoints" | "setFunctionBreakpoints" | "setDataBreakpoints" => {
                Ok(self.set_points(command(request), arguments))
            }
            "dataBreakpointInfo" => Ok(self.data_breakpoint(arguments)),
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

    fn respond(&mut self, request: &Value, result: Result<Value, Refusal>) -> io::Result<()> {
        self.connection
            .writer
            .respond(request, result.map_err(|refusal| self.session.explain(refusal)))
    }

    fn event(&mut self, event: &str, body: Value) -> io::Result<()> {
        self.connection.writer.event(event, body)
    }

    fn output(&mut self, category: &str, text: &str) -> io::Result<()> {
        if text.is_empty() {
            Ok(())
        } else {
            self.event("output", json!({"category": category, "output": text}))
        }
    }

    fn stride(&mut self, request: &Value, stride: Stride, direction: Direction) -> io::Result<()> {
        self.respond(request, Ok(json!({"allThreadsContinued": true})))?;
        self.session.focus = self.process(&request["arguments"]).unwrap_or(self.session.focus);
        self.session.frame = 0;
        match self.session.stride(stride, direction) {
            Ok(printed) => self.output("stdout", &printed)?,
            Err(refusal) => {
                self.output("stderr", &(self.session.explain(refusal) + "\n"))?;
                return self.stopped();
            }
        }
        self.stopped_unless_paused()
    }

    /// Takes a command, or else an expression.
    fn console(&mut self, request: &Value) -> io::Result<()> {
        let line = request["arguments"]["expression"].as_str().unwrap_or_default();
        self.select(&request["arguments"]["frameId"]);
        let (moves, focus) = (Session::moves(line), self.session.focus);
        if moves {
            self.session.halt = Halt::Arrived;
            let thread = self.thread(focus);
            self.event("continued", json!({"threadId": thread, "allThreadsContinued": true}))?;
        }
        let reply = self
            .session
            .execute(line)
            .map(|text| json!({"result": text.trim_end(), "variablesReference": 0}));
        let reply =
            reply.or_else(|refusal| self.evaluate(&request["arguments"]).map_err(|_| refusal));
        self.respond(request, reply)?;
        match () {
            () if Session::quits(line) => self.event("terminated", json!({})),
            () if moves || self.session.focus != focus => self.stopped_unless_paused(),
            () => Ok(()),
        }
    }

    fn stopped_unless_paused(&mut self) -> io::Result<()> {
        if matches!(self.session.halt, Halt::Interrupted) { Ok(()) } else { self.stopped() }
    }

    fn stopped(&mut self) -> io::Result<()> {
        self.handles.clear();
        let logged = self.session.points.logged.take();
        self.output("console", &logged)?;
        let live: Vec<ProcessId> = self
            .session
            .timeline
            .processes()
            .into_iter()
            .take(state::MOST_ITEMS)
            .map(|it| it.id())
            .collect();
        let live: BTreeSet<usize> =
            live.into_iter().chain([self.session.focus]).map(|who| self.thread(who)).collect();
        let known = std::mem::replace(&mut self.announced, live.clone());
        for (reason, thread) in known
            .difference(&live)
            .map(|it| ("exited", it))
            .chain(live.difference(&known).map(|it| ("started", it)))
        {
            self.event("thread", json!({"reason": reason, "threadId": thread}))?;
        }
        let failed = self
            .session
            .timeline
            .ending()
            .is_some_and(|(ending, _)| ending.status != Status::Finished);
        let (reason, hits) = match &self.session.halt {
            Halt::Hit(hits) => (
                if hits[0].is_watch { "data breakpoint" } else { "breakpoint" },
                hits.iter().map(|hit| hit.id).collect(),
            ),
            Halt::Start => ("entry", vec![]),
            Halt::End if failed => ("exception", vec![]),
            Halt::End => ("end", vec![]),
            Halt::Interrupted => ("pause", vec![]),
            Halt::Arrived | Halt::Idle => ("step", vec![]),
        };
        let mut body = json!({"reason": reason, "threadId": self.thread(self.session.focus), "allThreadsStopped": true, "hitBreakpointIds": hits});
        if let Some(text) = self.session.reason() {
            (body["description"], body["text"]) = (text.clone().into(), text.into());
        }
        self.session.halt = Halt::Arrived;
        self.event("stopped", body)
    }
}
