//! `ebb debug`: the debugger under a script, or at a prompt.

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use ebbvm::internal::{Debuggee, read_capped};
use ebbvm::{Debugger, Error, Refused};
use ebbvm_compiler::{Source, printable};
use serde_json::json;

use crate::args;
use crate::exit::Exit;
use crate::files::{self, STDIN_NAME, bad_file, is_stdin};
use crate::interrupt::interrupt;
use crate::prompt::{self, PROMPT};
use crate::terminal::Terminal;

const MOST_SCRIPT_BYTES: u64 = 16 << 20;

pub(crate) fn debug(args: &args::Debug, terminal: &mut Terminal) -> Result<Exit, Error> {
    let script_path = args.script.as_deref().filter(|path| !is_stdin(path));
    if script_path.is_none() && is_stdin(&args.source.file) {
        return Err(Error::Input(
            "standard input cannot hold both the program and the commands: use --script".into(),
        ));
    }
    files::protect(script_path.unwrap_or(Path::new("-")));
    let script = script_path.map(read_script).transpose()?;
    let subject = args.source.open(&args.limits, terminal)?;
    let debuggee = Debuggee::new(subject, args.seed);
    let mut debugger = debuggee.debug(args.limits.options(None))?;
    if let Some(script) = script {
        run_script(&mut debugger, script.name(), lines_of(&script), terminal)
    } else if io::stdin().is_terminal() && !terminal.json {
        prompt::interact(&mut debugger, terminal)?;
        Ok(Exit::Success)
    } else {
        run_script(&mut debugger, STDIN_NAME, piped_lines(), terminal)
    }
}

fn read_script(path: &Path) -> Result<Source, Error> {
    let content = read_capped(files::open(path)?, MOST_SCRIPT_BYTES)
        .map_err(|error| bad_file(path, error))?;
    if content.is_too_large {
        return Err(bad_file(path, "a script may have up to 16 MiB"));
    }
    Ok(Source::decode(&files::name(path), &content.bytes))
}

fn lines_of(script: &Source) -> Vec<String> {
    script.text().lines().map(String::from).collect()
}

/// The lines of standard input. They are read one at a time, since whoever writes them may wait
/// for each answer. Only UTF-16 is read whole, because it cannot be split at a byte.
fn piped_lines() -> impl Iterator<Item = String> {
    let mut input = io::stdin().lock();
    // UTF-16 starts with a byte-order mark, or has a zero in its first character.
    let is_utf16 =
        input.fill_buf().is_ok_and(|start| matches!(start, [0xff | 0xfe | 0, ..] | [_, 0, ..]));
    let next_lines = move || {
        let mut bytes = Vec::new();
        let length = if is_utf16 {
            input.read_to_end(&mut bytes).ok()?
        } else {
            input.read_until(b'\n', &mut bytes).ok()?
        };
        if length == 0 {
            return None;
        }
        Some(lines_of(&Source::decode("", &bytes)))
    };
    std::iter::from_fn(next_lines).flatten()
}

/// Runs a script up to its first refusal. Each command is echoed in front of its answer.
fn run_script(
    debugger: &mut Debugger,
    name: &str,
    lines: impl IntoIterator<Item = String>,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    let mut exit = Exit::Success;
    let mut transcript = Vec::new();
    echo(terminal, &debugger.position())?;
    for (number, line) in (1u64..).zip(lines) {
        if Debugger::quits(&line) {
            break;
        }
        let command = line.trim();
        if command.is_empty() || command.starts_with('#') {
            continue;
        }
        echo(terminal, &format!("{PROMPT}{}\n", printable(command)))?;
        match debugger.execute(command) {
            Ok(output) if terminal.json => {
                transcript.push(json!({"line": number, "command": command, "output": output}));
            }
            Ok(output) => echo(terminal, &output)?,
            Err(refused) => {
                let error = refused.to_string();
                terminal.complain(format!("error: {}:{number}: {error}\n", printable(name)));
                transcript.push(json!({"line": number, "command": command, "error": error}));
                exit = match refused {
                    Refused::Unmet(_) => Exit::Failure,
                    Refused::Error(Error::Limit(_)) => Exit::Limit,
                    _ => Exit::BadInput,
                };
            }
        }
        if interrupt().load(Relaxed) {
            exit = Exit::Interrupted;
        }
        if exit != Exit::Success {
            break;
        }
    }
    terminal.show("", &json!({"commands": transcript}))?;
    Ok(exit)
}

/// Prints at once, unless standard output is for the JSON transcript.
fn echo(terminal: &mut Terminal, text: &str) -> Result<(), Error> {
    if terminal.json {
        return Ok(());
    }
    terminal.print(text)?;
    terminal.flush()
}
