//! The debugger's prompt at a terminal, with line editing and completion.

use std::io;
use std::sync::atomic::Ordering::Relaxed;

use ebbvm::{Debugger, Error};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::{CompletionType, Config, Context, Editor, Helper, Highlighter, Hinter, Validator};

use crate::interrupt::interrupt;
use crate::terminal::Terminal;

pub(crate) const PROMPT: &str = "(ebb) ";

/// The words that Tab can complete.
#[derive(Helper, Highlighter, Hinter, Validator)]
struct Completions {
    commands: Vec<String>,
    names: Vec<String>,
    processes: Vec<String>,
}

impl Completer for Completions {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = &line[..cursor];
        let is_first_word = !typed.trim_start().contains(char::is_whitespace);
        let previous =
            typed.trim_end_matches(|c: char| !c.is_whitespace()).split_whitespace().last();
        let wants_process = matches!(previous, Some("process" | "thread" | "t"));
        // A hyphen is part of a command's name, but in an argument it is a minus.
        let is_in_word = |c: char| match c {
            '-' => is_first_word,
            '.' => wants_process,
            _ => c.is_alphanumeric() || matches!(c, '_' | ':'),
        };
        let start = typed.trim_end_matches(is_in_word).len();
        let words = if is_first_word || line.starts_with("help") {
            &self.commands
        } else if wants_process {
            &self.processes
        } else {
            &self.names
        };
        let matches = words.iter().filter(|word| word.starts_with(&typed[start..]));
        Ok((start, matches.cloned().collect()))
    }
}

/// Takes commands until the user quits. As in gdb, an empty line repeats the last move.
pub(crate) fn interact(debugger: &mut Debugger, terminal: &mut Terminal) -> Result<(), Error> {
    let unusable = |error: ReadlineError| Error::Input(format!("cannot use the terminal: {error}"));
    let config =
        Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
    let mut editor = Editor::with_history(config, MemHistory::default()).map_err(unusable)?;
    terminal.print(debugger.position() + "type `help` for the commands\n")?;
    let mut last_move = String::new();
    loop {
        terminal.flush()?;
        editor.set_helper(Some(Completions {
            commands: debugger.commands(),
            names: debugger.names(),
            processes: debugger.processes(),
        }));
        let line = match editor.readline(PROMPT) {
            Ok(line) if Debugger::quits(&line) => return Ok(()),
            Ok(line) if line.trim().is_empty() => last_move.clone(),
            Ok(line) => line,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => continue,
            Err(error) => return Err(unusable(error)),
        };
        // A Ctrl-C interrupts one command, and not the next.
        interrupt().store(false, Relaxed);
        match debugger.execute(&line) {
            Ok(output) => terminal.print(output)?,
            Err(refused) => terminal.complain(format!("error: {refused}\n")),
        }
        last_move = if Debugger::repeats(&line) { line } else { String::new() };
    }
}
