//! The commands that go backward: `back` and `history`.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;

use ebbvm::{Error, Options, Recording, Store, Undone, Vars};
use serde::Serialize;
use serde_json::json;

use crate::Exit;
use crate::args::Recorded;
use crate::spool::Spool;
use crate::terminal::Terminal;

/// Runs backward for as long as `observer` succeeds.
fn observe(
    recording: &Recording,
    options: Options,
    mut observer: impl FnMut(Undone) -> Result<(), Error>,
) -> Result<Vars, Error> {
    let mut seen = Ok(());
    let vars = recording.back_with(options, |undone| {
        seen = observer(undone);
        if seen.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    seen.and(vars)
}

/// Runs backward, and prints each store as it is undone.
pub(crate) fn undo_stores(
    recording: &Recording,
    options: Options,
    terminal: &mut Terminal,
) -> Result<Vars, Error> {
    let mut separator = "";
    observe(recording, options, |undone| {
        let Some(store) = undone.store() else { return Ok(()) };
        if terminal.json {
            terminal.print(std::mem::replace(&mut separator, ","))?;
            return terminal.print_json(&store);
        }
        let Store { process, path, variable, old, new, line, .. } = store;
        let change = format!("{variable}: {new} -> {old}");
        terminal.print(format_args!("undo {change:<24} line {line:<4} {process}.{path}\n"))
    })
}

pub(crate) fn back(args: &Recorded, steps: bool, terminal: &mut Terminal) -> Result<Exit, Error> {
    let (recording, options) = (args.open()?, args.resources.options());
    if !(steps && terminal.json) {
        let vars = if steps {
            undo_stores(&recording, options, terminal)
        } else {
            recording.back(options)
        }?;
        #[derive(Serialize)]
        struct Restored<'a> {
            restored: bool,
            vars: &'a Vars,
        }
        terminal.show(&vars, &Restored { restored: true, vars: &vars })?;
        return Ok(Exit::Success);
    }
    // There may be more steps than fit in memory, so the document is written as they come.
    terminal.documented = true;
    terminal.print(r#"{"steps":["#)?;
    let vars = undo_stores(&recording, options, terminal);
    match &vars {
        Ok(vars) => terminal
            .print(r#"],"restored":true,"vars":"#)
            .and_then(|()| terminal.print_json(vars))?,
        Err(error) => {
            let errors = json!([{"message": error.to_string()}]);
            terminal.print(format_args!(r#"],"restored":false,"errors":{errors}"#))?;
        }
    }
    terminal.print("}\n")?;
    vars.map(|_| Exit::Success)
}

pub(crate) fn history(args: &Recorded, terminal: &mut Terminal) -> Result<Exit, Error> {
    let json = terminal.json;
    let [mut values, mut labels, mut freed] = [(); 3].map(|()| Spool::new());
    observe(&args.open()?, args.resources.options(), |undone| {
        if let Some(it) = undone.store() {
            values.push(row(json, &it, &it.old, &it.process, &it.path))
        } else if let Some(it) = undone.label() {
            labels.push(row(json, &it, &it.address, &it.process, &it.path))
        } else if let Some(it) = undone.freed() {
            freed.push(row(json, &it, &it.value, &it.process, &it.path))
        } else {
            Ok(())
        }
        .map_err(|error| Error::Input(format!("cannot write a temporary file: {error}")))
    })?;
    terminal.documented = true;
    let headings = match json {
        true => [r#"{"values":["#, r#"],"labels":["#, r#"],"freed":["#],
        // A script can take the value stack as the lines up to the first empty one.
        false => {
            [if io::stdout().is_terminal() { "values:\n" } else { "" }, "\nlabels:\n", "\nfreed:\n"]
        }
    };
    for (heading, spool) in headings.into_iter().zip([values, labels, freed]) {
        terminal.print(heading)?;
        spool.unwind(if json { "," } else { "" }, &mut terminal.out).map_err(Error::Output)?;
    }
    terminal.print(if json { "]}\n" } else { "" })?;
    Ok(Exit::Success)
}

fn row(
    json: bool,
    entry: &impl Serialize,
    value: &dyn Display,
    process: &str,
    path: &str,
) -> String {
    match json {
        true => serde_json::to_string(entry).expect("an entry has only strings for keys"),
        false => format!("{value} {process}.{path}\n"),
    }
}
