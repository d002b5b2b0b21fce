//! The commands that go backward: `back` and `history`.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;

use ebbvm::{Boundary, Choice, Error, Operation, Options, Recording, Store, Undone, Vars};
use serde::Serialize;
use serde_json::json;

use crate::args::{Back, RecordingArgs};
use crate::exit::Exit;
use crate::spool::Spool;
use crate::terminal::Terminal;

/// The JSON document of `back`.
#[derive(Serialize)]
struct Restored<'a> {
    restored: bool,
    vars: &'a Vars,
}

/// Runs backward for as long as `observer` succeeds.
fn observe(
    recording: &Recording,
    options: Options,
    mut observer: impl FnMut(Undone) -> Result<(), Error>,
) -> Result<Vars, Error> {
    let mut observed = Ok(());
    let vars = recording.back_with(options, |undone| {
        observed = observer(undone);
        if observed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    observed.and(vars)
}

/// An entry that `--steps` lists.
#[derive(Serialize)]
#[serde(untagged)]
enum Step {
    Store(Store),
    Choice(Choice),
    Boundary(Boundary),
    Operation(Operation),
}

/// Such as `Channel#1: send 5`.
fn describe(entry: &Operation) -> String {
    let mut text = format!("{}: {}", entry.subject, entry.operation);
    if let Some(value) = &entry.value {
        text += &format!(" {value}");
    }
    if let Some(process) = &entry.woken {
        text += &format!(" wakes process {process}");
    }
    text
}

impl Step {
    fn of(undone: &Undone) -> Option<Step> {
        let store = undone.store().map(Step::Store);
        store
            .or_else(|| undone.choice().map(Step::Choice))
            .or_else(|| undone.boundary().map(Step::Boundary))
            .or_else(|| undone.operation().map(Step::Operation))
    }

    fn row(&self) -> String {
        let (what, line, process, path) = match self {
            Step::Store(Store { process, path, variable, old, new, line, .. }) => {
                (format!("{variable}: {new} -> {old}"), line, process, path)
            }
            Step::Choice(Choice { process, path, choice, line, .. }) => {
                (format!("the choice of {choice}"), line, process, path)
            }
            Step::Boundary(Boundary { process, path, block, end, line, .. }) => {
                let side = if *end { "end" } else { "start" };
                (format!("the {side} of {block}"), line, process, path)
            }
            Step::Operation(entry) => (describe(entry), &entry.line, &entry.process, &entry.path),
        };
        format!("undo {what:<24} line {line:<4} {process}.{path}\n")
    }
}

/// Runs backward, and prints each step as it is undone: as a line, or as an item of a JSON list.
pub(crate) fn undo_steps(
    recording: &Recording,
    options: Options,
    terminal: &mut Terminal,
) -> Result<Vars, Error> {
    let mut separator = "";
    observe(recording, options, |undone| {
        let Some(step) = Step::of(&undone) else { return Ok(()) };
        if terminal.json {
            terminal.print(separator)?;
            separator = ",";
            return terminal.print_json(&step);
        }
        terminal.print(step.row())
    })
}

pub(crate) fn back(args: &Back, terminal: &mut Terminal) -> Result<Exit, Error> {
    let recording = args.recorded.prepare()?;
    let options = args.recorded.resources.options();
    if args.steps && terminal.json {
        return back_with_json_steps(&recording, options, terminal);
    }
    let vars = if args.steps {
        undo_steps(&recording, options, terminal)?
    } else {
        recording.back(options)?
    };
    terminal.show(&vars, &Restored { restored: true, vars: &vars })?;
    Ok(Exit::Success)
}

/// There may be more stores than fit in memory, so this document is written as they come.
fn back_with_json_steps(
    recording: &Recording,
    options: Options,
    terminal: &mut Terminal,
) -> Result<Exit, Error> {
    terminal.has_begun_document = true;
    terminal.print(r#"{"steps":["#)?;
    let vars = undo_steps(recording, options, terminal);
    match &vars {
        Ok(vars) => {
            terminal.print(r#"],"restored":true,"vars":"#)?;
            terminal.print_json(vars)?;
        }
        Err(error) => {
            let errors = json!([{"message": error.to_string()}]);
            terminal.print(format_args!(r#"],"restored":false,"errors":{errors}"#))?;
        }
    }
    terminal.print("}\n")?;
    vars.map(|_| Exit::Success)
}

/// How `history` writes its lists.
#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    Json,
}

impl Format {
    fn row(self, entry: &impl Serialize, value: &dyn Display, process: &str, path: &str) -> String {
        match self {
            Format::Text => format!("{value} {process}.{path}\n"),
            Format::Json => serde_json::to_string(entry).expect("an entry has only string keys"),
        }
    }

    fn separator(self) -> &'static str {
        match self {
            Format::Text => "",
            Format::Json => ",",
        }
    }

    /// What comes before the list with this name. The first is that of the values.
    fn heading(self, name: &str) -> String {
        match (self, name) {
            (Format::Json, "values") => r#"{"values":["#.into(),
            (Format::Json, _) => format!(r#"],"{name}":["#),
            (Format::Text, "values") if io::stdout().is_terminal() => "values:\n".into(),
            // A script can take the value stack as the lines up to the first empty one.
            (Format::Text, "values") => String::new(),
            (Format::Text, _) => format!("\n{name}:\n"),
        }
    }
}

pub(crate) fn history(args: &RecordingArgs, terminal: &mut Terminal) -> Result<Exit, Error> {
    let format = if terminal.json { Format::Json } else { Format::Text };
    let mut values = Spool::new();
    let mut labels = Spool::new();
    let mut freed = Spool::new();
    // These lists are shown only for a run that has some.
    let mut choices = None;
    let mut blocks = None;
    let mut operations = None;
    observe(&args.prepare()?, args.resources.options(), |undone| {
        let pushed = if let Some(store) = undone.store() {
            values.push(format.row(&store, &store.old, &store.process, &store.path))
        } else if let Some(label) = undone.label() {
            labels.push(format.row(&label, &label.address, &label.process, &label.path))
        } else if let Some(entry) = undone.freed() {
            freed.push(format.row(&entry, &entry.value, &entry.process, &entry.path))
        } else if let Some(entry) = undone.choice() {
            let row = format.row(&entry, &entry.choice, &entry.process, &entry.path);
            choices.get_or_insert_with(Spool::new).push(row)
        } else if let Some(start) = undone.boundary().filter(|boundary| !boundary.end) {
            let row = format.row(&start, &start.block, &start.process, &start.path);
            blocks.get_or_insert_with(Spool::new).push(row)
        } else if let Some(entry) = undone.operation() {
            let row = format.row(&entry, &describe(&entry), &entry.process, &entry.path);
            operations.get_or_insert_with(Spool::new).push(row)
        } else {
            Ok(())
        };
        pushed.map_err(|error| Error::Input(format!("cannot write a temporary file: {error}")))
    })?;
    terminal.has_begun_document = true;
    let lists = [
        ("values", Some(values)),
        ("labels", Some(labels)),
        ("freed", Some(freed)),
        ("choices", choices),
        ("blocks", blocks),
        ("operations", operations),
    ];
    for (name, spool) in lists {
        let Some(spool) = spool else { continue };
        terminal.print(format.heading(name))?;
        spool.write_reversed(format.separator(), &mut terminal.out).map_err(Error::Output)?;
    }
    if format == Format::Json {
        terminal.print("]}\n")?;
    }
    Ok(Exit::Success)
}
