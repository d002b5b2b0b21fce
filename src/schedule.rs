//! A schedule as a table with a column for each process.

use std::collections::BTreeSet;
use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_explorer::End;
use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{AccessKind, Execution, ProcessNumber, Status, Stuck, Transition};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

/// With more processes than this, each row names its own.
const MOST_COLUMNS: usize = 6;

/// Of a longer table, so many rows are shown at each end.
const ROWS_AT_EACH_END: usize = 50;

/// The shared accesses of a run, and how it ends. It displays as a table, and serializes as a list.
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
    }
}

impl Step {
    /// Takes a transition, and describes it.
    pub(crate) fn take(
        execution: &mut Execution,
        transition: Transition,
        bytecode: &Bytecode,
    ) -> Step {
        let access = *execution.access(transition.process);
        let printed = execution.output().len();
        let name = access.name(bytecode);
        let verb = verb(access.kind);
        let value = execution.take(transition);
        let action = match access.kind {
            AccessKind::Read | AccessKind::Write => format!("{verb} {name} = {value}"),
            AccessKind::Wait | AccessKind::Signal => format!("{verb} {name} (now {value})"),
            AccessKind::Lock | AccessKind::Unlock => format!("{verb} {name}"),
            AccessKind::Print | AccessKind::Advice => {
                format!("{verb} {}", excerpt(&execution.output()[printed..]))
            }
        };
        let line = access.source(bytecode).line;
        Step { process: execution.number(transition.process), line, action }
    }

    /// The failing step, or the steps that the blocked processes cannot take.
    pub(crate) fn ends(execution: &Execution, end: &End, bytecode: &Bytecode) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut add = |process, line, action: &str| {
            steps.push(Step { process: execution.number(process), line, action: action.into() })
        };
        if let (End::Failed { line, status }, Some(culprit)) = (end, end.culprit(execution)) {
            add(
                culprit,
                *line,
                if *status == Status::Assertion { "assertion fails" } else { "error" },
            );
        } else if let End::Deadlock(_) = end {
            for &process in execution.waiting() {
                let access = execution.access(process);
                let action = format!("{} {} blocks", verb(access.kind), access.name(bytecode));
                add(process, access.source(bytecode).line, &action);
            }
            for (process, stuck) in execution.stuck() {
                if let Stuck::Blocked { line } = stuck {
                    add(*process, *line, "blocks");
                }
            }
        }
        steps.sort_by(|a, b| a.process.cmp(&b.process));
        steps
    }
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
