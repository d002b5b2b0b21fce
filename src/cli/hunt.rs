//! `ebb run --until-failure`.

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
    let progress = Progress::new();
    let show = |finished| progress.count(finished, "run", "none has failed");
    let hunt = given(Hunt::new().progress(&show), args.runs, Hunt::runs);
    program.run_until_failure(given(hunt, args.record.as_ref(), Hunt::record_to), options)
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

pub(crate) fn give_up(catch: &Catch, terminal: &mut Terminal) -> Result<Exit, Error> {
    let Catch { finished, most_runs, .. } = *catch;
    let noun = if finished == 1 { "run" } else { "runs" };
    let text = format!(
        "incomplete: no failure in {} {noun}. That is no proof: `ebb explore` tries every schedule\n",
        HumanCount(finished)
    );
    terminal
        .show(text, &json!({"status": "incomplete", "finished": finished, "runs": most_runs}))?;
    Ok(if finished < most_runs { Exit::Interrupted } else { Exit::Limit })
}
