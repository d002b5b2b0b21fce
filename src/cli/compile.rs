//! The commands that compile a program without running it: `compile`, `check` and `invert`.

use ebbvm::Error;
use serde_json::json;

use crate::args::{Compile, SourceArgs};
use crate::exit::Exit;
use crate::terminal::Terminal;

pub(crate) fn compile(args: &Compile, terminal: &mut Terminal) -> Result<Exit, Error> {
    let program = args.source.compile(terminal)?;
    let listing = if args.inverse { program.inverse_listing() } else { program.listing() };
    terminal.show(&listing, &listing)?;
    Ok(Exit::Success)
}

pub(crate) fn check(source: &SourceArgs, terminal: &mut Terminal) -> Result<Exit, Error> {
    let warnings = source.compile_quietly(terminal)?.warnings();
    terminal.report(&warnings);
    terminal.show("", &json!({"errors": [], "warnings": warnings}))?;
    Ok(Exit::Success)
}

pub(crate) fn invert(source: &SourceArgs, terminal: &mut Terminal) -> Result<Exit, Error> {
    let Some(inverse) = source.compile(terminal)?.inverse_source() else {
        let message = "only ROOPL++ has an inverse in source; try `ebb compile --inverse`";
        return Err(Error::Input(message.into()));
    };
    terminal.show(&inverse, &json!({"source": inverse}))?;
    Ok(Exit::Success)
}
