//! The wording of failures, deadlocks and limits.

use ebbvm_compiler::{Diagnostic, Source, Span, printable};
use ebbvm_machine::bytecode::SourceLocation;
use ebbvm_machine::{
    Blocked, BlockedBlock, Breach, Call, Datum, Ending, Limit, Occasion, Position, ProcessNumber,
    Status, Waiting,
};

use crate::hang;
use crate::texts::Texts;

/// The most blocked processes that a deadlock report lists. Its JSON has more.
const MOST_ROWS: usize = 50;

/// A process number, without its middle if it is very long.
fn abbreviate(process: &ProcessNumber) -> String {
    let number = process.to_string();
    match number.len() {
        ..=80 => number,
        length => format!("{}…{}", &number[..30], &number[length - 30..]),
    }
}

/// A number with its noun, such as "1 race" or "2 races".
pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A size in the largest unit that divides it.
pub(crate) fn size(bytes: u64) -> String {
    for (shift, unit) in [(30, "GiB"), (20, "MiB"), (10, "KiB")] {
        if bytes > 0 && bytes.trailing_zeros() >= shift {
            return format!("{} {unit}", bytes >> shift);
        }
    }
    format!("{bytes} bytes")
}

/// Which limit was reached, and the flag that raises it.
pub(crate) fn limit(limit: Limit) -> String {
    let (amount, flag) = match limit {
        Limit::Interrupt => return "interrupted".into(),
        Limit::Output => return "stopped, because its output was closed".into(),
        Limit::Steps(steps) => (format!("{steps} steps"), "--max-steps"),
        Limit::Memory(bytes) => (format!("{} of memory", size(bytes)), "--max-memory"),
        Limit::Disk(bytes) => (format!("{} of temporary files", size(bytes)), "--max-disk"),
        Limit::Depth(calls) => (format!("{calls} nested calls"), "--max-depth"),
        Limit::Processes(count) => (format!("{count} live processes"), "--max-processes"),
    };
    format!("reached the limit of {amount}; raise it with {flag}")
}

/// One line on why a run did not finish, or `None` if it did.
pub(crate) fn message(ending: &Ending) -> Option<String> {
    Some(match ending.status {
        Status::Finished => return None,
        Status::Assertion | Status::Error => ending.message.clone(),
        Status::Livelock | Status::Starvation => hang::message(ending.status, ending.hang.as_ref()),
        Status::Limit(reached) => limit(reached),
        Status::Deadlock if ending.blocked_count == 1 => {
            "deadlock: the only live process is blocked".into()
        }
        Status::Deadlock => {
            format!("deadlock: all {} live processes are blocked", ending.blocked_count)
        }
    })
}

/// What a failed assertion has compared, such as "`count` was 3".
pub(crate) fn compared_values(ending: &Ending) -> Option<String> {
    let clause = |(source, value): &(String, Datum)| format!("`{source}` was {value}");
    let clauses: Vec<String> = ending.values.iter().map(clause).collect();
    (!clauses.is_empty()).then(|| clauses.join(" and "))
}

/// Where the innermost call that is in the program's own source stands. The ROOPL++ library is
/// not in that source, and its code has line 0.
pub(crate) fn innermost_in_source(culprit: &Position) -> Option<SourceLocation> {
    culprit.calls.iter().map(|call| call.location).find(|location| location.line > 0)
}

pub(crate) fn span(location: SourceLocation) -> Span {
    Span { start: location.start, end: location.end }
}

/// The full report on a run that did not finish: the source line and the call stack of the process
/// that stopped it, or else who waits for whom.
pub(crate) fn render(ending: &Ending, texts: &Texts, colour: bool) -> Option<String> {
    let message = message(ending)?;
    if let Some(found) = &ending.hang {
        return Some(
            format!("error: {}\n", printable(&message))
                + &join(hang::rows(ending.status, found, &texts.program)),
        );
    }
    let Some(culprit) = &ending.culprit else {
        return Some(format!("error: {message}\n") + &join(blocked_rows(ending, &texts.program)));
    };
    let location = innermost_in_source(culprit);
    let label = match ending.breach {
        Some(breach) => breach_label(breach, ending.status, culprit, &texts.program),
        None => whereabouts(culprit),
    };
    let label = match compared_values(ending) {
        Some(values) => format!("{values}, {label}"),
        None => label,
    };
    let heading = if let Some(advice) = ending.advice {
        // The probe's text is quoted, so the label has to give the program's line.
        let label = match location {
            Some(location) => format!("on line {}, {label}", location.line),
            None => label,
        };
        let error = Diagnostic::error(span(advice.location), message).label(label);
        error.render(texts.of(Some(advice.source)), colour)
    } else if let Some(location) = location {
        Diagnostic::error(span(location), message).label(label).render(&texts.program, colour)
    } else {
        format!("error: {message}\n")
    };
    Some(
        heading
            + &join(call_stack_rows(culprit))
            + &join(hang::stalled_rows(&ending.whereabouts, &texts.program)),
    )
}

pub(crate) fn join(rows: Vec<String>) -> String {
    rows.iter().map(|row| printable(row) + "\n").collect()
}

/// The label under the quoted line: the ROOPL++ method that was running, or else the process.
fn whereabouts(culprit: &Position) -> String {
    if let Some(call) = culprit.calls.first()
        && let Some(routine) = &call.routine
    {
        if call.location.line == 0 {
            return format!("in the library's {routine}");
        }
        if call.backward {
            return format!("while {routine} was running backward");
        }
        let is_method = routine.contains("::");
        if is_method {
            return format!("in {routine}");
        }
    }
    format!("in process {}", abbreviate(&culprit.process))
}

/// The label under an invariant that is false, or under what has failed in the test of one.
fn breach_label(breach: Breach, status: Status, culprit: &Position, source: &Source) -> String {
    let process = abbreviate(&culprit.process);
    let line = breach.step.line;
    let step = match breach.occasion {
        Occasion::Fork => format!("the start of the `par` at line {line}"),
        Occasion::Write => {
            format!("process {process} at line {line} (`{}`)", source.quote(span(breach.step)))
        }
        Occasion::Block => format!("process {process}, in the block that ends at line {line}"),
    };
    let is_false = status == Status::Assertion
        && culprit.calls.first().is_some_and(|innermost| innermost.is_invariant);
    match breach.occasion {
        Occasion::Fork if is_false => format!("already false at {step}"),
        _ if is_false => format!("broken by {step}"),
        _ => format!("in the invariant at line {}, tested for {step}", breach.line),
    }
}

fn call_stack_rows(culprit: &Position) -> Vec<String> {
    if culprit.calls.len() < 2 {
        return Vec::new();
    }
    let mut rows = vec!["call stack, innermost first:".to_string()];
    for call in &culprit.calls {
        if call.omitted > 0 {
            rows.push(format!("  … {} more …", call.omitted));
        }
        let unnamed = if call.is_invariant { "the invariant" } else { "the main program" };
        let routine = call.routine.as_deref().unwrap_or(unnamed);
        let location = match call.location.line {
            0 => "the library,".into(),
            line => format!("line {line}"),
        };
        let remark = match call {
            Call { forked: true, .. } => ", at its `par`",
            Call { backward: true, .. } => ", running backward",
            _ => "",
        };
        rows.push(format!("  {location} in {routine}{remark}"));
    }
    rows
}

fn blocked_rows(ending: &Ending, source: &Source) -> Vec<String> {
    let mut rows = Vec::new();
    for blocked in ending.blocked.iter().take(MOST_ROWS) {
        let process = abbreviate(&blocked.process);
        let line = blocked.location.line;
        let statement = match &blocked.block {
            Some(block) if block.keyword == "atomic" => block.keyword.clone(),
            _ => source.quote(span(blocked.location)),
        };
        let reason = reason(blocked, source);
        let role = if blocked.is_daemon { "daemon" } else { "process" };
        rows.push(format!("  {role} {process} at line {line} (`{statement}`) {reason}"));
    }
    let unlisted = ending.blocked_count - rows.len();
    if unlisted > 0 {
        rows.push(format!("  … and {unlisted} more"));
    }
    rows
}

/// What a process waits for, as a clause.
pub(crate) fn reason(blocked: &Blocked, source: &Source) -> String {
    match &blocked.block {
        Some(block) => why_block_stops(block, blocked.location, source),
        None => why_blocked(blocked),
    }
}

/// Where the atomic block or the `await` at `start` stops, and what it has read by then.
fn why_block_stops(block: &BlockedBlock, start: SourceLocation, source: &Source) -> String {
    let obstacle = if block.stops_at == start {
        "waits for its condition".into()
    } else {
        let statement = source.quote(span(block.stops_at));
        format!("cannot get past line {} (`{statement}`)", block.stops_at.line)
    };
    if block.reads.is_empty() {
        return format!("{obstacle}, and reads nothing that another process can write");
    }
    let reads: Vec<_> =
        block.reads.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    format!("{obstacle}, having read {}", reads.join(", "))
}

fn why_blocked(blocked: &Blocked) -> String {
    let place = &blocked.place;
    match blocked.waiting {
        Waiting::Lock => format!("waits to lock {place}, {}", who_holds(blocked)),
        Waiting::Semaphore => format!("waits for a signal on {place}"),
        Waiting::Block => format!("waits for a change of {place}"),
        Waiting::Condition => format!("waits to be notified on {place}"),
        Waiting::Send => format!("waits for room in {place}"),
        Waiting::Handover => format!("waits until its value is taken from {place}"),
        Waiting::Receive => format!("waits for a value from {place}"),
    }
}

fn who_holds(blocked: &Blocked) -> String {
    match blocked.holder.as_ref().map(abbreviate) {
        Some(holder) if holder == abbreviate(&blocked.process) => "which it holds itself".into(),
        Some(holder) if blocked.holder_ended => {
            format!("held by process {holder}, which has ended")
        }
        Some(holder) => format!("held by process {holder}"),
        None if blocked.holder_ended => "held by a process that has ended".into(),
        None => "which no process holds but which is not 0".into(),
    }
}
