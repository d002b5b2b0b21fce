//! The work for one browser tab: running its program, and moving through the run.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ebbvm_explorer::Findings;
use ebbvm_machine::Limits;
use serde_json::json;

use super::answers::{self, MOST_OUTPUT};
use super::request::{Edit, Request};
use super::tab::Tab;
use super::viewer::{Layout, Viewer};
use crate::debugger::OpenAt;
use crate::recording::scratch;
use crate::{
    CompileOptions, Debugger, Error, Exploration, Found, Live, Options, Program, Races, Recording,
    Search, report,
};

/// The most work between two checkpoints of the timeline. They are far closer together than the
/// debugger's, so that dragging the slider is smooth.
const CHECKPOINT_SPACING: u64 = 1 << 17;

/// The slowest speed that a run is given time for.
const TICKS_PER_SECOND: u64 = 500_000;

/// What the command line has set, for every tab.
pub(super) struct Settings {
    /// The options for the file that is served.
    pub(super) compile: CompileOptions,
    pub(super) limits: Limits,
}

struct Worker<'a> {
    tab: &'a Tab,
    settings: &'a Settings,
    live: Live,
    layout: Layout,
    /// The number of the program that is being edited.
    program: u64,
    /// The number of the last edit that compiled.
    edit: u64,
    /// What a search of that edit has found.
    findings: Option<Findings>,
}

/// Keeps the start of the output, and cancels the run when there is too much.
struct CappedOutput<'a> {
    /// At most one byte more than [`MOST_OUTPUT`].
    bytes: Vec<u8>,
    cancel: &'a AtomicBool,
}

impl CappedOutput<'_> {
    fn has_overflowed(&self) -> bool {
        self.bytes.len() > MOST_OUTPUT
    }
}

impl Write for CappedOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = MOST_OUTPUT + 1 - self.bytes.len();
        self.bytes.extend(bytes.iter().take(room));
        if self.has_overflowed() {
            self.cancel.store(true, Relaxed);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Answers the requests of a tab until that closes.
pub(super) fn work_for(tab: &Tab, settings: &Settings) {
    let mut worker = Worker {
        tab,
        settings,
        live: Live::new(),
        layout: Layout::default(),
        program: 0,
        edit: 0,
        findings: None,
    };
    // A viewer borrows its recording, so the recording lives here and not in the worker.
    let mut shown = None;
    while let Some(next) = worker.show(shown.as_ref()) {
        shown = Some(next);
    }
}

impl<'a> Worker<'a> {
    fn options(&self) -> Options<'a> {
        let mut options = Options::new().interrupt(self.tab.cancel_flag());
        options.limits = self.settings.limits;
        options
    }

    /// A tick can be slow, as when it makes a large array, so there is a limit on time too.
    fn time_limit(&self) -> Duration {
        Duration::from_secs((self.settings.limits.ticks / TICKS_PER_SECOND).clamp(10, 1 << 20))
    }

    /// Answers requests about one run until there is a new one to show, and gives that. It gives
    /// `None` once the tab closes.
    fn show(&mut self, shown: Option<&Recording>) -> Option<Recording> {
        let program = shown.map(Recording::program);
        let mut viewer = None;
        // Opening a viewer is put off while an edit waits. That edit may fail to compile, and
        // then this run is still the one to show.
        let mut unopened = shown;
        loop {
            if let Some(recording) = unopened
                && self.tab.requests.resume()
            {
                match self.open_viewer(recording) {
                    Err(Error::Interrupted) => continue,
                    Err(error) => self.tab.complain(error),
                    Ok(opened) => viewer = Some(opened),
                }
                unopened = None;
            }
            let request = self.tab.requests.next_job()?;
            match self.handle(request, program, viewer.as_mut()) {
                Ok(Some(recording)) => return Some(recording),
                Ok(None) | Err(Error::Interrupted) => {}
                Err(error) => self.tab.complain(error),
            }
        }
    }

    /// Answers one request, and gives the new run to show if it has made one. A request about a
    /// program or a run is ignored while there is none.
    fn handle(
        &mut self,
        request: Request,
        program: Option<&Program>,
        viewer: Option<&mut Viewer>,
    ) -> Result<Option<Recording>, Error> {
        match (request, program, viewer) {
            (Request::Run(edit), _, _) => return Ok(self.run(&edit)),
            (Request::Load { index }, Some(program), _) => return self.load(program, index),
            (Request::Explore, Some(program), _) => self.explore(program)?,
            (Request::Code, Some(program), _) => self.tab.answer("code", &answers::code(program)),
            (Request::Goto { step, process }, _, Some(viewer)) => {
                viewer.goto(step, process.as_deref()).map_err(Error::in_memory)?;
                self.send_moment(viewer)?;
            }
            (Request::Visits { line }, _, Some(viewer)) => {
                self.tab.answer("visits", &viewer.visits(line).map_err(Error::in_memory)?);
            }
            (Request::Tidy, _, Some(viewer)) => {
                self.layout = Layout::default();
                viewer.lay_out(&mut self.layout).map_err(Error::in_memory)?;
                self.send_moment(viewer)?;
            }
            // A `Stop` has done its work by arriving.
            _ => {}
        }
        Ok(None)
    }

    /// Opens a viewer on a run, and sends the chart of that run.
    fn open_viewer<'r>(&mut self, recording: &'r Recording) -> Result<Viewer<'r>, Error>
    where
        'a: 'r,
    {
        let program = recording.program();
        let mut timeline = recording.timeline(&self.options(), scratch())?;
        timeline.space_checkpoints(CHECKPOINT_SPACING);
        let session = Debugger::new(timeline, program, OpenAt::Start)?.session;
        let mut viewer = Viewer::new(session, &mut self.layout).map_err(Error::in_memory)?;
        let races = viewer.races().map_err(Error::in_memory)?;
        let mut chart = viewer.chart();
        chart["races"] = json!(Races::of_one_run(races, program).races);
        self.tab.answer("chart", &chart);
        Ok(viewer)
    }

    fn send_moment(&mut self, viewer: &mut Viewer) -> Result<(), Error> {
        let moment = viewer.moment(&mut self.layout).map_err(Error::in_memory)?;
        self.tab.answer("moment", &moment);
        Ok(())
    }

    /// Flags such as `--set` are for the file that is served, and would not fit an example.
    fn compile_options(&self, edit: &Edit) -> CompileOptions {
        let given = &self.settings.compile;
        let options = if edit.served {
            given.clone()
        } else {
            CompileOptions::new().strict(given.inputs.strict).max_source(given.max_source)
        };
        options.library(edit.library)
    }

    /// Runs an edit, and sends its outcome. There is no run if the edit has errors, or if a newer
    /// one has come meanwhile.
    fn run(&mut self, edit: &Edit) -> Option<Recording> {
        let tab = self.tab;
        let start = Instant::now();
        if self.program != edit.program {
            self.program = edit.program;
            self.live = Live::new();
            self.layout = Layout::default();
        }
        let spans = answers::colours(&edit.text);
        tab.answer("colours", &json!({"edit": edit.number, "spans": spans}));

        let compile = self.compile_options(edit);
        let mut output = CappedOutput { bytes: Vec::new(), cancel: tab.cancel_flag() };
        let options = self.options().seed(edit.seed.parse().unwrap_or(0)).output(&mut output);
        let result = tab.with_time_limit(self.time_limit(), || {
            self.live.run("the program", edit.text.as_bytes(), &compile, options)
        });
        if !tab.requests.resume() {
            return None;
        }
        let rerun = match result {
            Ok(rerun) => rerun,
            Err(error) => {
                tab.answer("errors", &answers::errors(edit.number, &error));
                return None;
            }
        };
        self.edit = edit.number;
        self.findings = None;

        let printed = String::from_utf8_lossy(&output.bytes);
        let program = rerun.recording.program();
        let mut answer = answers::run(edit.number, program, &rerun.outcome, &printed);
        if rerun.outcome.interrupted() {
            // The machine knows only that the flag was set, and not why.
            let message = if output.has_overflowed() {
                format!("reached the limit of {} of output", report::size(MOST_OUTPUT as u64))
            } else {
                format!("stopped after {} seconds", start.elapsed().as_secs())
            };
            answer["message"] = json!(message);
        }
        answer["work"] = json!({"executed": rerun.executed, "reused": rerun.reused});
        tab.answer("outcome", &answer);
        Some(rerun.recording)
    }

    /// Searches all schedules, and sends the outcomes that were found, even if it was stopped.
    fn explore(&mut self, program: &Program) -> Result<(), Error> {
        let tab = self.tab;
        let limit = self.time_limit();
        let exploration =
            tab.with_time_limit(limit, || program.explore(Search::new(), self.options()));
        if tab.requests.resume() {
            let answer =
                tab.with_time_limit(limit, || answers::explored(&exploration, tab.cancel_flag()))?;
            tab.answer("explored", &answer);
            self.findings = Some(exploration.findings);
        }
        Ok(())
    }

    /// Makes the run of one outcome of the last search.
    fn load(&mut self, program: &Program, index: usize) -> Result<Option<Recording>, Error> {
        let Some(findings) = self.findings.take() else { return Ok(None) };
        let exploration = Exploration::resumed(program, findings, &self.options());
        let found = exploration.outcomes().nth(index);
        let recording = found.map(|found| self.record_found(program, found, index)).transpose();
        self.findings = Some(exploration.findings);
        recording
    }

    /// Records a simple run that leads to an outcome, and sends that outcome.
    fn record_found(
        &self,
        program: &Program,
        found: Found,
        index: usize,
    ) -> Result<Recording, Error> {
        let found = found.simplified();
        let outcome = found.outcome()?;
        let recording = found.recording()?;
        if !self.tab.requests.resume() {
            return Err(Error::Interrupted);
        }
        let mut answer = answers::run(self.edit, program, &outcome, outcome.output());
        answer["found"] = json!(index);
        self.tab.answer("outcome", &answer);
        Ok(recording)
    }
}
