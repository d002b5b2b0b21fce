//! The two ends of the link between a browser tab's socket and the thread that works for that tab.
//! Requests go one way through a mailbox, and answers come back through a channel.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde_json::{Value, json};
use tokio::sync::mpsc::{Receiver, Sender, channel};

use super::request::Request;
use crate::internal::Mailbox;

/// The most answers that may wait for a slow tab before its worker has to wait too.
const BACKLOG: usize = 16;

/// The stack of a thread that works for a tab. It is as much as the main thread usually has, since
/// programs may be deeply nested.
pub(super) const STACK_BYTES: usize = 8 << 20;

/// The worker's end.
pub(super) struct Tab {
    pub(super) requests: Arc<Mailbox<Request>>,
    answers: Sender<String>,
}

/// The socket's end. Dropping it ends the worker.
pub(super) struct WorkerHandle {
    pub(super) requests: Arc<Mailbox<Request>>,
    pub(super) answers: Receiver<String>,
}

pub(super) fn link() -> (Tab, WorkerHandle) {
    let requests = Arc::new(Mailbox::default());
    let (sender, receiver) = channel(BACKLOG);
    let tab = Tab { requests: requests.clone(), answers: sender };
    (tab, WorkerHandle { requests, answers: receiver })
}

/// Runs `job`, and sets `flag` if that takes longer than `limit`.
pub(super) fn with_time_limit<T>(limit: Duration, flag: &AtomicBool, job: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        // Nothing is sent. The sender is dropped when the job ends, and that wakes the timer.
        let (_sender, job_ended) = mpsc::channel::<()>();
        let timer = move || {
            if job_ended.recv_timeout(limit) == Err(mpsc::RecvTimeoutError::Timeout) {
                flag.store(true, Relaxed);
            }
        };
        // Without the thread, the other limits still end the job.
        let _ = std::thread::Builder::new().spawn_scoped(scope, timer);
        job()
    })
}

/// An answer as it goes over the socket.
pub(super) fn message(kind: &str, body: &Value) -> String {
    format!(r#"["{kind}",{body}]"#)
}

/// An answer that the page shows as a notice.
pub(super) fn trouble(text: impl Display) -> String {
    message("trouble", &json!({"message": text.to_string()}))
}

impl Drop for WorkerHandle {
    fn drop(&mut self) {
        self.requests.close();
    }
}

impl Tab {
    /// The flag that is set when the job under way is to end.
    pub(super) fn cancel_flag(&self) -> &AtomicBool {
        self.requests.cancel_flag()
    }

    pub(super) fn answer(&self, kind: &str, body: &Value) {
        self.send(message(kind, body));
    }

    pub(super) fn complain(&self, text: impl Display) {
        self.send(trouble(text));
    }

    fn send(&self, text: String) {
        // A tab that has closed is noticed at its next request.
        let _ = self.answers.blocking_send(text);
    }
}
