//! The wording of failures, deadlocks and limits.

use ebbvm_compiler::{Diagnostic, Source, Span, printable};
use ebbvm_machine::bytecode::SourceLocation;
use ebbvm_machine::{Blocked, Call, Ending, Limit, Position, ProcessNumber, Status};

use crate::texts::Texts;

/// A deadlock report lists so many processes. Its JSON has more.
const MOST_ROWS: usize = 50;

/// A process number, without its middle if it is very long.
fn short(process: &ProcessNumber) -> String {
    let number = process.to_string();
    match number.len() {
        ..=80 => number,
        length => format!("{}…{}", &number[..30], &number[length - 30..]),
    }
}

pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A size in the largest unit that divides it.
pub(crate) fn size(bytes: u64) -> String {
    let unit = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(bits, _)| bytes > 0 && bytes.trailing_zeros() >= *bits);
    let (bits, unit) = unit.unwrap_or((0, "bytes"));
    format!("{} {unit}", bytes >> bits)
}

pub(crate) fn limit(limit: Limit) -> String {
    let (amount, flag) = match limit {
        Limit::Interrupt => return "interrupted".into(),
        Limit::Output => return "stopped, because its output was closed".into(),
        Limit::Steps(steps) => (format!("{steps} steps"), "--max-steps"),
        Limit::Memory(bytes) => (format!("{} of memory", size(bytes)), "--max-memory"),
        Limit::Depth(calls) => (format!("{calls} nested calls"), "--max-depth"),
        Limit::Processes(count) => (format!("{count} live processes"), "--max-processes"),
    };
    format!("reached the limit of {amount}; raise it with {flag}")
}

pub(crate) fn message(ending: &Ending) -> Option<String> {
    Some(match ending.status {
        Status::Finished => return None,
        Status::Assertion | Status::Error => ending.message.clone(),
        Status::Limit(reached) => limit(reached),
        Status::Deadlock if ending.blocked_count == 1 => {
            "deadlock: the only live process is blocked".into()
        }
        Status::Deadlock => {
            format!("deadlock: all {} live processes are blocked", ending.blocked_count)
        }
    })
}

/// The innermost place that is in the program's own source.
pub(crate) fn spot(culprit: &Position) -> Option<SourceLocation> {
    culprit.calls.iter().map(|call| call.location).find(|location| location.line > 0)
}

pub(crate) fn span(location: SourceLocation) -> Span {
    Span { start: location.start, end: location.end }
}

pub(crate) fn render(ending: &Ending, texts: &Texts, colour: bool) -> Option<String> {
    let (message, source) = (message(ending)?, &texts.program);
    let (heading, lines) = match &ending.culprit {
        Some(culprit) => {
            let label = match culprit.calls.first() {
                Some(Call {
                    routine: Some(routine),
                    location: SourceLocation { line: 0, .. },
                    ..
                }) => format!("in the library's {routine}"),
                Some(Call { routine: Some(routine), backward: true, .. }) => {
                    format!("while {routine} was running backward")
                }
                Some(Call { routine: Some(routine), .. }) if routine.contains("::") => {
                    format!("in {routine}")
                }
                _ => format!("in process {}", short(&culprit.process)),
            };
            let heading = match spot(culprit) {
                spot if let Some(advice) = ending.advice => {
                    let line =
                        spot.map_or(String::new(), |spot| format!("on line {}, ", spot.line));
                    let error =
                        Diagnostic::error(span(advice.location), message).label(line + &label);
                    error.render(texts.of(Some(advice.source)), colour)
                }
                Some(spot) => {
                    Diagnostic::error(span(spot), message).label(label).render(source, colour)
                }
                None => format!("error: {message}\n"),
            };
            (heading, call_stack(culprit))
        }
        None => {
            let mut lines: Vec<_> =
                ending.blocked.iter().take(MOST_ROWS).map(|it| wait(it, source)).collect();
            let unlisted = ending.blocked_count - lines.len();
            lines.extend((unlisted > 0).then(|| format!("  … and {unlisted} more")));
            (format!("error: {message}\n"), lines)
        }
    };
    Some(lines.iter().fold(heading, |text, line| text + &printable(line) + "\n"))
}

fn call_stack(culprit: &Position) -> Vec<String> {
    if culprit.calls.len() < 2 {
        return Vec::new();
    }
    let mut lines = vec!["call stack, innermost first:".to_string()];
    for call in &culprit.calls {
        lines.extend((call.omitted > 0).then(|| format!("  … {} more …", call.omitted)));
        let routine = call.routine.as_deref().unwrap_or("the main program");
        let place = if call.location.line > 0 {
            format!("line {}", call.location.line)
        } else {
            "the library,".into()
        };
        let doing = match call {
            Call { forked: true, .. } => ", at its `par`",
            Call { backward: true, .. } => ", running backward",
            _ => "",
        };
        lines.push(format!("  {place} in {routine}{doing}"));
    }
    lines
}

fn wait(blocked: &Blocked, source: &Source) -> String {
    let (Blocked { place, location, .. }, process) = (blocked, short(&blocked.process));
    let need = match (blocked.lock, blocked.holder.as_ref().map(short), blocked.holder_ended) {
        (false, ..) => format!("waits for a signal on {place}"),
        (_, Some(holder), _) if holder == process => {
            format!("waits to lock {place}, which it holds itself")
        }
        (_, Some(holder), false) => format!("waits to lock {place}, held by process {holder}"),
        (_, Some(holder), true) => {
            format!("waits to lock {place}, held by process {holder}, which has ended")
        }
        (_, None, true) => format!("waits to lock {place}, held by a process that has ended"),
        (_, None, false) => {
            format!("waits to lock {place}, which no process holds but which is not 0")
        }
    };
    format!(
        "  process {process} at line {} (`{}`) {need}",
        location.line,
        source.quote(span(*location))
    )
}
