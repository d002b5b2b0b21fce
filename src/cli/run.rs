//! The commands that go forward: `run`, `replay` and `roundtrip`.

use ebbvm::{Error, Options, Outcome, Status};
use serde_json::json;

use crate::args::{ProbeArgs, RecordingArgs, Roundtrip, Run};
use crate::exit::Exit;
use crate::interrupt::interrupt_on_termination;
use crate::terminal::Terminal;
use crate::{history, hunt};

/// Has the program print straight to standard output, unless its output goes into JSON.
fn printing<'a>(options: Options<'a>, terminal: &'a mut Terminal) -> Options<'a> {
    if terminal.json { options } else { options.output(&mut terminal.out) }
}

/// Prints the result of a run, and explains any failure.
fn conclude(outcome: &Outcome, terminal: &mut Terminal) -> Result<Exit, Error> {
    terminal.show(outcome.vars(), outcome)?;
    Ok(explain(outcome, terminal))
}

/// Reports an outcome's warnings and its failure on standard error, and gives its exit code.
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
    if args.record.is_some() {
        interrupt_on_termination();
    }
    let options = args.limits.options(args.seed).chaos(args.chaos).light(args.light);
    let options = printing(options, terminal);
    if args.until_failure {
        let catch = hunt::hunt(&program, args, options)?;
        let Some(outcome) = &catch.outcome else { return hunt::give_up(&catch, args, terminal) };
        let exit = explain(outcome, terminal);
        return hunt::number(&catch, outcome, args, terminal).map(|()| exit);
    }
    let outcome = match &args.record {
        None => program.run(options)?,
        Some(path) => program.record_to(path, options)?.0,
    };
    conclude(&outcome, terminal)
}

pub(crate) fn replay(
    args: &RecordingArgs,
    probing: &ProbeArgs,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let recording = args.open()?;
    let options = args.resources.options();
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
    let limits = &args.limits;
    let mut restored = 0u64;
    let mut unfinished = 0u64;
    for run in 0..args.runs {
        let seed = args.seed.map(|seed| seed.wrapping_add(run));
        let options = limits.options(seed).chaos(args.chaos);
        let (outcome, recording) = if args.steps {
            terminal.print("forward:\n")?;
            program.record(printing(options, terminal))?
        } else {
            program.record(options.output(&mut std::io::sink()))?
        };
        if outcome.interrupted() {
            return Err(Error::Interrupted);
        }
        if outcome.status() != Status::Finished {
            unfinished += 1;
        }
        let back = if args.steps {
            conclude(&outcome, terminal)?;
            terminal.print("\nbackward:\n")?;
            let vars = history::undo_steps(&recording, limits.options(None), terminal);
            vars.and_then(|vars| terminal.print(format_args!("\ninitial state:\n{vars}\n")))
        } else {
            recording.back(limits.options(None)).map(drop)
        };
        match back {
            Ok(()) => restored += 1,
            // The backward run checks itself, and reports a mismatch as a damaged recording.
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
    let noun = if args.runs == 1 { "run" } else { "runs" };
    let text = format!("restored {restored} of {} {noun}{aside}\n", args.runs);
    terminal.show(text, &json!({"runs": args.runs, "restored": restored}))?;
    Ok(if restored == args.runs { Exit::Success } else { Exit::Failure })
}
