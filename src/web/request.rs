//! What the page can ask of the server. The answers are described in page/protocol.js.

use std::mem::discriminant;

use serde::Deserialize;

use crate::internal::{Job, Urgency};

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "lowercase")]
pub(super) enum Request {
    /// Run a new version of the program.
    Run(Edit),
    /// Show the moment after so many steps, as `process` sees it.
    Goto { step: u64, process: Option<String> },
    /// List the moments at which a line ran.
    Visits { line: u32 },
    /// Show the bytecode, and the inverse program.
    Code,
    /// Lay the objects out anew.
    Tidy,
    /// Search all schedules.
    Explore,
    /// Show the run of an outcome that the search found.
    Load { index: usize },
    /// Cut the job under way short.
    Stop,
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
    /// The seed comes as text, since JavaScript's numbers do not have 64 bits.
    pub(super) seed: String,
    /// Whether the text comes from the file that is served, so that the flags for that file apply.
    pub(super) served: bool,
    /// Counts the programs that the tab has opened. Only edits of one program share any work.
    pub(super) program: u64,
}

impl Job for Request {
    fn urgency(&self) -> Urgency {
        match self {
            Request::Run(_) => Urgency::Supersedes,
            Request::Stop => Urgency::Cancels,
            _ => Urgency::Waits,
        }
    }

    /// Only the latest request of each kind is answered, so at most one of each waits. What would
    /// cancel a search also drops one that has not begun.
    fn replaces(&self, waiting: &Request) -> bool {
        let is_same_kind = discriminant(self) == discriminant(waiting);
        let cancels = self.urgency() != Urgency::Waits;
        is_same_kind || (cancels && matches!(waiting, Request::Explore))
    }
}
