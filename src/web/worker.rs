//! The work for one browser tab: running its program, and moving through the run.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::server::{Edit, Request, Tab};
use super::viewer::{Places, Viewer};
use ebbvm_explorer::Findings;
use ebbvm_machine::Limits;
use serde_json::json;

use super::answers::{self, MOST_OUTPUT};
use crate::recording::{Recorder, scratch};
use crate::{
    CompileOptions, Error, Exploration, Live, Options, Program, Races, Recording, Search, debugger,
    report,
};

/// A move of the timeline starts from a checkpoint that is at most so much effort away.
const SPACING: u64 = 1 << 17;

pub(super) struct Settings {
    pub(super) compile: CompileOptions,
    pub(super) limits: Limits,
}

struct Worker<'a> {
    tab: &'a Tab,
    settings: &'a Settings,
    live: Live,
    places: Places,
    /// The program that is being edited, and the edit that last compiled.
    program: u64,
    edit: u64,
    /// What a search of that has found.
    findings: Option<Findings>,
}

/// Keeps the start of the output, and ends the run when there is too much.
struct Capped<'a> {
    bytes: Vec<u8>,
    cancel: &'a AtomicBool,
}

impl Write for Capped<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.extend(bytes.iter().take(MOST_OUTPUT + 1 - self.bytes.len()));
        self.cancel.fetch_or(self.bytes.len() > MOST_OUTPUT, Relaxed);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn attend(tab: &Tab, settings: &Settings) {
    let (live, places, program, edit, findings) = Default::default();
    let (mut worker, mut shown) =
        (Worker { tab, settings, live, places, program, edit, findings }, None);
    while let Some(next) = worker.show(shown.as_ref()) {
        shown = Some(next);
    }
}

impl<'a> Worker<'a> {
    fn options(&self) -> Options<'a> {
        let mut options = Options::new().interrupt(self.tab.cancel());
        options.limits = self.settings.limits;
        options
    }

    /// A step can be slow, if it makes a large array, so there is a limit on time too.
    fn patience(&self) -> Duration {
        Duration::from_secs((self.settings.limits.ticks / 500_000).clamp(10, 1 << 20))
    }

    /// Answers requests about one run until there is another, or the tab closes.
    fn show(&mut self, shown: Option<&Recording>) -> Option<Recording> {
        let (mut viewer, mut unopened) = (None, shown);
        loop {
            if let Some(recording) = unopened.take_if(|_| self.tab.resume()) {
                match self.open(recording) {
                    Err(Error::Interrupted) => unopened = Some(recording),
                    opened => viewer = opened.inspect_err(|error| self.tab.complain(error)).ok(),
                }
                continue;
            }
            let next = match (self.tab.next_request()?, shown.map(Recording::program), &mut viewer)
            {
                (Request::Run(edit), ..) => self.run(&edit),
                (Request::Load { index }, Some(program), _) => self.load(program, index),
                (Request::Explore, Some(program), _) => self.explore(program).map(|()| None),
                (Request::Code, Some(program), _) => {
                    self.tab.tell("code", &answers::code(program));
                    Ok(None)
                }
                (request, _, Some(viewer)) => {
                    self.look(viewer, request).map(|()| None).map_err(Error::in_memory)
                }
                _ => Ok(None),
            };
            match next {
                Ok(Some(recording)) => return Some(recording),
                Ok(None) | Err(Error::Interrupted) => {}
                Err(error) => self.tab.complain(error),
            }
        }
    }

    fn open<'r>(&mut self, recording: &'r Recording) -> Result<Viewer<'r>, Error>
    where
        'a: 'r,
    {
        let (mut timeline, program) =
            (recording.timeline(&self.options(), scratch())?, recording.program());
        timeline.space_checkpoints(SPACING);
        let session = debugger::session(timeline, program, true)?;
        let mut viewer = Viewer::new(session, &mut self.places).map_err(Error::in_memory)?;
        let mut chart = viewer.chart();
        chart["races"] =
            json!(Races::of_one_run(viewer.races().map_err(Error::in_memory)?, program).races);
        self.tab.tell("chart", &chart);
        Ok(viewer)
    }

    fn look(&mut self, viewer: &mut Viewer, request: Request) -> Result<(), ebbvm_machine::Error> {
        match request {
            Request::Goto { step, process } => viewer.goto(step, process.as_deref())?,
            Request::Visits { line } => {
                return viewer.visits(line).map(|it| self.tab.tell("visits", &it));
            }
            Request::Tidy => {
                self.places = Places::default();
                viewer.lay_out(&mut self.places)?;
            }
            _ => return Ok(()),
        }
        viewer.moment(&mut self.places).map(|moment| self.tab.tell("moment", &moment))
    }

    fn run(&mut self, edit: &Edit) -> Result<Option<Recording>, Error> {
        let (tab, start, patience) = (self.tab, Instant::now(), self.patience());
        if std::mem::replace(&mut self.program, edit.program) != edit.program {
            (self.live, self.places) = Default::default();
        }
        let given = &self.settings.compile;
        let plain =
            || CompileOptions::new().strict(given.inputs.strict).max_source(given.max_source);
        let compile = if edit.served { given.clone() } else { plain() }.library(edit.library);
        tab.tell("colours", &json!({"edit": edit.edit, "spans": answers::colours(&edit.text)}));
        let mut output = Capped { bytes: Vec::new(), cancel: tab.cancel() };
        let options = self.options().seed(edit.seed.parse().unwrap_or(0)).output(&mut output);
        let result = tab.within(patience, || {
            self.live.run("the program", edit.text.as_bytes(), &compile, options)
        });
        let rerun = match result {
            _ if !tab.resume() => return Ok(None),
            Ok(rerun) => rerun,
            Err(error) => {
                tab.tell("errors", &answers::errors(edit.edit, &error));
                return Ok(None);
            }
        };
        (self.edit, self.findings) = (edit.edit, None);
        let printed = String::from_utf8_lossy(&output.bytes);
        let mut answer =
            answers::run(edit.edit, rerun.recording.program(), &rerun.outcome, &printed);
        if rerun.outcome.interrupted() {
            answer["message"] = json!(match output.bytes.len() > MOST_OUTPUT {
                true =>
                    format!("reached the limit of {} of output", report::size(MOST_OUTPUT as u64)),
                false => format!("stopped after {} seconds", start.elapsed().as_secs()),
            });
        }
        answer["work"] = json!({"executed": rerun.executed, "reused": rerun.reused});
        tab.tell("outcome", &answer);
        Ok(Some(rerun.recording))
    }

    fn explore(&mut self, program: &Program) -> Result<(), Error> {
        let (tab, options) = (self.tab, self.options());
        let exploration = tab.within(self.patience(), || program.explore(Search::new(), options));
        if tab.resume() {
            let answer =
                tab.within(self.patience(), || answers::explored(&exploration, tab.cancel()));
            tab.tell("explored", &answer?);
            self.findings = Some(exploration.findings);
        }
        Ok(())
    }

    fn load(&mut self, program: &Program, index: usize) -> Result<Option<Recording>, Error> {
        let Some(findings) = self.findings.take() else { return Ok(None) };
        let exploration = Exploration::resumed(program, findings, &self.options());
        let load = |found: crate::Found| {
            let found = found.simplified();
            let (outcome, recording) = (found.outcome()?, found.record(Recorder::in_memory())?);
            if !self.tab.resume() {
                return Err(Error::Interrupted);
            }
            let mut answer = answers::run(self.edit, program, &outcome, outcome.output());
            answer["found"] = json!(index);
            self.tab.tell("outcome", &answer);
            Ok(recording)
        };
        let loaded = exploration.outcomes().nth(index).map(load).transpose();
        self.findings = Some(exploration.findings);
        loaded
    }
}
