//! `ebb debug`: the debugger at a prompt, or under a script.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::atomic::Ordering::Relaxed;

use ebbvm::{Debugger, Error, Refused};
use ebbvm_compiler::{Source, printable};
use rustyline::error::ReadlineError;
use rustyline::{Context, Editor, Helper, Highlighter, Hinter, Validator};
use serde_json::json;

use crate::Exit;
use crate::args::{self, Subject, is_stdin, unreadable};
use crate::terminal::{Terminal, interrupt};

const MOST_SCRIPT: u64 = 16 << 20;
const PROMPT: &str = "(ebb) ";

pub(crate) fn debug(args: &args::Debug, terminal: &mut Terminal) -> Result<Exit, Error> {
    let script = args.script.as_deref().filter(|path| !is_stdin(path));
    if script.is_none() && is_stdin(&args.source.file) {
        return Err(Error::Input(
            "standard input cannot hold both the program and the commands: use --script".into(),
        ));
    }
    let read = |path: &std::path::Path| {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|it| it.take(MOST_SCRIPT + 1).read_to_end(&mut bytes));
        match read.map_err(unreadable(path))? as u64 {
            ..=MOST_SCRIPT => Ok(bytes),
            _ => Err(unreadable(path)(io::Error::other("a script may have up to 16 MiB"))),
        }
    };
    let script =
        script.map(|path| Ok(Source::decode(&path.to_string_lossy(), &read(path)?))).transpose()?;
    let (subject, options) = (args.source.open(terminal)?, || args.limits.options(None));
    let seeded;
    let mut debugger = match (&subject, args.seed) {
        (Subject::Recording(recording), _) => recording.debug(options())?,
        (Subject::Program(program), None) => program.debug(options())?,
        (Subject::Program(program), Some(seed)) => {
            seeded = program.record(args.limits.options(Some(seed)).output(&mut io::sink()))?.1;
            interrupt().store(false, Relaxed);
            let mut debugger = seeded.debug(options())?;
            debugger.execute("goto start").map_err(|refused| Error::Input(refused.to_string()))?;
            debugger
        }
    };
    match script {
        Some(script) => {
            follow(&mut debugger, script.name(), script.text().lines().map(String::from), terminal)
        }
        None if io::stdin().is_terminal() && !terminal.json => converse(&mut debugger, terminal),
        None => follow(&mut debugger, "<stdin>", piped_lines(), terminal),
    }
}

/// Line by line, since whoever writes may wait for each answer. Only UTF-16 is read whole.
fn piped_lines() -> impl Iterator<Item = String> {
    let mut input = io::stdin().lock();
    let is_wide =
        input.fill_buf().is_ok_and(|start| matches!(start, [0xff | 0xfe | 0, ..] | [_, 0, ..]));
    let piece = move || {
        let mut bytes = Vec::new();
        let read = if is_wide {
            input.read_to_end(&mut bytes)
        } else {
            input.read_until(b'\n', &mut bytes)
        };
        read.ok().filter(|length| *length > 0)?;
        Some(Vec::from_iter(Source::decode("", &bytes).text().lines().map(String::from)))
    };
    std::iter::from_fn(piece).flatten()
}

/// Runs a script up to its first refusal. Each command is echoed in front of its answer.
fn follow(
    debugger: &mut Debugger,
    name: &str,
    lines: impl Iterator<Item = String>,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let (mut exit, mut transcript) = (Exit::Success, Vec::new());
    let say = |terminal: &mut Terminal, text: &str| match terminal.json {
        true => Ok(()),
        false => terminal.print(text).and_then(|()| terminal.out.flush().map_err(Error::Output)),
    };
    say(terminal, &debugger.position())?;
    for (line, number) in lines.zip(1u64..).take_while(|(line, _)| !Debugger::quits(line)) {
        let command = line.trim();
        if command.is_empty() || command.starts_with('#') {
            continue;
        }
        say(terminal, &format!("{PROMPT}{}\n", printable(command)))?;
        match debugger.execute(command) {
            Ok(output) => {
                say(terminal, &output)?;
                transcript.extend(
                    terminal
                        .json
                        .then(|| json!({"line": number, "command": command, "output": output})),
                );
            }
            Err(refused) => {
                terminal.complain(format!("error: {}:{number}: {refused}\n", printable(name)));
                transcript.push(
                    json!({"line": number, "command": command, "error": refused.to_string()}),
                );
                exit = match refused {
                    Refused::Unmet(_) => Exit::Failure,
                    Refused::Error(Error::Limit(_)) => Exit::Limit,
                    _ => Exit::BadInput,
                };
            }
        }
        exit = if interrupt().load(Relaxed) { Exit::Interrupted } else { exit };
        if exit != Exit::Success {
            break;
        }
    }
    terminal.show("", &json!({"commands": transcript}))?;
    Ok(exit)
}

#[derive(Helper, Highlighter, Hinter, Validator)]
struct Words {
    commands: Vec<String>,
    names: Vec<String>,
}

impl rustyline::completion::Completer for Words {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let is_first = !line[..cursor].trim_start().contains(char::is_whitespace);
        let start = line[..cursor]
            .trim_end_matches(|it: char| {
                it.is_alphanumeric() || matches!(it, '_' | ':') || is_first && it == '-'
            })
            .len();
        let words = if is_first || line.starts_with("help") { &self.commands } else { &self.names };
        Ok((
            start,
            words.iter().filter(|word| word.starts_with(&line[start..cursor])).cloned().collect(),
        ))
    }
}

/// As in gdb, an empty line takes the last step again.
fn converse(debugger: &mut Debugger, terminal: &mut Terminal) -> Result<Exit, Error> {
    let unusable = |error: ReadlineError| Error::Input(format!("cannot use the terminal: {error}"));
    let config = rustyline::Config::builder()
        .auto_add_history(true)
        .completion_type(rustyline::CompletionType::List);
    let mut editor = Editor::<Words, rustyline::history::MemHistory>::with_history(
        config.build(),
        Default::default(),
    )
    .map_err(unusable)?;
    editor.set_helper(Some(Words { commands: debugger.commands(), names: debugger.names() }));
    terminal.print(debugger.position() + "type `help` for the commands\n")?;
    let mut last = String::new();
    loop {
        terminal.out.flush().map_err(Error::Output)?;
        let line = match editor.readline(PROMPT) {
            Ok(line) if Debugger::quits(&line) => return Ok(Exit::Success),
            Ok(line) if line.trim().is_empty() => last.clone(),
            Ok(line) => line,
            Err(ReadlineError::Eof) => return Ok(Exit::Success),
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => continue,
            Err(error) => return Err(unusable(error)),
        };
        interrupt().store(false, Relaxed);
        match debugger.execute(&line) {
            Ok(output) => terminal.print(output)?,
            Err(refused) => terminal.complain(format!("error: {refused}\n")),
        }
        last = if Debugger::repeats(&line) { line } else { String::new() };
    }
}
