//! The connection to a client: the thread that reads requests, and the handshake up to `launch`.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde_json::Value;

use super::dialect::Dialect;
use super::interrupts::Interrupts;
use super::wire::{self, Writer, command};

/// Once the client has gone, the requests that it has sent get this long to finish.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

pub struct Connection<'a> {
    requests: mpsc::Receiver<io::Result<Value>>,
    pub(super) writer: Writer<'a>,
    interrupts: Arc<Interrupts>,
    pub(super) dialect: Dialect,
}

pub(super) enum Waiting {
    Request(Value),
    Nothing,
    ClientHasGone,
}

impl<'a> Connection<'a> {
    pub fn new(input: impl Read + Send + 'static, output: &'a mut dyn Write) -> io::Result<Self> {
        let (sender, requests) = mpsc::channel();
        let interrupts = Arc::<Interrupts>::default();
        let shared = interrupts.clone();
        std::thread::Builder::new()
            .spawn(move || read_requests(BufReader::new(input), &sender, &shared))?;
        let dialect = Dialect::new(&Value::Null);
        Ok(Connection { requests, writer: Writer::new(output), interrupts, dialect })
    }

    pub fn interrupts(&self) -> Arc<Interrupts> {
        self.interrupts.clone()
    }

    /// Waits for a request. Returns `None` if the client has gone.
    pub(super) fn next_request(&mut self) -> io::Result<Option<Value>> {
        self.requests.recv().ok().map(|request| self.take(request)).transpose()
    }

    /// A request that has already come in.
    pub(super) fn waiting_request(&mut self) -> io::Result<Waiting> {
        Ok(match self.requests.try_recv() {
            Ok(request) => Waiting::Request(self.take(request)?),
            Err(mpsc::TryRecvError::Empty) => Waiting::Nothing,
            Err(mpsc::TryRecvError::Disconnected) => Waiting::ClientHasGone,
        })
    }

    fn take(&self, request: io::Result<Value>) -> io::Result<Value> {
        if request.as_ref().is_ok_and(ends_move) {
            self.interrupts.remove_pause();
        }
        request
    }

    /// Shows a text in the client's console.
    pub fn say(&mut self, text: &str) -> io::Result<()> {
        self.writer.output("console", text)
    }

    /// Answers requests up to a `launch`, and returns that one, or `None` if the client leaves.
    pub fn await_launch(&mut self) -> io::Result<Option<Value>> {
        while let Some(request) = self.next_request()? {
            match command(&request) {
                "launch" => return Ok(Some(request)),
                "initialize" => {
                    self.dialect = Dialect::new(&request["arguments"]);
                    self.writer.respond(&request, Ok(capabilities()))?;
                }
                "disconnect" => {
                    self.writer.acknowledge(&request)?;
                    break;
                }
                _ => self.refuse(&request, "no program has been launched".into())?,
            }
        }
        Ok(None)
    }

    pub fn refuse(&mut self, request: &Value, message: String) -> io::Result<()> {
        self.writer.respond(request, Err(message))
    }
}

/// The body of the reading thread.
fn read_requests(
    mut input: impl BufRead,
    sender: &mpsc::Sender<io::Result<Value>>,
    interrupts: &Interrupts,
) {
    while let Some(request) = wire::read(&mut input).transpose() {
        let expects_more = request.as_ref().is_ok_and(|request| command(request) != "disconnect");
        if request.as_ref().is_ok_and(ends_move) {
            interrupts.add_pause();
        }
        if sender.send(request).is_err() || !expects_more {
            break;
        }
    }
    // With the client gone, an endless run must not go on.
    std::thread::sleep(GRACE_PERIOD);
    interrupts.add_pause();
}

/// Whether a request ends the move that is under way.
fn ends_move(request: &Value) -> bool {
    matches!(command(request), "pause" | "terminate")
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
