//! `--from`: reading the initial state from an earlier `--json` result.

use std::path::Path;

use ebbvm::internal::{read_capped, system};
use ebbvm::{CompileOptions, Error};
use ebbvm_compiler::{Source, printable};
use serde_json::Value;

use crate::files::{self, bad_file};
use crate::terminal::Terminal;

fn read_json(path: &Path) -> Result<Value, Error> {
    // Parsed, a file takes several times its size.
    let cap = system::default_memory() / 4;
    let content = read_capped(files::open(path)?, cap).map_err(|error| bad_file(path, error))?;
    if content.is_too_large {
        return Err(bad_file(path, format!("a state may have up to {} MiB", cap >> 20)));
    }
    // Some shells redirect output as UTF-16, which `Source` decodes.
    let source = Source::decode("", &content.bytes);
    serde_json::from_str(source.text()).map_err(|error| bad_file(path, error))
}

/// A result shows a reference as `<Class>` or `<array>`.
fn is_reference(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.starts_with('<'))
}

/// Adds the integers and integer arrays of the result at `path` to `options`.
pub(crate) fn start_from(
    path: &Path,
    mut options: CompileOptions,
    terminal: &mut Terminal,
) -> Result<CompileOptions, Error> {
    let result = read_json(path)?;
    let Some(vars) = result.get("vars").and_then(Value::as_object) else {
        let advice = "make it with `ebb run FILE --json`, from a run that finishes";
        return Err(bad_file(path, format!("it has no `vars`; {advice}")));
    };
    for (name, value) in vars {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        if items.iter().any(is_reference) {
            let name = printable(name);
            terminal.complain(format!(
                "warning: `{name}` holds references, which a result does not describe, \
                 so it starts as nil\n"
            ));
            continue;
        }
        let Some(numbers) = items.iter().map(Value::as_i64).collect::<Option<Vec<_>>>() else {
            let reason = format!("`{name}` is neither an integer nor an array of them");
            return Err(bad_file(path, reason));
        };
        options = if value.is_array() {
            options.set_array(name, numbers)
        } else {
            options.set(name, numbers[0])
        };
    }
    Ok(options)
}
