//! What the page can ask of the server. The answers are described in page/protocol.js.

use std::mem::discriminant;

use serde::Deserialize;

use crate::internal::{Job, Urgency};

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "lowercase")]
pub(super) enum Request {
    /// Run a new version of the program.
    Run(Edit),
    /// Open a program or a recording, which comes in base64.
    Upload { edit: u64, program: u64, name: String, content: String },
    /// Give the run that is shown as a recording.
    Download,
    /// Show the moment after so many steps, as `process` sees it.
    Goto { step: u64, process: Option<String> },
    /// Change the run, as its scheduler.
    Drive { moves: Vec<Move> },
    /// List the moments at which a line ran.
    Visits { line: u32 },
    /// Show the bytecode, and the inverse program.
    Code,
    /// Lay the objects out anew.
    Tidy,
    /// Search all schedules, with no limit on time.
    Explore,
    /// Show the run of an outcome that the search found.
    Load { index: usize },
    /// End the search.
    Stop,
    /// List the words that can stand at an offset, which counts UTF-16.
    Complete { text: String, offset: usize },
}

/// A version of the program.
#[derive(Deserialize)]
pub(super) struct Edit {
    /// Counts the versions, so that the page knows which one an answer is about.
    #[serde(rename = "edit")]
    pub(super) number: u64,
    pub(super) text: String,
    /// Whether to load the ROOPL++ library.
    pub(super) library: bool,
    pub(super) uncall: bool,
    /// The seed and the values come as text, since JavaScript's numbers do not have 64 bits.
    pub(super) seed: String,
    pub(super) set: Vec<(String, String)>,
    /// Whether to show the run of the seed even if the search finds one that fails.
    #[serde(rename = "seeded")]
    pub(super) wants_seed: bool,
    /// Whether the text comes from the file that is served, so that the flags for that file apply.
    pub(super) served: bool,
    /// Counts the programs that the tab has opened. Only edits of one program share any work.
    pub(super) program: u64,
}

/// A decision of the user as the scheduler, made after so many steps.
#[derive(Deserialize)]
pub(super) struct Move {
    pub(super) step: u64,
    #[serde(flatten)]
    pub(super) action: Action,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
pub(super) enum Action {
    /// Have a process make its next transition. If that is a choice, it may be given its value.
    Step { process: String, value: Option<String> },
    /// Undo the step `from` of a process, with all that depends on it.
    Undo { process: String, from: u64 },
    /// Let all processes go on.
    Finish,
}

impl Job for Request {
    fn urgency(&self) -> Urgency {
        match self {
            Request::Run(_) | Request::Upload { .. } => Urgency::Supersedes,
            _ => Urgency::Waits,
        }
    }

    /// Only the latest request of each kind is answered, so at most one of each waits. A new version
    /// also drops what was meant for the old one.
    fn replaces(&self, waiting: &Request) -> bool {
        let is_about_version = waiting.urgency() == Urgency::Supersedes
            || matches!(waiting, Request::Explore | Request::Load { .. } | Request::Drive { .. });
        discriminant(self) == discriminant(waiting)
            || self.urgency() == Urgency::Supersedes && is_about_version
    }
}
