//! Making the run that the page shows: from an edit, from an outcome of the search, or from a recording.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ebbvm_machine::{Limit, Status};
use indicatif::HumanCount;
use serde_json::{Value, json};

use super::answers::{self, MOST_OUTPUT, has_schedules};
use super::request::Edit;
use super::searcher::Searcher;
use super::settings::{MOST_RECORDING, MOST_SOURCE, Settings};
use super::tab::{Tab, with_time_limit};
use crate::compile_options::SourceLanguage;
use crate::{CompileOptions, Error, Found, Live, Program, Recording, Verdict, report};

/// Of a program that is known never to end, the page shows so many ticks.
const ENDLESS_TICKS: u64 = 300;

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

pub(super) struct Runner<'a> {
    tab: &'a Tab,
    settings: &'a Settings,
    searcher: &'a Searcher<'a>,
    live: Live,
    /// The number of the program that is being edited.
    pub(super) program: u64,
    /// The number of the last edit that compiled.
    pub(super) edit: u64,
}

impl<'a> Runner<'a> {
    pub(super) fn new(tab: &'a Tab, settings: &'a Settings, searcher: &'a Searcher<'a>) -> Self {
        Runner { tab, settings, searcher, live: Live::new(), program: 0, edit: 0 }
    }

    /// Runs an edit, and sends its outcome and what a short search finds. If that is a failure, the run is the
    /// one that fails. There is no run if the edit has errors, or if a newer one has come meanwhile.
    pub(super) fn run(&mut self, edit: &Edit) -> Option<Recording> {
        self.searcher.stop();
        if self.program != edit.program {
            self.program = edit.program;
            self.live = Live::new();
        }
        self.send_colours(edit.number, &edit.text);
        match self
            .compile(edit)
            .and_then(|(program, options)| self.run_compiled(edit, &program, &options))
        {
            Ok(recording) => Some(recording),
            Err(Error::Interrupted) => None,
            Err(error) => {
                self.tab.answer("errors", &answers::errors(edit.number, &error));
                None
            }
        }
    }

    fn send_colours(&self, edit: u64, text: &str) {
        let language = SourceLanguage::detect("", text);
        self.tab.answer(
            "colours",
            &json!({"edit": edit, "spans": answers::colours(text), "language": language}),
        );
    }

    /// Compiles an edit, without those of the page's settings that no longer fit it.
    fn compile(&self, edit: &Edit) -> Result<(Program, CompileOptions), Error> {
        let read =
            |options: &CompileOptions| Program::read("the program", edit.text.as_bytes(), options);
        let mut options = self.settings.compile_options(edit);
        options.inputs.uncall &= SourceLanguage::detect("", &edit.text) == SourceLanguage::Roopl;
        let program = match read(&options) {
            Err(Error::Input(_)) if !edit.set.is_empty() => {
                let set = std::mem::take(&mut options.inputs.set);
                let inputs = &read(&options)?.bytecode.inputs.clone();
                options.inputs.set =
                    set.into_iter().filter(|(name, _)| inputs.contains(name)).collect();
                read(&options)?
            }
            program => program?,
        };
        Ok((program, options))
    }

    fn run_compiled(
        &mut self,
        edit: &Edit,
        program: &Program,
        compile: &CompileOptions,
    ) -> Result<Recording, Error> {
        let flag = AtomicBool::new(false);
        if !has_schedules(program) {
            let recording = self.run_seeded(edit, compile, u64::MAX)?;
            // Only a search can tell whether a run that has been cut short would hang.
            if matches!(recording.status(), Status::Limit(_)) && !program.inputs.is_roopl() {
                self.searcher.start(edit.number, program, self.settings.time_limit());
            } else {
                self.tab.answer("single", &json!({"edit": edit.number}));
            }
            return Ok(recording);
        }
        let exploration = self.searcher.first_round(program, &flag);
        let is_endless =
            exploration.verdict() == Verdict::Complete && exploration.outcomes().len() == 0;
        let failure = exploration.outcomes().next().filter(Found::is_failure);
        let recording = match failure.filter(|_| !edit.wants_seed) {
            Some(failure) => self.run_found(edit.number, program, failure)?,
            None => {
                self.run_seeded(edit, compile, if is_endless { ENDLESS_TICKS } else { u64::MAX })?
            }
        };
        self.edit = edit.number;
        self.searcher.follow_up(edit.number, program, exploration.findings);
        Ok(recording)
    }

    fn run_seeded(
        &mut self,
        edit: &Edit,
        compile: &CompileOptions,
        ticks: u64,
    ) -> Result<Recording, Error> {
        let flag = self.tab.cancel_flag();
        let start = Instant::now();
        let mut output = CappedOutput { bytes: Vec::new(), cancel: flag };
        let options = self.settings.options(flag).max_steps(ticks.min(self.settings.limits.ticks));
        let options = options.seed(edit.seed.parse().unwrap_or(0)).output(&mut output);
        let rerun = with_time_limit(self.settings.time_limit(), flag, || {
            self.live.run("the program", edit.text.as_bytes(), compile, options)
        });
        self.check_wanted()?;
        let rerun = rerun?;
        self.edit = edit.number;
        let printed = String::from_utf8_lossy(&output.bytes);
        let mut answer =
            answers::run(edit.number, rerun.recording.program(), &rerun.outcome, &printed);
        // The machine knows only that the flag was set, and not why. Its ticks are not the page's steps.
        let message = match rerun.recording.status() {
            Status::Limit(Limit::Interrupt) if output.has_overflowed() => {
                Some(format!("reached the limit of {} of output", report::size(MOST_OUTPUT as u64)))
            }
            Status::Limit(Limit::Interrupt) => {
                Some(format!("stopped after {} seconds", start.elapsed().as_secs()))
            }
            Status::Limit(Limit::Steps(ENDLESS_TICKS)) => {
                Some("it goes on for ever, and this is its start".into())
            }
            Status::Limit(Limit::Steps(ticks)) => Some(format!(
                "reached the limit of {} loop passes and calls; `ebb serve --max-steps` raises it",
                HumanCount(ticks)
            )),
            _ => None,
        };
        if let Some(message) = message {
            answer["message"] = json!(message);
        }
        answer["work"] = json!({"executed": rerun.executed, "reused": rerun.reused});
        self.send_outcome(answer, "seed");
        Ok(rerun.recording)
    }

    /// Makes the run of one outcome of the search.
    pub(super) fn load(&self, program: &Program, index: usize) -> Result<Option<Recording>, Error> {
        self.searcher.with_outcome(self.edit, program, index, |found| {
            self.run_found(self.edit, program, found)
        })
    }

    /// Records a simple run that leads to an outcome, and sends that outcome.
    fn run_found(&self, edit: u64, program: &Program, found: Found) -> Result<Recording, Error> {
        let key = answers::key(&found.outcome()?);
        let found = found.simplified();
        let outcome = found.outcome()?;
        let recording = found.recording()?;
        self.check_wanted()?;
        let mut answer = answers::run(edit, program, &outcome, outcome.output());
        answer["key"] = json!(key);
        self.send_outcome(answer, "search");
        Ok(recording)
    }

    /// Reads a file as the command line would, within the page's limits, and sends its program. For a recording
    /// it also sends the outcome, and gives the run.
    pub(super) fn upload(
        &mut self,
        edit: u64,
        program: u64,
        name: &str,
        content: &str,
    ) -> Result<Option<Recording>, Error> {
        let refusal = |reason: &str| Error::Input(format!("{name}: {reason}"));
        let bytes =
            BASE64_STANDARD.decode(content).map_err(|_| refusal("it has not arrived whole"))?;
        if bytes.len() as u64 > MOST_RECORDING {
            return Err(refusal("the page takes recordings of up to 16 MiB"));
        }
        if !Recording::is_recording(&bytes) {
            let (source, _) = Program::load(name, bytes.as_slice(), &self.settings.compile)?;
            let opened =
                json!({"name": name, "text": source.text(), "program": program, "edit": null});
            self.tab.answer("opened", &opened);
            return Ok(None);
        }
        let recording = Recording::read(name, bytes.as_slice())?;
        let recorded = recording.program();
        let text = recorded.source().text();
        if text.len() as u64 > MOST_SOURCE {
            return Err(refusal("the page takes programs of up to 1 MiB"));
        }
        let flag = self.tab.cancel_flag();
        let mut output = CappedOutput { bytes: Vec::new(), cancel: &AtomicBool::new(false) };
        let options = self.settings.options(flag).output(&mut output);
        let replayed =
            with_time_limit(self.settings.time_limit(), flag, || recording.replay(options));
        self.check_wanted()?;
        let outcome = replayed.map_err(|error| match error {
            Error::Interrupted => refusal("it takes too long to replay here; `ebb debug` opens it"),
            error => error,
        })?;
        self.searcher.stop();
        self.program = program;
        self.edit = edit;
        self.live = Live::new();
        let file_name = Path::new(recorded.source().name()).file_name().map(OsStr::to_string_lossy);
        let inputs = &recorded.inputs;
        let set: Vec<_> =
            inputs.set.iter().map(|(name, value)| (name, value.to_string())).collect();
        let opened = json!({"name": file_name, "program": program, "edit": edit, "text": text, "library": inputs.library, "uncall": inputs.uncall, "set": set});
        self.tab.answer("opened", &opened);
        self.send_colours(edit, text);
        let printed = String::from_utf8_lossy(&output.bytes);
        self.send_outcome(answers::run(edit, recorded, &outcome, &printed), "recording");
        if has_schedules(recorded) {
            self.searcher.start(edit, recorded, self.settings.time_limit());
        } else {
            self.tab.answer("single", &json!({"edit": edit}));
        }
        Ok(Some(recording))
    }

    fn send_outcome(&self, mut answer: Value, origin: &str) {
        answer["origin"] = json!(origin);
        self.tab.answer("outcome", &answer);
    }

    /// Fails if a newer edit has come.
    fn check_wanted(&self) -> Result<(), Error> {
        if self.tab.requests.resume() { Ok(()) } else { Err(Error::Interrupted) }
    }
}
