//! The explanation of a failure: its cause, and the few steps that show it.

use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_machine::{Location, ProcessNumber};

/// The width of a text for which none is given.
pub const USUAL_WIDTH: usize = 80;

/// One thing that a process has done.
#[derive(Clone, Debug)]
pub struct Clue {
    /// The point just before it.
    pub point: i64,
    pub process: ProcessNumber,
    pub line: u32,
    pub text: String,
    /// It is a read, and another process wrote there before the value was used.
    pub is_stale: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Explanation {
    /// A sentence that starts with the name of the fault, if that is one of the known kinds.
    pub cause: Option<String>,
    /// In the order of the run, each with the name of its step.
    pub clues: Vec<(String, Clue)>,
    /// In a circular wait, each process with what it waits for, which the next one has.
    pub ring: Vec<(ProcessNumber, String)>,
}

/// What a `why` with no argument goes on with, after another `why`.
pub(super) enum Inquiry {
    /// The write in this step has been shown.
    Write { location: Location, step: i64 },
    /// These have not been shown yet. The nearest to the failure comes first.
    Clues(Vec<Clue>),
}

/// Breaks a text into lines of at most `width` columns. The first starts with `lead`, and the others
/// with as many spaces.
pub fn wrap(lead: &str, text: &str, width: usize) -> String {
    const LEAST_ROOM: usize = 20;
    let indent = " ".repeat(textwrap::core::display_width(lead));
    let options = textwrap::Options::new(width.max(indent.len() + LEAST_ROOM))
        .word_splitter(textwrap::WordSplitter::NoHyphenation)
        .initial_indent(lead)
        .subsequent_indent(&indent);
    textwrap::fill(&printable(text), options) + "\n"
}

/// A width in the format is that of the terminal.
impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let width = f.width().unwrap_or(USUAL_WIDTH);
        if let Some(cause) = &self.cause {
            cause.lines().try_for_each(|line| f.write_str(&wrap("", line, width)))?;
        }
        let cells = |(step, clue): &(String, Clue)| {
            [step.clone(), clue.process.to_string(), clue.line.to_string()]
        };
        let rows: Vec<[String; 3]> = self.clues.iter().map(cells).collect();
        let [steps, processes, lines] =
            [0, 1, 2].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
        for ([step, process, line], (_, clue)) in rows.iter().zip(&self.clues) {
            let lead = format!("  step {step:>steps$}  line {line:>lines$}  {process:processes$} ");
            let mark = if clue.is_stale { " (goes stale)" } else { "" };
            f.write_str(&wrap(&lead, &format!("{}{mark}", clue.text), width))?;
        }
        Ok(())
    }
}
