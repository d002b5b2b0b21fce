//! What the command line has set, for every tab.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use ebbvm_machine::Limits;

use super::request::Edit;
use crate::{CompileOptions, Options};

/// The most bytes of source that the page takes. page/main.js has the same limit.
pub(super) const MOST_SOURCE: u64 = 1 << 20;

/// The most bytes of a recording that goes to the page or comes from it. page/files.js has the same limit.
pub(super) const MOST_RECORDING: u64 = 16 << 20;

/// The slowest speed that a run is given time for.
const TICKS_PER_SECOND: u64 = 500_000;

pub(super) struct Settings {
    /// The options for the file that is served.
    pub(super) compile: CompileOptions,
    pub(super) limits: Limits,
}

impl Settings {
    pub(super) fn options<'a>(&self, interrupt: &'a AtomicBool) -> Options<'a> {
        Options { limits: self.limits, ..Options::new().interrupt(interrupt) }
    }

    /// A tick can be slow, as when it makes a large array, so there is a limit on time too.
    pub(super) fn time_limit(&self) -> Duration {
        Duration::from_secs((self.limits.ticks / TICKS_PER_SECOND).clamp(10, 1 << 20))
    }

    /// Flags such as `--set` are for the file that is served, and would not fit an example.
    pub(super) fn compile_options(&self, edit: &Edit) -> CompileOptions {
        let given = &self.compile;
        let mut options = if edit.served {
            given.clone()
        } else {
            CompileOptions::new().strict(given.inputs.strict).max_source(given.max_source)
        };
        for (name, value) in &edit.set {
            if let Ok(value) = value.parse() {
                options.inputs.set.retain(|(known, _)| known != name);
                options = options.set(name, value);
            }
        }
        options.library(edit.library).uncall(edit.uncall)
    }
}
