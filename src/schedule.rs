//! A schedule as a table with a column for each process.

use std::collections::BTreeSet;
use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_explorer::End;
use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{
    AccessKind, Action, BlockAction, Effect, Execution, ProcessNumber, Status, Stuck, Transition,
    show_word,
};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

/// With more processes than this, each row names its own.
const MOST_COLUMNS: usize = 6;

/// Of a longer table, so many rows are shown at each end.
const ROWS_AT_EACH_END: usize = 50;

/// Of what an atomic block chooses, reads and writes, so many parts are named.
const MOST_PARTS: usize = 12;

/// The shared accesses, atomic blocks and choices of a run, and how it ends. It displays as a table, and serializes as a list.
#[derive(Clone, Debug, Serialize)]
pub struct Schedule(Vec<Step>);

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Step {
    #[serde(serialize_with = "as_text")]
    process: ProcessNumber,
    line: u32,
    action: String,
}

fn as_text<S: serde::Serializer>(
    process: &ProcessNumber,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(process)
}

pub(crate) fn verb(kind: AccessKind) -> &'static str {
    match kind {
        AccessKind::Read => "read",
        AccessKind::Write => "write",
        AccessKind::Lock => "lock",
        AccessKind::Unlock => "unlock",
        AccessKind::Wait => "wait",
        AccessKind::Signal => "signal",
        AccessKind::Print => "print",
        AccessKind::Advice => "probe",
        AccessKind::Exchange => "exchange",
        AccessKind::FetchAdd => "fetch_add",
        AccessKind::Cas => "cas",
        AccessKind::TryLock => "try_lock",
        AccessKind::Block => "atomic",
        AccessKind::Choice => "choose",
        AccessKind::Free => "free",
        AccessKind::Send | AccessKind::Handover => "send",
        AccessKind::Receive => "receive",
        AccessKind::Pending => "pending",
    }
}

impl Step {
    /// Takes a transition, and describes it.
    pub(crate) fn take(execution: &mut Execution, transition: Transition) -> Step {
        let line = execution.line(transition.process);
        let process = execution.number(transition.process);
        let action = execution.preview(transition);
        let printed = execution.output().len();
        let value = execution.take(transition);
        let output = excerpt(&execution.output()[printed..]);
        let bytecode = execution.bytecode();
        let action = match action {
            Action::Access { kind, name, found: None } if !name.is_empty() => {
                format!("{} {name}", verb(kind))
            }
            Action::Access { kind, name, found } => {
                let [found, left] =
                    [found.unwrap_or(0), value].map(|word| show_word(word, bytecode));
                describe_access(kind, &name, &found, &left, &output)
            }
            Action::Dismissal => "ends its daemons".into(),
            Action::Resumption => "goes on from its `par`".into(),
            Action::Choice(value) => format!("choose {value}"),
            Action::Block(block) => describe_block(&block, &output, bytecode),
        };
        Step { process, line, action }
    }

    /// The failing step, or the steps that the blocked processes cannot take.
    pub(crate) fn ends(execution: &mut Execution, end: &End) -> Vec<Step> {
        let mut ends = Vec::new();
        if let (End::Failed { line, status }, Some(culprit)) = (end, end.culprit(execution)) {
            let action = if *status == Status::Assertion { "assertion fails" } else { "error" };
            ends.push((culprit, *line, action.to_string()));
        } else if let End::Deadlock(_) = end {
            for process in execution.waiting().to_vec() {
                let action = match execution.preview(Transition::of(process)) {
                    Action::Access { kind, name, .. } => format!("{} {name} blocks", verb(kind)),
                    Action::Block(BlockAction { predefined: Some((routine, subject)), .. }) => {
                        format!("{routine} {subject} blocks")
                    }
                    Action::Block(block) => block_heading(
                        &block,
                        " is blocked",
                        effects(&block, "", execution.bytecode()),
                    ),
                    Action::Choice(_) | Action::Dismissal | Action::Resumption => {
                        unreachable!("those never block")
                    }
                };
                ends.push((process, execution.line(process), action));
            }
            for (process, stuck) in execution.stuck() {
                if let Stuck::Blocked { line } = stuck {
                    ends.push((*process, *line, "blocks".into()));
                }
            }
        }
        let step =
            |(process, line, action)| Step { process: execution.number(process), line, action };
        let mut steps: Vec<Step> = ends.into_iter().map(step).collect();
        steps.sort_by(|a, b| a.process.cmp(&b.process));
        steps
    }
}

/// An access that found one value and left another, or printed `output`.
fn describe_access(kind: AccessKind, name: &str, found: &str, left: &str, output: &str) -> String {
    let verb = verb(kind);
    match kind {
        AccessKind::Read | AccessKind::Write => format!("{verb} {name} = {left}"),
        AccessKind::Wait | AccessKind::Signal => format!("{verb} {name} (now {left})"),
        AccessKind::Lock | AccessKind::Unlock => format!("{verb} {name}"),
        AccessKind::TryLock if found == "0" => format!("{verb} {name}"),
        AccessKind::TryLock => format!("{verb} {name} (taken)"),
        AccessKind::Cas if found == left => format!("{verb} {name} (stays {left})"),
        AccessKind::Cas | AccessKind::Exchange | AccessKind::FetchAdd => {
            format!("{verb} {name} ({found} -> {left})")
        }
        AccessKind::Print | AccessKind::Advice => format!("{verb} {output}"),
        AccessKind::Send => format!("send {left} on {name}"),
        AccessKind::Handover => format!("send on {name} is taken"),
        AccessKind::Receive => format!("receive {left} from {name}"),
        AccessKind::Pending => format!("pending {name} = {left}"),
        AccessKind::Free => format!("free {name}"),
        AccessKind::Block | AccessKind::Choice => verb.into(),
    }
}

fn describe_block(block: &BlockAction, output: &str, bytecode: &Bytecode) -> String {
    if let Some((routine, subject)) = &block.predefined {
        // Only the second block of a `cond_wait` frees anything, and that is its waiter.
        let is_wake_up = block.effects.iter().any(|effect| effect.kind == AccessKind::Free);
        return if is_wake_up {
            format!("woken on {subject}")
        } else {
            format!("{routine} {subject}")
        };
    }
    let choices = block.choices.iter().map(|value| format!("choose {value}"));
    block_heading(block, "", choices.chain(effects(block, output, bytecode)))
}

/// What a block reads and writes.
fn effects(block: &BlockAction, output: &str, bytecode: &Bytecode) -> impl Iterator<Item = String> {
    let shown = block.effects.iter().filter(|effect| !effect.is_predefined);
    shown.map(move |Effect { kind, name, value, .. }| match kind {
        AccessKind::Read => format!("read {name} = {}", show_word(*value, bytecode)),
        AccessKind::Pending => format!("pending {name} = {value}"),
        AccessKind::Send | AccessKind::Handover => format!("send on {name}"),
        AccessKind::Receive => format!("receive from {name}"),
        AccessKind::Free => format!("free {name}"),
        AccessKind::Print | AccessKind::Advice => format!("{} {output}", verb(*kind)),
        _ => format!("write {name} = {}", show_word(*value, bytecode)),
    })
}

/// The keyword of a block and what has become of it, and then the first few of its `parts`.
fn block_heading(
    block: &BlockAction,
    outcome: &str,
    mut parts: impl Iterator<Item = String>,
) -> String {
    let keyword = if block.is_await { "await" } else { "atomic" };
    let mut shown: Vec<String> = parts.by_ref().take(MOST_PARTS).collect();
    match parts.count() {
        0 => {}
        more => shown.push(format!("and {more} more")),
    }
    let colon = if shown.is_empty() { "" } else { ": " };
    format!("{keyword}{outcome}{colon}{}", shown.join(", "))
}

/// The start of the first line of some output.
fn excerpt(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    text.lines().next().unwrap_or_default().chars().take(30).collect()
}

impl Schedule {
    pub(crate) fn new(steps: Vec<Step>) -> Schedule {
        Schedule(steps)
    }

    /// Whether it has no steps.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The cells of the table, with the heading first.
    fn rows(&self) -> Vec<Vec<String>> {
        let gap = ROWS_AT_EACH_END..self.0.len().saturating_sub(ROWS_AT_EACH_END);
        let shown = || self.0.iter().enumerate().filter(|(index, _)| !gap.contains(index));
        let columns: BTreeSet<_> = shown().map(|(_, step)| &step.process).collect();
        let has_columns = columns.len() <= MOST_COLUMNS;
        let mut heading = vec!["line".to_string()];
        if has_columns {
            heading.extend(columns.iter().map(|process| format!("process {process}")));
        } else {
            heading.extend(["process".into(), "step".into()]);
        }
        let mut rows = vec![heading];
        for (index, Step { process, line, action }) in shown() {
            if index == gap.end && !gap.is_empty() {
                rows.push(vec!["…".into(), format!("{} more steps", gap.len())]);
            }
            let mut row = vec![line.to_string()];
            if has_columns {
                let earlier = columns.iter().take_while(|column| **column != process);
                row.extend(earlier.map(|_| String::new()));
            } else {
                row.push(process.to_string());
            }
            row.push(printable(action));
            rows.push(row);
        }
        rows
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0.is_empty() {
            return Ok(());
        }
        let mut rows = self.rows();
        let width = |column: usize| {
            rows.iter().filter_map(|row| Some(row.get(column)?.width())).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        rows.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
        for row in rows {
            let cell = |(column, width): (usize, &usize)| {
                let text = row.get(column).map_or("", String::as_str);
                let padding = " ".repeat(width - text.width());
                if column == 0 { padding + text } else { text.to_string() + &padding }
            };
            let cells: Vec<String> = widths.iter().enumerate().map(cell).collect();
            writeln!(f, "  {}", cells.join(" | ").trim_end())?;
        }
        Ok(())
    }
}
