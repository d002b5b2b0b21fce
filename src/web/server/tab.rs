//! One browser tab, as the thread that works for it sees it. page/protocol.js has the answers.

use std::collections::VecDeque;
use std::fmt::Display;
use std::mem::discriminant;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc::{Receiver, Sender, channel};

/// So many answers may wait for a slow tab.
const BACKLOG: usize = 16;

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "lowercase")]
pub(crate) enum Request {
    Run(Edit),
    Goto {
        step: u64,
        process: Option<String>,
    },
    /// The moments at which a line ran.
    Visits {
        line: u32,
    },
    /// The bytecode, and the inverse program.
    Code,
    /// Lays the objects out anew.
    Tidy,
    Explore,
    /// Shows the run of an outcome that was found.
    Load {
        index: usize,
    },
    /// Cuts the job under way short.
    Stop,
}

/// A version of the program.
#[derive(Deserialize)]
pub(crate) struct Edit {
    /// Counts the versions, so that the page knows which one an answer is about.
    pub edit: u64,
    pub text: String,
    pub library: bool,
    /// As text, since JavaScript has no such numbers.
    pub seed: String,
    /// It comes from the file that is served, so the flags that go with that apply.
    pub served: bool,
    /// The program that it is an edit of, which changes when another is opened.
    pub program: u64,
}

#[derive(Default)]
struct Mailbox {
    /// At most one of each kind. `cancel` is cleared only with this locked, so no edit is missed.
    inbox: Mutex<Inbox>,
    bell: Condvar,
    cancel: AtomicBool,
}

#[derive(Default)]
struct Inbox {
    requests: VecDeque<Request>,
    is_closed: bool,
}

pub(crate) struct Tab {
    mailbox: Arc<Mailbox>,
    answers: Sender<String>,
}

/// The socket's end. Dropping it ends the work.
pub(super) struct Post(Arc<Mailbox>);

pub(super) fn message(kind: &str, body: &Value) -> String {
    format!(r#"["{kind}",{body}]"#)
}

pub(super) fn trouble(text: impl Display) -> String {
    message("trouble", &json!({"message": text.to_string()}))
}

impl Post {
    pub(super) fn deliver(&self, request: Request) {
        let (mut inbox, is_edit) = (self.0.inbox.lock(), matches!(request, Request::Run(_)));
        let is_stop = matches!(request, Request::Stop);
        inbox.requests.retain(|old| discriminant(old) != discriminant(&request));
        inbox.requests.retain(|old| !(is_edit || is_stop) || !matches!(old, Request::Explore));
        self.0.cancel.fetch_or(is_edit || is_stop, Relaxed);
        match is_edit {
            true => inbox.requests.push_front(request),
            false => inbox.requests.push_back(request),
        }
        self.0.bell.notify_one();
    }
}

impl Drop for Post {
    fn drop(&mut self) {
        let mut inbox = self.0.inbox.lock();
        inbox.is_closed = true;
        self.0.cancel.store(true, Relaxed);
        self.0.bell.notify_one();
    }
}

impl Tab {
    pub(super) fn new() -> (Tab, Post, Receiver<String>) {
        let (mailbox, (answers, receiver)) = (Arc::<Mailbox>::default(), channel(BACKLOG));
        (Tab { mailbox: mailbox.clone(), answers }, Post(mailbox), receiver)
    }

    /// Waits for a request, an edit before any other. There are none once the tab has closed.
    pub(crate) fn next_request(&self) -> Option<Request> {
        let Mailbox { inbox, bell, cancel } = &*self.mailbox;
        let mut inbox = inbox.lock();
        bell.wait_while(&mut inbox, |it| it.requests.is_empty() && !it.is_closed);
        cancel.store(false, Relaxed);
        inbox.requests.pop_front().filter(|_| !inbox.is_closed)
    }

    /// Set when the job under way is to end.
    pub(crate) fn cancel(&self) -> &AtomicBool {
        &self.mailbox.cancel
    }

    /// Whether the work is still wanted. If so, the flag is cleared for more of it.
    pub(crate) fn resume(&self) -> bool {
        let inbox = self.mailbox.inbox.lock();
        let is_outdated =
            inbox.is_closed || matches!(inbox.requests.front(), Some(Request::Run(_)));
        self.cancel().store(is_outdated, Relaxed);
        !is_outdated
    }

    /// Cancels `job` once its time is up.
    pub(crate) fn within<T>(&self, time: Duration, job: impl FnOnce() -> T) -> T {
        std::thread::scope(|scope| {
            let (_until_done, done) = mpsc::channel::<()>();
            let alarm = move || {
                if done.recv_timeout(time) == Err(mpsc::RecvTimeoutError::Timeout) {
                    self.cancel().store(true, Relaxed);
                }
            };
            // Without the thread, the other limits still end the job.
            let _ = std::thread::Builder::new().spawn_scoped(scope, alarm);
            job()
        })
    }

    pub(crate) fn tell(&self, kind: &str, body: &Value) {
        self.send(message(kind, body));
    }

    pub(crate) fn complain(&self, text: impl Display) {
        self.send(trouble(text));
    }

    fn send(&self, text: String) {
        // A tab that has closed is noticed at its next request.
        let _ = self.answers.blocking_send(text);
    }
}
