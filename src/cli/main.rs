//! The `ebb` command: a thin client of the library.

mod args;
mod history;
mod run;
mod spool;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use ebbvm::{Diagnostic, Error};
use serde_json::json;

use args::{Cli, Command};
use terminal::Terminal;

/// The exit codes.
#[derive(Clone, Copy, PartialEq, Eq)]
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
    let result = execute(cli.command, &mut terminal)
        .and_then(|exit| terminal.out.flush().map(|()| exit).map_err(Error::Output));
    ExitCode::from(result.unwrap_or_else(|error| terminal.fail(&error)) as u8)
}

fn execute(command: Command, terminal: &mut Terminal) -> Result<Exit, Error> {
    match command {
        Command::Run(args) => run::run(&args, terminal),
        Command::Replay(args) => run::replay(&args, terminal),
        Command::Roundtrip(args) => run::roundtrip(&args, terminal),
        Command::Back { recorded, steps } => history::back(&recorded, steps, terminal),
        Command::History(recorded) => history::history(&recorded, terminal),
        Command::Compile { source, inverse } => {
            let program = source.compile()?;
            let listing = if inverse { program.inverse_listing() } else { program.listing() };
            terminal.show(&listing, &listing)?;
            Ok(Exit::Success)
        }
        Command::Check(source) => {
            source.compile()?;
            let none: [Diagnostic; 0] = [];
            terminal.show("", &json!({"errors": none, "warnings": none}))?;
            Ok(Exit::Success)
        }
    }
}
