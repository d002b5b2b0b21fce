//! Reading the initial state from an earlier `--json` result.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use ebbvm::{CompileOptions, Error};
use ebbvm_compiler::{Source, printable};
use serde_json::Value;

use crate::args::is_stdin;
use crate::terminal::Terminal;

const MOST_BYTES: u64 = 1 << 30;

fn read(path: &Path) -> io::Result<Value> {
    let mut bytes = Vec::new();
    match is_stdin(path) {
        true => io::stdin().take(MOST_BYTES).read_to_end(&mut bytes),
        false => File::open(path)?.take(MOST_BYTES).read_to_end(&mut bytes),
    }?;
    // Some shells redirect output as UTF-16.
    Ok(serde_json::from_str(Source::decode("", &bytes).text())?)
}

pub(crate) fn start_from(
    path: &Path,
    mut options: CompileOptions,
    terminal: &mut Terminal,
) -> Result<CompileOptions, Error> {
    let refuse = |why: &dyn std::fmt::Display| Error::Input(format!("{}: {why}", path.display()));
    let state = read(path).map_err(|error| refuse(&error))?;
    let vars = state.get("vars").and_then(Value::as_object);
    let vars = vars.ok_or_else(|| {
        refuse(&"it has no `vars`; make it with `ebb run FILE --json`, from a run that finishes")
    })?;
    let is_reference = |value: &Value| value.as_str().is_some_and(|text| text.starts_with('<'));
    for (name, value) in vars {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        if items.iter().any(is_reference) {
            let note = format!(
                "warning: `{name}` holds references, which a result does not describe, so it starts as nil"
            );
            terminal.complain(printable(&note) + "\n");
            continue;
        }
        let numbers: Option<Vec<i64>> = items.iter().map(Value::as_i64).collect();
        let numbers = numbers.ok_or_else(|| {
            refuse(&format!("`{name}` is neither an integer nor an array of them"))
        })?;
        options = if value.is_array() {
            options.set_array(name, numbers)
        } else {
            options.set(name, numbers[0])
        };
    }
    Ok(options)
}
