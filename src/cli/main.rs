//! The `ebb` command: a thin client of the library.

mod args;
mod changes;
mod debug;
mod history;
mod live;
mod run;
mod search;
mod serve;
mod spool;
mod state;
mod system;
mod terminal;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use ebbvm::Error;
use serde_json::json;

use args::{Cli, Command};
use terminal::Terminal;

/// The exit codes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Success = 0,
    Failure = 1,
    BadInput = 2,
    Limit = 3,
    Interrupted = 130,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let mut terminal = Terminal::new(cli.json);
    let result = execute(cli.command, &mut terminal).and_then(|exit| match terminal.out.flush() {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(exit),
    });
    ExitCode::from(result.unwrap_or_else(|error| terminal.fail(&error)) as u8)
}

fn execute(command: Command, terminal: &mut Terminal) -> Result<Exit, Error> {
    match command {
        Command::Run(args) => run::run(&args, terminal),
        Command::Replay { recorded, probing } => run::replay(&recorded, &probing, terminal),
        Command::Roundtrip(args) => run::roundtrip(&args, terminal),
        Command::Races(args) => search::races(&args, terminal),
        Command::Explore(args) => search::explore(&args, terminal),
        Command::Debug(args) => debug::debug(&args, terminal),
        Command::Watch { file, live } => live::watch(&file, &live, terminal),
        Command::Rerun { files, live } => live::rerun(&files, &live, terminal),
        Command::Serve(args) => serve::serve(&args, terminal),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ebb", &mut script);
            let script = String::from_utf8_lossy(&script);
            terminal.show(&script, &json!({"script": script})).map(|()| Exit::Success)
        }
        Command::Dap => {
            ebbvm::debug_adapter(std::io::stdin(), &mut terminal.out).map(|()| Exit::Success)
        }
        Command::Back { recorded, steps } => history::back(&recorded, steps, terminal),
        Command::History(recorded) => history::history(&recorded, terminal),
        Command::Compile { source, inverse } => {
            let program = source.compile(terminal)?;
            let listing = if inverse { program.inverse_listing() } else { program.listing() };
            terminal.show(&listing, &listing)?;
            Ok(Exit::Success)
        }
        Command::Check(source) => {
            let warnings = source.compile_quietly(terminal)?.warnings();
            terminal.report(&warnings);
            terminal.show("", &json!({"errors": [], "warnings": warnings}))?;
            Ok(Exit::Success)
        }
        Command::Invert(source) => {
            let only_roopl = "only ROOPL++ has an inverse in source; try `ebb compile --inverse`";
            let inverse = source
                .compile(terminal)?
                .inverse_source()
                .ok_or(Error::Input(only_roopl.into()))?;
            terminal.show(&inverse, &json!({"source": inverse}))?;
            Ok(Exit::Success)
        }
    }
}
