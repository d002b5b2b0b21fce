//! The debug adapter's entry: turning an editor's `launch` request into a debugger's session.
//! The protocol itself is spoken by `ebbvm_debugger::dap`.

mod arguments;

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use ebbvm_debugger::dap::{Connection, Launch};
use indicatif::HumanCount;
use serde_json::Value;

use crate::debuggee::Debuggee;
use crate::internal::protect;
use crate::subject::{Subject, SubjectReader};
use crate::{CompileOptions, Error, Found, Options, Program, Recording, Search};
use arguments::Arguments;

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
    while let Some(request) = connection.await_launch()? {
        match launch_and_serve(&mut connection, &request) {
            Ok(served) => return served,
            Err(error) => connection.refuse(&request, error.to_string())?,
        }
    }
    Ok(())
}

/// The outer error means that the launch failed, and the inner one that the client was lost.
fn launch_and_serve(connection: &mut Connection, request: &Value) -> Result<io::Result<()>, Error> {
    let arguments = Arguments(&request["arguments"]);
    let interrupts = connection.interrupts();
    let options = arguments.limits()?.interrupt(&interrupts.pause);
    let path = arguments.program()?;
    protect(&path);
    let mut subject = SubjectReader::from_path(&path)?.read(|| arguments.compile_options())?;
    let source_file = match &subject {
        Subject::Program(_) => Some(path),
        Subject::Recording(recording) => find_source_file(recording, &path),
    };
    let mut launch = Launch {
        path: source_file.and_then(|file| std::path::absolute(file).ok()),
        stop_on_entry: arguments.flag("stopOnEntry")?,
        no_debug: arguments.flag("noDebug")?,
        greeting: String::new(),
    };
    let mut has_found_failure = false;
    if let (true, Subject::Program(program)) = (arguments.flag("explore")?, &subject) {
        // A client that has gone shows when the session is served.
        let _ = connection.say("searching all schedules for a failure\n");
        match find_failure(program, arguments.count("maxStates")?, options.without_output())? {
            Ok(recording) => {
                subject = Subject::Recording(Box::new(recording));
                has_found_failure = true;
            }
            Err(verdict) => {
                launch.greeting = verdict;
                launch.stop_on_entry = true;
            }
        }
    }
    let debuggee = Debuggee::new(subject, arguments.count("seed")?);
    let for_moves = options.without_output().interrupt(&interrupts.travel);
    let mut debugger = debuggee.debug_in_slices(for_moves, Some(&interrupts.pause))?;
    debugger.session.folder = arguments.folder()?;
    if has_found_failure {
        launch.greeting = debugger.execute("why").unwrap_or_default();
    }
    Ok(connection.serve(request, debugger.session, launch))
}

/// A failing run, or else the verdict of the search.
fn find_failure(
    program: &Program,
    max_states: Option<u64>,
    options: Options,
) -> Result<Result<Recording, String>, Error> {
    let search = Search::new().first(true);
    let search = if let Some(states) = max_states { search.max_states(states) } else { search };
    let exploration = program.explore(search, options);
    if let Some(failure) = exploration.outcomes().find(Found::is_failure) {
        return Ok(Ok(failure.simplified().recording()?));
    }
    let states = HumanCount(exploration.covered());
    Ok(Err(match exploration.gap() {
        None => format!("complete: no schedule fails (states covered: {states})\n"),
        Some(gap) => format!("incomplete: no failure so far (states covered: {states}; {gap})\n"),
    }))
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
