//! The wording of failures, deadlocks and limits.

use ebbvm_compiler::{Diagnostic, Source, Span, printable};
use ebbvm_machine::bytecode::Location;
use ebbvm_machine::{Blocked, Ending, Limit, Position, Status};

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

fn span(location: Location) -> Span {
    Span { start: location.start, end: location.end }
}

pub(crate) fn render(ending: &Ending, source: &Source, colour: bool) -> Option<String> {
    let message = message(ending)?;
    let (heading, lines) = match &ending.culprit {
        Some(culprit) => {
            let error = Diagnostic::error(span(culprit.calls.first()?.location), message);
            let error = error.label(format!("in process {}", culprit.process));
            (error.render(source, colour), call_stack(culprit))
        }
        None => {
            let mut lines: Vec<_> = ending.blocked.iter().map(|it| wait(it, source)).collect();
            let unlisted = ending.blocked_count - lines.len();
            lines.extend((unlisted > 0).then(|| format!("  … and {unlisted} more")));
            (format!("error: {message}\n"), lines)
        }
    };
    Some(lines.iter().fold(heading, |text, line| text + &printable(line) + "\n"))
}

fn call_stack(culprit: &Position) -> Vec<String> {
    if culprit.calls.len() == 1 && culprit.calls[0].routine.is_none() {
        return Vec::new();
    }
    let mut lines = vec!["call stack, innermost first:".to_string()];
    for call in &culprit.calls {
        lines.extend((call.omitted > 0).then(|| format!("  … {} more …", call.omitted)));
        let routine = call.routine.as_deref().unwrap_or("the main program");
        let waiting = if call.forked { ", at its `par`" } else { "" };
        lines.push(format!("  line {} in {routine}{waiting}", call.location.line));
    }
    lines
}

fn wait(blocked: &Blocked, source: &Source) -> String {
    let Blocked { process, place, location, .. } = blocked;
    let need = match (blocked.lock, &blocked.holder, blocked.holder_ended) {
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
