//! The debug adapter's entry: turning an editor's `launch` request into a debugger's session.
//! The protocol itself is spoken by `ebbvm_debugger::dap`.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use ebbvm_debugger::dap::Connection;
use serde_json::Value;

use crate::debuggee::Debuggee;
use crate::internal::{protect, system};
use crate::subject::{Subject, SubjectReader};
use crate::{CompileOptions, Error, Options, Program, Recording};

/// Speaks the Debug Adapter Protocol until the client disconnects or the input ends.
pub fn debug_adapter(
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
) -> Result<(), Error> {
    Connection::new(input, output)
        .and_then(serve)
        .map_err(|error| Error::Input(format!("the debug adapter lost its client: {error}")))
}

/// Refuses launches until one succeeds, and serves that one.
fn serve(mut connection: Connection) -> io::Result<()> {
    let pauses = connection.pauses();
    while let Some(launch) = connection.await_launch()? {
        let options = system::defaults().interrupt(&pauses.flag);
        match launch_and_serve(&mut connection, &launch, options) {
            Ok(served) => return served,
            Err(error) => connection.refuse(&launch, error.to_string())?,
        }
    }
    Ok(())
}

/// The outer error means that the launch failed, and the inner one that the client was lost.
fn launch_and_serve(
    connection: &mut Connection,
    launch: &Value,
    options: Options,
) -> Result<io::Result<()>, Error> {
    let arguments = &launch["arguments"];
    let Some(program) = arguments["program"].as_str() else {
        let message = "`launch` needs a `program`: a source file or a recording";
        return Err(Error::Input(message.into()));
    };
    let path = Path::new(arguments["cwd"].as_str().unwrap_or_default()).join(program);
    protect(&path);
    let subject = SubjectReader::from_path(&path)?.read(|| compile_options(arguments))?;
    let source_file = match &subject {
        Subject::Program(_) => Some(path),
        Subject::Recording(recording) => find_source_file(recording, &path),
    };
    let source_file = source_file
        .and_then(|file| std::path::absolute(file).ok())
        .map(|file| file.to_string_lossy().into_owned());
    let debuggee = Debuggee::new(subject, arguments["seed"].as_u64(), options.without_output())?;
    let debugger = debuggee.debug(options.without_output())?;
    Ok(connection.serve(launch, debugger.session, source_file))
}

fn compile_options(arguments: &Value) -> Result<CompileOptions, Error> {
    let mut options = CompileOptions::new()
        .library(arguments["library"] == true)
        .strict(arguments["strict"] == true);
    for (name, value) in arguments["set"].as_object().into_iter().flatten() {
        let Some(value) = value.as_i64() else {
            return Err(Error::Input(format!("`set` needs an integer for `{name}`")));
        };
        options = options.set(name, value);
    }
    Ok(options)
}

/// The file that the recording at `path` was made from, if it is still there and unchanged.
/// Without one, the editor is sent the text that the recording holds.
fn find_source_file(recording: &Recording, path: &Path) -> Option<PathBuf> {
    let source = recording.program().source();
    let is_unchanged = |file: &PathBuf| {
        Program::open(file, &CompileOptions::new().library(true))
            .is_ok_and(|program| program.source().text() == source.text())
    };
    let candidates = [path.with_file_name(source.name()), source.name().into()];
    candidates.into_iter().filter(|file| file.is_file()).find(is_unchanged)
}
