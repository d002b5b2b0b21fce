//! What tells one outcome of a program from another.

use ebbvm_machine::{Conclusion, Datum, Execution, ProcessIndex, Status, Stuck};

/// The end of a run. Failures sort first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Failed {
        line: u32,
        status: Status,
    },
    /// With the lines on which processes are blocked.
    Deadlock(Vec<u32>),
    Finished {
        results: Vec<Datum>,
        output: Vec<u8>,
    },
}

impl End {
    pub fn is_failure(&self) -> bool {
        !matches!(self, End::Finished { .. })
    }

    /// The process that is about to fail in this way, if one is.
    pub fn culprit(&self, execution: &Execution) -> Option<ProcessIndex> {
        let End::Failed { line, status } = *self else { return None };
        let failing = Stuck::Failing { status, line };
        execution.stuck().iter().find(|(_, stuck)| *stuck == failing).map(|(process, _)| *process)
    }

    /// How to end an execution that has come to this end.
    pub fn conclusion(&self, execution: &Execution) -> Conclusion {
        self.culprit(execution).map_or(Conclusion::Deadlock, Conclusion::Failure)
    }

    /// The end of an execution in which no process is enabled. There is none if a process could
    /// still fail, or could go on but for a limit, or runs for ever.
    pub(crate) fn at_rest(execution: &Execution) -> Option<End> {
        if let Some(results) = execution.results() {
            return Some(End::Finished { results, output: execution.output().clone() });
        }
        let mut lines = Vec::new();
        for (_, stuck) in execution.stuck() {
            match stuck {
                Stuck::Blocked { line } => lines.push(*line),
                Stuck::Dismissed => {}
                Stuck::Failing { .. } | Stuck::Endless | Stuck::Limited(_) => return None,
            }
        }
        lines.extend(execution.waiting().iter().map(|process| execution.line(*process)));
        lines.sort_unstable();
        lines.dedup();
        Some(End::Deadlock(lines))
    }

    /// Roughly the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let End::Finished { results, output } = self else { return 0 };
        let elements = |datum: &Datum| match datum {
            Datum::Numbers(numbers) => size_of_val(&**numbers),
            _ => 0,
        };
        output.len() + size_of_val(&**results) + results.iter().map(elements).sum::<usize>()
    }
}
