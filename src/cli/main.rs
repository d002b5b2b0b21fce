//! The `ebb` command: a thin client of the library.

mod against;
mod args;
mod brief;
mod changes;
mod compile;
mod debug;
mod examples;
mod exit;
mod files;
mod format;
mod history;
mod hunt;
mod interrupt;
mod live;
mod outcomes;
mod progress;
mod prompt;
mod run;
mod search;
mod serve;
mod spool;
mod state;
mod terminal;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use ebbvm::Error;
use serde_json::json;

use args::{Cli, Command};
use exit::Exit;
use terminal::Terminal;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let mut terminal = Terminal::new(cli.json);
    let exit = execute_and_flush(cli.command, &mut terminal);
    let exit = exit.unwrap_or_else(|error| terminal.fail(&error));
    ExitCode::from(exit as u8)
}

fn execute_and_flush(command: Command, terminal: &mut Terminal) -> Result<Exit, Error> {
    let exit = execute(command, terminal)?;
    match terminal.out.flush() {
        // A reader that has gone away does not change how the command ended.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(exit),
    }
}

fn execute(command: Command, terminal: &mut Terminal) -> Result<Exit, Error> {
    match command {
        Command::Run(args) => run::run(&args, terminal),
        Command::Replay { recorded, probing } => run::replay(&recorded, &probing, terminal),
        Command::Roundtrip(args) => run::roundtrip(&args, terminal),
        Command::Back(args) => history::back(&args, terminal),
        Command::History(args) => history::history(&args, terminal),
        Command::Races(args) => search::races(&args, terminal),
        Command::Explore(args) => search::explore(&args, terminal),
        Command::Debug(args) => debug::debug(&args, terminal),
        Command::Dap => {
            ebbvm::debug_adapter(std::io::stdin(), &mut terminal.out)?;
            Ok(Exit::Success)
        }
        Command::Lsp { .. } => {
            let was_shut_down = ebbvm::language_server(std::io::stdin(), &mut terminal.out)?;
            Ok(if was_shut_down { Exit::Success } else { Exit::Failure })
        }
        Command::Fmt(args) => format::format(&args, terminal),
        Command::Watch { file, live } => live::watch(&file, &live, terminal),
        Command::Rerun { files, live } => live::rerun(&files, &live, terminal),
        Command::Serve(args) => serve::serve(&args, terminal),
        Command::Compile(args) => compile::compile(&args, terminal),
        Command::Check(source) => compile::check(&source, terminal),
        Command::Invert(source) => compile::invert(&source, terminal),
        Command::Examples { name } => examples::examples(name.as_deref(), terminal),
        Command::Completions { shell } => completions(shell, terminal),
    }
}

fn completions(shell: clap_complete::Shell, terminal: &mut Terminal) -> Result<Exit, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ebb", &mut script);
    let script = String::from_utf8_lossy(&script);
    terminal.show(&script, &json!({"script": script}))?;
    Ok(Exit::Success)
}
