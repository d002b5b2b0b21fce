//! The connection to a client: the thread that reads requests, and the handshake up to `launch`.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde_json::Value;

use super::wire::{self, Writer, command};

/// Once the client has gone, the requests that it has sent get this long to finish.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

pub struct Connection<'a> {
    requests: mpsc::Receiver<io::Result<Value>>,
    pub(super) writer: Writer<'a>,
    pauses: Arc<Pauses>,
    /// The number that the client gives to the first line of a file, which is 0 or 1.
    pub(super) first_line: u64,
}

/// The requests to end a move that have been read, but not yet handled.
#[derive(Default)]
pub struct Pauses {
    /// This is set while there are any. The session takes it as its interrupt flag.
    pub flag: AtomicBool,
    pending: AtomicUsize,
}

impl Pauses {
    fn add(&self) {
        self.pending.fetch_add(1, SeqCst);
        self.flag.store(true, SeqCst);
    }

    fn remove(&self) {
        // The flag is cleared first, so that a pause that comes in meanwhile is not lost.
        self.flag.store(false, SeqCst);
        if self.pending.fetch_sub(1, SeqCst) > 1 {
            self.flag.store(true, SeqCst);
        }
    }
}

impl<'a> Connection<'a> {
    pub fn new(input: impl Read + Send + 'static, output: &'a mut dyn Write) -> io::Result<Self> {
        let (sender, requests) = mpsc::channel();
        let pauses = Arc::<Pauses>::default();
        let reader_pauses = pauses.clone();
        std::thread::Builder::new()
            .spawn(move || read_requests(BufReader::new(input), &sender, &reader_pauses))?;
        Ok(Connection { requests, writer: Writer::new(output), pauses, first_line: 1 })
    }

    pub fn pauses(&self) -> Arc<Pauses> {
        self.pauses.clone()
    }

    /// Waits for a request. Returns `None` if the client has gone.
    pub(super) fn next_request(&mut self) -> io::Result<Option<Value>> {
        let request = self.requests.recv().ok().transpose()?;
        if request.as_ref().is_some_and(interrupts) {
            self.pauses.remove();
        }
        Ok(request)
    }

    /// Answers requests up to a `launch`, and returns that one, or `None` if the client leaves.
    pub fn await_launch(&mut self) -> io::Result<Option<Value>> {
        while let Some(request) = self.next_request()? {
            match command(&request) {
                "launch" => return Ok(Some(request)),
                "initialize" => {
                    let counts_from_zero = request["arguments"]["linesStartAt1"] == false;
                    self.first_line = if counts_from_zero { 0 } else { 1 };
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
    pauses: &Pauses,
) {
    while let Some(request) = wire::read(&mut input).transpose() {
        let expects_more = request.as_ref().is_ok_and(|request| command(request) != "disconnect");
        if request.as_ref().is_ok_and(interrupts) {
            pauses.add();
        }
        if sender.send(request).is_err() || !expects_more {
            break;
        }
    }
    // With the client gone, an endless run must not go on.
    std::thread::sleep(GRACE_PERIOD);
    pauses.add();
}

/// Whether a request ends the move that is under way.
fn interrupts(request: &Value) -> bool {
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
