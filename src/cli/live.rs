//! The commands of differential execution: `watch` and `rerun`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::time::Instant;

use ebbvm::Saves;
use ebbvm::{CompileOptions, Error, Live, Rerun, Status, Vars};
use ebbvm_compiler::printable;
use indicatif::HumanCount;
use serde_json::{Value, json};

use crate::args::{self, is_stdin, unreadable};
use crate::terminal::{Terminal, interrupt};
use crate::{Exit, changes, run};

/// More than any source may have.
const MOST_BYTES: u64 = (64 << 20) + 1;

/// The runs so far, and what they have shown.
struct Sequence<'a> {
    args: &'a args::Live,
    compile: CompileOptions,
    live: Live,
    /// Of the last run that finished, and of the last run.
    vars: Option<Vars>,
    output: String,
}

impl<'a> Sequence<'a> {
    fn new(args: &'a args::Live, terminal: &mut Terminal) -> Result<Self, Error> {
        let compile = args.settings.options(terminal)?;
        Ok(Sequence { args, compile, live: Live::new(), vars: None, output: String::new() })
    }

    /// Runs a version and reports on it. Gives its JSON document, if that is wanted.
    fn run(
        &mut self,
        name: &str,
        source: impl Read,
        cancel: &AtomicBool,
        terminal: &mut Terminal,
    ) -> Result<(Exit, Value), Error> {
        let (start, options) =
            (Instant::now(), || self.args.limits.options(Some(self.args.seed)).interrupt(cancel));
        let rerun = match self.live.run(name, source, &self.compile, options()) {
            Ok(rerun) if rerun.outcome.interrupted() => {
                return Ok((Exit::Interrupted, Value::Null));
            }
            Ok(rerun) => rerun,
            Err(error @ (Error::Source(_) | Error::Input(_))) => {
                return Ok((Exit::BadInput, terminal.describe(&error)));
            }
            Err(error) => return Err(error),
        };
        let seconds = start.elapsed().as_secs_f64();
        let document = self.show(name, &rerun, seconds, terminal)?;
        terminal.report(&rerun.recording.program().probe_warnings());
        let exit = run::explain(&rerun.outcome, terminal);
        terminal.out.flush().map_err(Error::Output)?;
        match self.args.record.as_ref().map(|path| rerun.recording.save(path, options())) {
            Some(Err(Error::Interrupted)) => Ok((Exit::Interrupted, document)),
            saved => saved.transpose().map(|_| (exit, document)),
        }
    }

    fn show(
        &mut self,
        name: &str,
        rerun: &Rerun,
        seconds: f64,
        terminal: &mut Terminal,
    ) -> Result<Value, Error> {
        let Rerun { outcome, executed, reused, .. } = rerun;
        let (finished, mut document) = (outcome.status() == Status::Finished, Value::Null);
        if terminal.json {
            document = json!(outcome);
            (document["seconds"], document["executed"], document["reused"]) =
                (json!(seconds), json!(executed), json!(reused));
            if let Some(old) = self.vars.as_ref().filter(|_| finished) {
                document["changed"] = json!(changes::names(old, outcome.vars()));
            }
        } else {
            let (all, name) = (executed + reused, printable(name));
            let share = (u128::from(*reused) * 1000 / u128::from(all.max(1))) as f64 / 10.0;
            terminal.print(format_args!(
                "== {name}: reused {} of {} steps ({share}%), {seconds:.3} s\n",
                HumanCount(*reused),
                HumanCount(all)
            ))?;
            let output = match outcome.output() {
                same if same == self.output && !same.is_empty() => "the output has not changed\n",
                output => output,
            };
            terminal.print(format_args!(
                "{output}{}",
                if output.is_empty() || output.ends_with('\n') { "" } else { "\n" }
            ))?;
            match &self.vars {
                Some(old) if finished => terminal.print(changes::describe(old, outcome.vars()))?,
                _ => terminal.print(outcome.vars())?,
            }
        }
        outcome.output().clone_into(&mut self.output);
        if finished {
            self.vars = Some(outcome.vars().clone());
        }
        Ok(document)
    }
}

pub(crate) fn rerun(
    files: &[PathBuf],
    args: &args::Live,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let (mut sequence, mut worst, mut versions) =
        (Sequence::new(args, terminal)?, Exit::Success, Vec::new());
    for path in files {
        let (exit, document) = match is_stdin(path) {
            true => sequence.run("<stdin>", io::stdin(), interrupt(), terminal)?,
            false => {
                let file = File::open(path).map_err(unreadable(path))?;
                sequence.run(&path.to_string_lossy(), file, interrupt(), terminal)?
            }
        };
        worst = worst.max(exit);
        if exit == Exit::Interrupted {
            break;
        }
        versions.push(document);
    }
    terminal.show("", &json!({"versions": versions}))?;
    Ok(worst)
}

pub(crate) fn watch(
    path: &Path,
    args: &args::Live,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let (mut saves, first) = Saves::new(path, MOST_BYTES).map_err(unreadable(path))?;
    let (mut sequence, name, over) =
        (Sequence::new(args, terminal)?, path.to_string_lossy(), interrupt());
    // The flag is set with the lock held, so that it never cancels the save that set it.
    let (latest, bell, outdated) =
        (Mutex::new(Some(first)), Condvar::new(), AtomicBool::new(false));
    let lock = || latest.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let look_out = || loop {
        let (content, is_over) = (saves.poll(), over.load(SeqCst));
        if content.is_some() || is_over {
            let mut latest = lock();
            *latest = content;
            outdated.store(true, SeqCst);
            bell.notify_one();
        }
        if is_over {
            return;
        }
    };
    let mut run_each = || loop {
        let waited = bell.wait_while(lock(), |latest| latest.is_none() && !over.load(SeqCst));
        let mut latest = waited.unwrap_or_else(|poisoned| poisoned.into_inner());
        let Some(content) = latest.take().filter(|_| !over.load(SeqCst)) else {
            return Ok(Exit::Interrupted);
        };
        outdated.store(false, SeqCst);
        drop(latest);
        match sequence.run(&name, &content[..], &outdated, terminal)? {
            (Exit::Interrupted, _) if over.load(SeqCst) => {}
            (Exit::Interrupted, Value::Null) => {
                terminal.complain("a newer save has cancelled the run\n")
            }
            (_, document) => terminal.show("", &document)?,
        }
        terminal.out.flush().map_err(Error::Output)?;
    };
    std::thread::scope(|scope| {
        let spawned = std::thread::Builder::new().spawn_scoped(scope, look_out);
        let result = spawned.map_err(unreadable(path)).and_then(|_| run_each());
        over.store(true, SeqCst);
        result
    })
}
