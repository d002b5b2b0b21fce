//! `ebb run --until-failure`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use ebbvm::internal::with_ticker;
use ebbvm::{Catch, Error, Hunt, Options, Outcome, Program, Status};
use indicatif::HumanCount;
use serde::Serialize;
use serde_json::json;

use crate::args::{Run, given};
use crate::exit::Exit;
use crate::progress::Progress;
use crate::terminal::Terminal;

/// The JSON document of a run that was caught.
#[derive(Serialize)]
struct Numbered<'a> {
    #[serde(flatten)]
    outcome: &'a Outcome,
    run: u64,
    runs: u64,
}

pub(crate) fn hunt(program: &Program, args: &Run, options: Options) -> Result<Catch, Error> {
    let finished = AtomicU64::new(0);
    let count = |runs| finished.store(runs, Relaxed);
    let hunt = given(Hunt::new().progress(&count), args.runs, Hunt::runs);
    let hunt = given(hunt, args.record.as_ref(), Hunt::record_to);
    with_ticker(progress_line(&finished), || program.run_until_failure(hunt, options))
}

/// Gives what redraws the line of progress, which also shows a run that hangs.
fn progress_line(finished: &AtomicU64) -> impl FnMut() + Send {
    let progress = Progress::new();
    let mut runs = 0;
    let mut since = Instant::now();
    move || {
        let now = finished.load(Relaxed);
        if std::mem::replace(&mut runs, now) != now {
            since = Instant::now();
        }
        let run = HumanCount(runs + 1);
        progress.draw(runs, |rate| match since.elapsed().as_secs() {
            0 => format!("run {run}, {} a second, and none has failed", HumanCount(rate)),
            seconds => format!("run {run} has lasted {seconds} s; Ctrl-C shows where it is"),
        });
    }
}

/// Says which run it was that has just been shown.
pub(crate) fn number(
    catch: &Catch,
    outcome: &Outcome,
    args: &Run,
    terminal: &mut Terminal,
) -> Result<(), Error> {
    let run = catch.finished + 1;
    let ending = match outcome.status() {
        Status::Limit if outcome.interrupted() => "was interrupted, and may have hung",
        Status::Limit => "reached a limit",
        _ => "failed",
    };
    let place = args.record.as_ref().map(|path| format!("; it is saved as {}", path.display()));
    terminal.complain(format!(
        "note: run {} of at most {} {ending}{}\n",
        HumanCount(run),
        HumanCount(catch.most_runs),
        ebbvm_compiler::printable(&place.unwrap_or_default()),
    ));
    terminal.show("", &Numbered { outcome, run, runs: catch.most_runs })
}

pub(crate) fn give_up(catch: &Catch, args: &Run, terminal: &mut Terminal) -> Result<Exit, Error> {
    let Catch { finished, most_runs, .. } = *catch;
    let noun = if finished == 1 { "run" } else { "runs" };
    let reason = if finished < most_runs { " before Ctrl-C" } else { "" };
    let loss = if args.record.is_some() { ", so nothing is recorded" } else { "" };
    let text = format!(
        "incomplete: no failure in {} {noun}{reason}{loss}\n\
        help: that is no proof; `ebb explore` tries every schedule\n",
        HumanCount(finished)
    );
    terminal
        .show(text, &json!({"status": "incomplete", "finished": finished, "runs": most_runs}))?;
    Ok(if finished < most_runs { Exit::Interrupted } else { Exit::Limit })
}
