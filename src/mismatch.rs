//! An output that the specification cannot finish with, and the wording of that.

use ebbvm_explorer::Divergence;
use serde::Serialize;

/// A report names no more of the lines that the specification could have printed.
const MOST_EXPECTED: usize = 8;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Mismatch {
    /// The first line of the output that the specification cannot follow with, counted from 1. If
    /// the output ends too soon, it is the line that is missing.
    pub(crate) line: usize,
    /// The lines that the specification can print there.
    expected: Vec<String>,
    /// It can also finish there.
    may_finish: bool,
}

impl From<Divergence> for Mismatch {
    fn from(divergence: Divergence) -> Mismatch {
        let expected = divergence.expected.iter().map(|line| String::from_utf8_lossy(line).into());
        Mismatch {
            line: divergence.lines + 1,
            expected: expected.collect(),
            may_finish: divergence.may_finish,
        }
    }
}

impl Mismatch {
    pub(crate) fn message(&self, output: &str) -> String {
        match output.lines().nth(self.line - 1) {
            Some(_) => format!(
                "mismatch: the specification cannot print line {} of this output",
                self.line
            ),
            None => "mismatch: the specification cannot finish where this output ends".into(),
        }
    }

    /// The output, with the line marked at which it parts from the specification.
    pub(crate) fn rows(&self, output: &str) -> Vec<String> {
        let mut rows: Vec<String> = output.lines().map(|line| format!("  > {line}")).collect();
        match rows.get_mut(self.line - 1) {
            Some(row) => row.replace_range(..3, "  !"),
            None => rows.push("  ! (the end)".into()),
        }
        let mut expected: Vec<String> =
            self.expected.iter().take(MOST_EXPECTED).map(|line| format!("      {line}")).collect();
        if self.expected.len() > MOST_EXPECTED {
            expected.push(format!("      … or {} others", self.expected.len() - MOST_EXPECTED));
        }
        rows.push(match (expected.is_empty(), self.may_finish) {
            (true, true) => "  at `!`, the specification can only finish".into(),
            (true, false) => "  the specification never finishes".into(),
            (false, true) => "  at `!`, the specification can only finish, or print:".into(),
            (false, false) => "  at `!`, the specification can only print:".into(),
        });
        rows.extend(expected);
        rows
    }
}
