//! Compiling a program together with the specification that `--against` names.

use std::path::Path;

use ebbvm::internal::{compile_with_declared, with_setting};
use ebbvm::{Error, Program};

use crate::args::{self, SourceArgs};
use crate::files;
use crate::terminal::Terminal;

/// Gives the program and its specification, which is a file or a setting for the same program.
pub(crate) fn compile(
    source: &SourceArgs,
    against: &Path,
    terminal: &mut Terminal,
) -> Result<[Program; 2], Error> {
    let setting = against.to_str().filter(|text| text.contains('=') && !against.exists());
    if let Some(setting) = setting {
        let (name, value) = args::assignment(setting)
            .map_err(|error| Error::Input(format!("--against: {error}")))?;
        let program = source.compile(terminal)?;
        let specification = with_setting(&program, &name, value)?;
        return Ok([program, specification]);
    }
    if files::is_stdin(against) && files::is_stdin(&source.file) {
        return Err(Error::Input(
            "only one of the two programs can come from standard input".into(),
        ));
    }
    let options = source.settings.options(terminal)?;
    let compile =
        |path: &Path| compile_with_declared(&files::name(path), files::open(path)?, &options);
    let (program, unknown) = compile(&source.file)?;
    let (specification, also_unknown) = compile(against)?;
    if let Some(name) = unknown.iter().find(|name| also_unknown.contains(name)) {
        return Err(Error::Input(format!(
            "--set: neither program has an outermost variable or constant `{name}`"
        )));
    }
    terminal.report(&program.probe_warnings());
    Ok([program, specification])
}
