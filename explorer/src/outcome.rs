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
    /// A livelock or starvation, with the lines of the loops and the blocked processes involved.
    Hang {
        status: Status,
        lines: Vec<u32>,
    },
    /// The specification cannot finish with this output. Short ones sort first.
    Mismatch {
        length: usize,
        output: Vec<u8>,
    },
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
        if let End::Hang { status, .. } = self {
            return Conclusion::Hang(*status);
        }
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
                Stuck::Failing { .. } | Stuck::Endless { .. } | Stuck::Limited(_) => return None,
            }
        }
        lines.extend(execution.waiting().iter().map(|process| execution.line(*process)));
        lines.sort_unstable();
        lines.dedup();
        Some(End::Deadlock(lines))
    }

    /// Whether an execution in which no process is enabled has come to this end.
    pub fn is_at_rest(&self, execution: &Execution) -> bool {
        match (self, End::at_rest(execution)) {
            (End::Mismatch { output, .. }, Some(End::Finished { output: printed, .. })) => {
                *output == printed
            }
            (_, end) => end.as_ref() == Some(self),
        }
    }

    /// Roughly the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let (results, output) = match self {
            End::Finished { results, output } => (&results[..], output),
            End::Mismatch { output, .. } => (&[][..], output),
            End::Failed { .. } | End::Deadlock(_) | End::Hang { .. } => return 0,
        };
        let elements = |datum: &Datum| match datum {
            Datum::Numbers(numbers) => size_of_val(&**numbers),
            _ => 0,
        };
        output.len() + size_of_val(results) + results.iter().map(elements).sum::<usize>()
    }
}
