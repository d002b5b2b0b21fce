//! The commands of differential execution: `watch` and `rerun`.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

use ebbvm::internal::{Job, MOST_SOURCE, Mailbox, Saves, Urgency};
use ebbvm::{CompileOptions, Error, Live, Rerun, Status, Vars};
use ebbvm_compiler::printable;
use indicatif::HumanCount;
use serde_json::{Value, json};

use crate::exit::Exit;
use crate::files::{self, bad_file};
use crate::interrupt::{interrupt, interrupt_on_termination};
use crate::terminal::Terminal;
use crate::{args, changes, run};

/// Runs one version after another, and reports each by how it differs from the one before.
struct Runner<'a> {
    args: &'a args::Live,
    compile: CompileOptions,
    live: Live,
    /// The result of the last run that finished.
    last_vars: Option<Vars>,
    /// The output of the last run, finished or not.
    last_output: String,
}

/// What came of one version.
enum Report {
    /// The run was cancelled before it had anything to show.
    Cancelled,
    /// The version has been reported. The document is for `--json`, and is yet to be printed.
    Shown { exit: Exit, document: Value },
}

impl<'a> Runner<'a> {
    fn new(args: &'a args::Live, terminal: &mut Terminal) -> Result<Self, Error> {
        let compile = args.settings.options(terminal)?;
        if args.record.is_some() {
            interrupt_on_termination();
        }
        Ok(Runner { args, compile, live: Live::new(), last_vars: None, last_output: String::new() })
    }

    /// Runs a version, reports on it, and saves its recording if that is wanted.
    fn run(
        &mut self,
        name: &str,
        source: impl Read,
        cancel: &AtomicBool,
        terminal: &mut Terminal,
    ) -> Result<Report, Error> {
        let args = self.args;
        let options = || args.limits.options(Some(args.seed)).interrupt(cancel);
        let start = Instant::now();
        let rerun = match self.live.run(name, source, &self.compile, options()) {
            Ok(rerun) if rerun.outcome.interrupted() => {
                self.save_after_ctrl_c(&rerun)?;
                return Ok(Report::Cancelled);
            }
            Ok(rerun) => rerun,
            Err(error @ (Error::Source(_) | Error::Input(_))) => {
                let document = terminal.describe(&error);
                return Ok(Report::Shown { exit: Exit::BadInput, document });
            }
            Err(error) => return Err(error),
        };
        let seconds = start.elapsed().as_secs_f64();
        let mut document = Value::Null;
        if terminal.json {
            document = self.document(&rerun, seconds);
        } else {
            self.print(name, &rerun, seconds, terminal)?;
        }
        rerun.outcome.output().clone_into(&mut self.last_output);
        if rerun.outcome.status() == Status::Finished {
            self.last_vars = Some(rerun.outcome.vars().clone());
        }
        terminal.report(&rerun.recording.program().probe_warnings());
        let mut exit = run::explain(&rerun.outcome, terminal);
        terminal.flush()?;
        match self.save(&rerun, cancel) {
            Err(Error::Interrupted) => {
                exit = Exit::Interrupted;
                self.save_after_ctrl_c(&rerun)?;
            }
            saved => saved?,
        }
        Ok(Report::Shown { exit, document })
    }

    /// Writes the run's recording, if that is wanted.
    fn save(&self, rerun: &Rerun, cancel: &AtomicBool) -> Result<(), Error> {
        let Some(path) = &self.args.record else { return Ok(()) };
        rerun.recording.save(path, self.args.limits.options(None).interrupt(cancel))
    }

    /// A newer save makes the recording of a cancelled run needless, but Ctrl-C must not lose it.
    fn save_after_ctrl_c(&self, rerun: &Rerun) -> Result<(), Error> {
        if interrupt().load(SeqCst) { self.save(rerun, &AtomicBool::new(false)) } else { Ok(()) }
    }

    /// The earlier result to compare a run's with. Only a run that finishes has a result.
    fn vars_before(&self, rerun: &Rerun) -> Option<&Vars> {
        self.last_vars.as_ref().filter(|_| rerun.outcome.status() == Status::Finished)
    }

    fn document(&self, rerun: &Rerun, seconds: f64) -> Value {
        let mut document = json!(rerun.outcome);
        document["seconds"] = json!(seconds);
        document["executed"] = json!(rerun.executed);
        document["reused"] = json!(rerun.reused);
        if let Some(old) = self.vars_before(rerun) {
            document["changed"] = json!(changes::names(old, rerun.outcome.vars()));
        }
        document
    }

    fn print(
        &self,
        name: &str,
        rerun: &Rerun,
        seconds: f64,
        terminal: &mut Terminal,
    ) -> Result<(), Error> {
        let total = rerun.executed + rerun.reused;
        // This rounds down, so that only a run that was reused in full says 100%.
        let per_mille = u128::from(rerun.reused) * 1000 / u128::from(total.max(1));
        terminal.print(format_args!(
            "== {}: reused {} of {} steps ({}%), {seconds:.3} s\n",
            printable(name),
            HumanCount(rerun.reused),
            HumanCount(total),
            per_mille as f64 / 10.0,
        ))?;
        match rerun.outcome.output() {
            "" => {}
            output if output == self.last_output => {
                terminal.print("the output has not changed\n")?
            }
            output if output.ends_with('\n') => terminal.print(output)?,
            output => terminal.print(format_args!("{output}\n"))?,
        }
        match self.vars_before(rerun) {
            Some(old) => terminal.print(changes::describe(old, rerun.outcome.vars())),
            None => terminal.print(rerun.outcome.vars()),
        }
    }
}

pub(crate) fn rerun(
    paths: &[PathBuf],
    args: &args::Live,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let mut runner = Runner::new(args, terminal)?;
    // The first recording is written before the later versions are read.
    paths.iter().for_each(|path| files::protect(path));
    let mut worst = Exit::Success;
    let mut versions = Vec::new();
    for path in paths {
        match runner.run(&files::name(path), files::open(path)?, interrupt(), terminal)? {
            Report::Cancelled | Report::Shown { exit: Exit::Interrupted, .. } => {
                worst = Exit::Interrupted;
                break;
            }
            Report::Shown { exit, document } => {
                worst = worst.max(exit);
                versions.push(document);
            }
        }
    }
    terminal.show("", &json!({"versions": versions}))?;
    Ok(worst)
}

/// The content of the watched file. Only the latest is worth running.
#[derive(Clone)]
struct Save {
    content: Vec<u8>,
    /// How often the files of probes have changed so far.
    probe_edits: usize,
}

/// Some editors save by deleting the file and writing a new one.
const POLLS_UNTIL_MISSED: u64 = 25;

impl Job for Save {
    fn urgency(&self) -> Urgency {
        Urgency::Supersedes
    }

    fn replaces(&self, _waiting: &Save) -> bool {
        true
    }
}

/// One thread polls the file and posts each save. This thread runs them, until Ctrl-C.
pub(crate) fn watch(
    path: &Path,
    args: &args::Live,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    files::protect(path);
    let (mut saves, first) =
        Saves::new(path, MOST_SOURCE).map_err(|error| bad_file(path, error))?;
    let mut runner = Runner::new(args, terminal)?;
    let stop = interrupt();
    let follow = |path| Saves::new(path, MOST_SOURCE).ok().map(|(saves, _)| saves);
    let mut probe_saves: Vec<Saves> = args.settings.probe_files().filter_map(follow).collect();
    let mailbox = Mailbox::default();
    let mut latest = Save { content: first, probe_edits: 0 };
    mailbox.post(latest.clone());
    let post_saves = || {
        let mut missing_polls = 0;
        while !stop.load(SeqCst) {
            let content = saves.poll();
            let probe_edits = probe_saves.iter_mut().filter_map(Saves::poll).count();
            if content.is_some() || probe_edits > 0 {
                latest.content = content.unwrap_or(latest.content);
                latest.probe_edits += probe_edits;
                mailbox.post(latest.clone());
            }
            missing_polls = if saves.is_missing() { missing_polls + 1 } else { 0 };
            if missing_polls == POLLS_UNTIL_MISSED {
                let name = printable(&path.to_string_lossy());
                let _ = writeln!(io::stderr(), "{name} is gone; it runs again once it is saved");
            }
        }
        mailbox.close();
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new()
            .spawn_scoped(scope, post_saves)
            .map_err(|error| bad_file(path, error))?;
        let result = run_saves(&mut runner, &path.to_string_lossy(), &mailbox, terminal);
        // After an error the polling thread has to end too, since the scope waits for it.
        stop.store(true, SeqCst);
        result.map(|()| Exit::Interrupted)
    })
}

fn run_saves(
    runner: &mut Runner,
    name: &str,
    mailbox: &Mailbox<Save>,
    terminal: &mut Terminal,
) -> Result<(), Error> {
    let is_stopping = || interrupt().load(SeqCst);
    let mut known_edits = 0;
    while let Some(Save { content, probe_edits }) = mailbox.next_job()
        && !is_stopping()
    {
        if probe_edits != known_edits {
            match runner.args.settings.options(terminal) {
                Ok(options) => runner.compile = options,
                Err(error) => {
                    let document = terminal.describe(&error);
                    terminal.show("", &document).and_then(|()| terminal.flush())?;
                    continue;
                }
            }
            known_edits = probe_edits;
        }
        match runner.run(name, content.as_slice(), mailbox.cancel_flag(), terminal)? {
            Report::Cancelled | Report::Shown { exit: Exit::Interrupted, .. } if is_stopping() => {}
            // Without `--json` there is no document, and a cancelled `--record` is told this way.
            Report::Cancelled
            | Report::Shown { exit: Exit::Interrupted, document: Value::Null } => {
                terminal.complain("a newer save has cancelled the run\n");
            }
            Report::Shown { document, .. } => terminal.show("", &document)?,
        }
        terminal.flush()?;
    }
    Ok(())
}
