//! The wording of livelock and starvation, and of a run that may be in one.

use ebbvm_compiler::Source;
use ebbvm_machine::{Hang, HangingProcess, Status, Whereabouts};

/// A report lists no more processes than this. Its JSON has them all.
const MOST_ROWS: usize = 50;

/// One line on a hang. A debugger that has only the status knows no more about it.
pub(crate) fn message(status: Status, hang: Option<&Hang>) -> String {
    let fault = match (status, hang.map(|hang| &hang.processes[..])) {
        (Status::Livelock, _) => "livelock: no process makes progress".into(),
        (_, Some([only])) => {
            format!("starvation: process {} makes no progress while others do", only.process)
        }
        (_, Some(all)) => {
            format!("starvation: {} processes make no progress while others do", all.len())
        }
        (_, None) => "starvation: some process makes no progress while others do".into(),
    };
    match hang {
        Some(hang) if hang.certain => fault + ", and no schedule gets out of it",
        Some(_) => fault + ", though a kinder schedule may get out of it",
        None => fault,
    }
}

/// Which loop each process is in or what it waits for, and how to say that a loop is meant.
pub(crate) fn rows(status: Status, hang: &Hang, source: &Source) -> Vec<String> {
    let mut rows: Vec<String> =
        hang.processes.iter().take(MOST_ROWS).map(|process| row(process, source)).collect();
    if hang.processes.len() > MOST_ROWS {
        rows.push(format!("  … and {} more", hang.processes.len() - MOST_ROWS));
    }
    let help = match status {
        Status::Livelock => "if a loop is meant to go on for ever like this, put `progress` in it",
        _ => "if that is meant, put `progress` in its loop, or make it a `daemon`",
    };
    rows.push(format!("  help: {help}"));
    rows
}

fn row(hanging: &HangingProcess, source: &Source) -> String {
    let HangingProcess { process, line, blocked, daemon } = hanging;
    let role = if *daemon { "daemon" } else { "process" };
    match blocked {
        Some(reason) => format!("  {role} {process} at line {line} {reason}"),
        None => format!(
            "  {role} {process} goes round the loop at line {line}{}",
            quoted_line(*line, source)
        ),
    }
}

/// Where the processes were when a run reached the limit on steps. There are no rows unless one
/// of them was in a loop that may not end.
pub(crate) fn stalled_rows(processes: &[Whereabouts], source: &Source) -> Vec<String> {
    if processes.iter().all(|process| process.longest_loop.is_none()) {
        return Vec::new();
    }
    let row = |Whereabouts { process, line, longest_loop }: &Whereabouts| match *longest_loop {
        Some((line, pass)) => {
            format!(
                "  process {process} was in pass {pass} of the loop at line {line}{}",
                quoted_line(line, source)
            )
        }
        None => format!("  process {process} was at line {line}, in no `while` loop"),
    };
    let help = "  help: `ebb explore` on all schedules tells whether the program can hang";
    processes.iter().map(row).chain([help.into()]).collect()
}

/// The line comes from a recording, and so need not be one of the source.
fn quoted_line(line: u32, source: &Source) -> String {
    let last_line = source.line(source.text().len() as u32);
    if !(1..=last_line).contains(&line) {
        return String::new();
    }
    format!(" (`{}`)", source.quote(source.line_span(line)))
}
