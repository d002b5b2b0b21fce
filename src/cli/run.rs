//! The commands that go forward: `run`, `replay` and `roundtrip`.

use ebbvm::{Error, Options, Outcome, Status};
use serde_json::json;

use crate::args::{Probing, Recorded, Roundtrip, Run};
use crate::terminal::Terminal;
use crate::{Exit, history};

/// Has the program print straight to standard output, unless its output goes into JSON.
fn printing<'a>(options: Options<'a>, terminal: &'a mut Terminal) -> Options<'a> {
    if terminal.json { options } else { options.output(&mut terminal.out) }
}

fn conclude(outcome: &Outcome, terminal: &mut Terminal) -> Result<Exit, Error> {
    terminal.show(outcome.vars(), outcome)?;
    Ok(explain(outcome, terminal))
}

/// Reports an outcome's warnings and its failure.
pub(crate) fn explain(outcome: &Outcome, terminal: &mut Terminal) -> Exit {
    terminal.report(&outcome.warnings());
    if let Some(report) = outcome.render(terminal.colour) {
        terminal.complain(report);
    }
    match outcome.status() {
        Status::Finished => Exit::Success,
        Status::Limit if outcome.interrupted() => Exit::Interrupted,
        Status::Limit => Exit::Limit,
        _ => Exit::Failure,
    }
}

pub(crate) fn run(args: &Run, terminal: &mut Terminal) -> Result<Exit, Error> {
    let program = args.source.compile(terminal)?;
    let options = printing(args.limits.options(args.seed), terminal);
    let outcome = match &args.record {
        None => program.run(options)?,
        Some(path)
            if path
                .canonicalize()
                .is_ok_and(|path| args.source.file.canonicalize().ok() == Some(path)) =>
        {
            return Err(Error::Input(format!(
                "recording to {} would overwrite the program",
                path.display()
            )));
        }
        Some(path) => program.record_to(path, options)?.0,
    };
    conclude(&outcome, terminal)
}

pub(crate) fn replay(
    args: &Recorded,
    probing: &Probing,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let (recording, options) = (args.open()?, args.resources.options());
    let outcome = if probing.is_empty() {
        recording.replay(printing(options, terminal))?
    } else {
        let probed = recording.probe(&probing.read()?)?;
        terminal.report(&probed.warnings());
        probed.replay(printing(options, terminal))?
    };
    conclude(&outcome, terminal)
}

pub(crate) fn roundtrip(args: &Roundtrip, terminal: &mut Terminal) -> Result<Exit, Error> {
    let program = args.source.compile(terminal)?;
    let (mut restored, mut unfinished) = (0u64, 0u64);
    for run in 0..args.runs {
        let (limits, seed) = (&args.limits, args.seed.map(|seed| seed.wrapping_add(run)));
        let (outcome, recording) = if args.steps {
            terminal.print("forward:\n")?;
            program.record(printing(limits.options(seed), terminal))?
        } else {
            program.record(limits.options(seed).output(&mut std::io::sink()))?
        };
        if outcome.interrupted() {
            return Err(Error::Interrupted);
        }
        unfinished += u64::from(outcome.status() != Status::Finished);
        let back = if args.steps {
            conclude(&outcome, terminal)?;
            terminal.print("\nbackward:\n")?;
            let vars = history::undo_stores(&recording, limits.options(None), terminal);
            vars.and_then(|vars| terminal.print(format_args!("\ninitial state:\n{vars}\n")))
        } else {
            recording.back(limits.options(None)).map(drop)
        };
        match back {
            Ok(()) => restored += 1,
            Err(Error::Recording(why)) => {
                terminal.complain(format!("error: run {}: {why}\n", run + 1))
            }
            Err(error) => return Err(error),
        }
    }
    let aside = if unfinished > 0 {
        format!(" ({unfinished} had failed or reached a limit)")
    } else {
        String::new()
    };
    let text = format!(
        "restored {restored} of {} run{}{aside}\n",
        args.runs,
        if args.runs == 1 { "" } else { "s" }
    );
    terminal.show(text, &json!({"runs": args.runs, "restored": restored}))?;
    Ok(if restored == args.runs { Exit::Success } else { Exit::Failure })
}
