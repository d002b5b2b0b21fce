//! The step-back debugger.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::Path;

use ebbvm_compiler::{Source, printable};
use ebbvm_debugger::dap::Connection;
use ebbvm_debugger::session::{self, Host, Refusal, Session};
use ebbvm_explorer::races::{Key, Race};
use ebbvm_machine::Ending;
use ebbvm_machine::timeline::Timeline;

use crate::recording::{Recorder, scratch};
use crate::{CompileOptions, Diagnostic, Error, Options, Program, Races, Recording, report};

/// A session that takes the commands of `ebb debug`.
///
/// ```
/// use ebbvm::{Options, Program};
///
/// let (_, recording) = Program::compile("a.par", "var x; x = 1; x = 2")?.record(Options::new())?;
/// let mut debugger = recording.debug(Options::new())?;
/// debugger.execute("reverse-stepi").unwrap();
/// assert_eq!(debugger.execute("print x").unwrap(), "x = 1\n");
/// # Ok::<(), ebbvm::Error>(())
/// ```
pub struct Debugger<'a>(Session<'a>);

/// Why a command did not succeed. The session can go on after any of these.
#[derive(Debug)]
#[non_exhaustive]
pub enum Refused {
    /// The command is wrong, or does not apply here.
    Mistake(String),
    /// An `expect` does not hold.
    Unmet(String),
    /// It was interrupted, reached a limit, or found the recording damaged.
    Error(Error),
}

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Refused::Mistake(message) | Refused::Unmet(message) => f.write_str(&printable(message)),
            Refused::Error(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Refused {}

/// A message about the text of a command, on one line.
fn brief(diagnostic: &Diagnostic) -> String {
    let help = diagnostic.help().map_or(String::new(), |help| format!(" ({help})"));
    format!("column {} of the probe: {}{help}", diagnostic.column(), diagnostic.message())
}

impl Host for &Program {
    fn save(&self, path: &Path, recorder: session::Recorder) -> Result<(), String> {
        Recorder::to_file(path)
            .and_then(|it| it.record_with(self, recorder))
            .map(drop)
            .map_err(|error| error.to_string())
    }

    fn weave(&self, text: &str) -> Result<session::Woven, String> {
        let late = [Source::new("probe", text)].into_iter();
        let woven = self.with_late_probes(late, true).map_err(|error| match error {
            Error::Source(errors) => errors.iter().map(brief).collect::<Vec<_>>().join("; "),
            error => error.to_string(),
        })?;
        let is_late = |warning: &&Diagnostic| warning.probe() == Some("probe");
        let warnings = woven.probe_warnings().iter().filter(is_late).map(brief).collect();
        Ok(session::Woven { bytecode: woven.bytecode, warnings, scratch: scratch() })
    }

    fn ending(&self, ending: &Ending) -> Option<String> {
        report::message(ending)
    }

    fn error(&self, error: ebbvm_machine::Error) -> String {
        Error::in_memory(error).to_string()
    }

    fn races(&self, races: BTreeMap<Key, Race>) -> String {
        Races::of_one_run(races, self).to_string()
    }
}

pub(crate) fn session<'a>(
    timeline: Timeline<'a>,
    program: &'a Program,
    at_start: bool,
) -> Result<Session<'a>, Error> {
    Session::new(timeline, program.source(), Box::new(program), at_start).map_err(Error::in_memory)
}

impl<'a> Debugger<'a> {
    fn new(timeline: Timeline<'a>, program: &'a Program, at_start: bool) -> Result<Self, Error> {
        session(timeline, program, at_start).map(Debugger)
    }

    /// Carries out one line, and gives the text to show.
    pub fn execute(&mut self, line: &str) -> Result<String, Refused> {
        self.0.execute(line).map_err(|refusal| match refusal {
            Refusal::Mistake(message) => Refused::Mistake(message),
            Refusal::Unmet(message) => Refused::Unmet(message),
            Refusal::Machine(error) => Refused::Error(Error::in_memory(error)),
        })
    }

    /// Why the session stands where it does, and where that is.
    pub fn position(&mut self) -> String {
        self.0.report()
    }

    /// Whether a line asks to end the session, which is up to the caller.
    pub fn quits(line: &str) -> bool {
        Session::quits(line)
    }

    /// Whether a line is a move that an empty line at a prompt should take again.
    pub fn repeats(line: &str) -> bool {
        Session::repeats(line)
    }

    /// The names of the commands.
    pub fn commands(&self) -> Vec<String> {
        Session::commands().map(String::from).collect()
    }

    /// The names that a command's argument may have in it.
    pub fn names(&self) -> Vec<String> {
        self.0.names().map(String::from).collect()
    }
}

impl Program {
    /// Opens a session at the start of a run that has yet to happen. The seed of `options` is not
    /// used: to debug that run, record it.
    pub fn debug<'a, 'o: 'a>(&'a self, options: Options<'o>) -> Result<Debugger<'a>, Error> {
        Debugger::new(Timeline::live(options.machine(&self.bytecode), scratch()), self, true)
    }
}

impl Recording {
    /// Opens a session at the end of the run, or at its failure.
    pub fn debug<'a, 'o: 'a>(&'a self, options: Options<'o>) -> Result<Debugger<'a>, Error> {
        Debugger::new(self.timeline(&options, scratch())?, self.program(), false)
    }
}

/// Speaks the Debug Adapter Protocol until the client disconnects or the input ends.
pub fn debug_adapter(
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
) -> Result<(), Error> {
    let serve = || -> io::Result<()> {
        let mut connection = Connection::new(input, output)?;
        let pauses = connection.pauses();
        while let Some(launch) = connection.await_launch()? {
            match launch_and_serve(&mut connection, &launch, Options::new().interrupt(&pauses.flag))
            {
                Ok(served) => return served,
                Err(error) => connection.refuse(&launch, error.to_string())?,
            }
        }
        Ok(())
    };
    serve().map_err(|error| Error::Input(format!("the debug adapter lost its client: {error}")))
}

fn launch_and_serve(
    connection: &mut Connection,
    launch: &serde_json::Value,
    options: Options,
) -> Result<io::Result<()>, Error> {
    let arguments = &launch["arguments"];
    let path = arguments["program"]
        .as_str()
        .ok_or(Error::Input("`launch` needs a `program`: a source file or a recording".into()))?;
    let path = Path::new(arguments["cwd"].as_str().unwrap_or_default()).join(path);
    let mut start = Vec::new();
    std::fs::File::open(&path)
        .and_then(|file| file.take(8).read_to_end(&mut start))
        .map_err(Error::file(&path))?;
    let (program, recording);
    let (debugger, file) = if Recording::is_recording(&start) {
        recording = Recording::open(&path)?;
        // The file that was run will do only if it has not changed since.
        let source = recording.program().source();
        let is_same = |file: &_| {
            Program::open(file, &CompileOptions::new().library(true))
                .is_ok_and(|it| it.source().text() == source.text())
        };
        let files = [path.with_file_name(source.name()), source.name().into()];
        (
            recording.debug(options.without_output())?,
            files.into_iter().filter(|file| file.is_file()).find(is_same),
        )
    } else {
        let mut settings = CompileOptions::new()
            .library(arguments["library"] == true)
            .strict(arguments["strict"] == true);
        for (name, value) in arguments["set"].as_object().into_iter().flatten() {
            settings = settings.set(
                name,
                value
                    .as_i64()
                    .ok_or_else(|| Error::Input(format!("`set` needs an integer for `{name}`")))?,
            );
        }
        program = Program::open(&path, &settings)?;
        let debugger = match arguments["seed"].as_u64() {
            Some(seed) => {
                recording =
                    program.record(options.without_output().seed(seed).output(&mut io::sink()))?.1;
                Debugger::new(recording.timeline(&options, scratch())?, &program, true)?
            }
            None => program.debug(options.without_output())?,
        };
        (debugger, Some(path))
    };
    let file = file
        .and_then(|file| std::path::absolute(file).ok())
        .map(|file| file.to_string_lossy().into());
    Ok(connection.serve(launch, debugger.0, file))
}
