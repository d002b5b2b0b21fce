//! A schedule as a table with a column for each process.

use std::collections::BTreeSet;
use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_explorer::End;
use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{AccessKind, Execution, Id, ProcessNumber, Status, Stuck};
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
    /// Lets a process take its step, and describes that.
    pub(crate) fn take(execution: &mut Execution, id: Id, bytecode: &Bytecode) -> Step {
        let (access, printed) = (*execution.access(id), execution.output().len());
        let (name, verb, value) = (access.name(bytecode), verb(access.kind), execution.step(id));
        let action = match access.kind {
            AccessKind::Read | AccessKind::Write => format!("{verb} {name} = {value}"),
            AccessKind::Wait | AccessKind::Signal => format!("{verb} {name} (now {value})"),
            AccessKind::Lock | AccessKind::Unlock => format!("{verb} {name}"),
            AccessKind::Print | AccessKind::Advice => {
                let line = String::from_utf8_lossy(&execution.output()[printed..]).into_owned();
                format!(
                    "{verb} {}",
                    line.lines().next().unwrap_or_default().chars().take(30).collect::<String>()
                )
            }
        };
        Step { process: execution.number(id), line: access.location(bytecode).line, action }
    }

    /// The failing step, or the steps that the blocked processes cannot take.
    pub(crate) fn ends(execution: &Execution, end: &End, bytecode: &Bytecode) -> Vec<Step> {
        let step = |id: Id, line, action: &str| Step {
            process: execution.number(id),
            line,
            action: action.into(),
        };
        let mut steps = Vec::new();
        if let (End::Failed { line, status }, Some(id)) = (end, end.culprit(execution)) {
            steps.push(step(
                id,
                *line,
                if *status == Status::Assertion { "assertion fails" } else { "error" },
            ));
        } else if let End::Deadlock(_) = end {
            for id in execution.waiting() {
                let access = execution.access(*id);
                let action = format!("{} {} blocks", verb(access.kind), access.name(bytecode));
                steps.push(step(*id, access.location(bytecode).line, &action));
            }
            steps.extend(execution.stuck().iter().filter_map(|(id, stuck)| match stuck {
                Stuck::Blocked(line) => Some(step(*id, *line, "blocks")),
                _ => None,
            }));
            steps.sort_by(|a, b| a.process.cmp(&b.process));
        }
        steps
    }
}

impl Schedule {
    pub(crate) fn new(steps: Vec<Step>) -> Schedule {
        Schedule(steps)
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let gap = ROWS_AT_EACH_END..self.0.len().saturating_sub(ROWS_AT_EACH_END);
        let shown = || self.0.iter().enumerate().filter(|(index, _)| !gap.contains(index));
        let columns =
            Vec::from_iter(shown().map(|(_, step)| &step.process).collect::<BTreeSet<_>>());
        let is_wide = columns.len() > MOST_COLUMNS;
        let mut rows = vec![match is_wide {
            true => vec!["line".to_string(), "process".into(), "step".into()],
            false => ["line".into()]
                .into_iter()
                .chain(columns.iter().map(|process| format!("process {process}")))
                .collect(),
        }];
        for (index, Step { process, line, action }) in shown() {
            rows.extend(
                (index == gap.end && !gap.is_empty())
                    .then(|| vec!["…".into(), format!("{} more steps", gap.len())]),
            );
            let before = match is_wide {
                true => vec![process.to_string()],
                false => vec![
                    String::new();
                    columns.iter().position(|column| *column == process).unwrap_or(0)
                ],
            };
            rows.push([vec![line.to_string()], before, vec![printable(action)]].concat());
        }
        let width = |column: usize| {
            rows.iter().filter_map(|row| Some(row.get(column)?.width())).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        rows.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
        for row in rows.iter().filter(|_| !self.0.is_empty()) {
            let cell = |(column, width): (usize, &usize)| {
                let text = row.get(column).map_or("", String::as_str);
                let padding = " ".repeat(width - text.width());
                if column == 0 { padding + text } else { text.to_string() + &padding }
            };
            writeln!(
                f,
                "  {}",
                widths.iter().enumerate().map(cell).collect::<Vec<_>>().join(" | ").trim_end()
            )?;
        }
        Ok(())
    }
}
