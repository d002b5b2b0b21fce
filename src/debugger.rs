//! The step-back debugger: opening a session on a program or a recording, and what a session
//! needs from the library. The commands themselves are in `ebbvm_debugger::session`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use ebbvm_compiler::{Source, printable};
use ebbvm_debugger::session::{self, Host, Refusal, Session};
use ebbvm_explorer::races::{Key, Race};
use ebbvm_machine::Ending;
use ebbvm_machine::timeline::Timeline;

use crate::program::LateHits;
use crate::recording::{Recorder, scratch};
use crate::{Diagnostic, Error, Options, Program, Races, Recording, report};

/// The name of the text that the `probe` command is given.
const PROBE_NAME: &str = "probe";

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
pub struct Debugger<'a> {
    pub(crate) session: Session<'a>,
}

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

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Refused::Mistake(message) | Refused::Unmet(message) => f.write_str(&printable(message)),
            Refused::Error(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Refused {}

/// The end of the run at which a session opens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OpenAt {
    Start,
    End,
}

impl<'a> Debugger<'a> {
    pub(crate) fn new(
        timeline: Timeline<'a>,
        program: &'a Program,
        open_at: OpenAt,
    ) -> Result<Self, Error> {
        let host = Box::new(program);
        let session = Session::new(timeline, program.source(), host, open_at == OpenAt::Start);
        Ok(Debugger { session: session.map_err(Error::in_memory)? })
    }

    /// Carries out one line, and gives the text to show.
    pub fn execute(&mut self, line: &str) -> Result<String, Refused> {
        self.session.execute(line).map_err(|refusal| match refusal {
            Refusal::Mistake(message) => Refused::Mistake(message),
            Refusal::Unmet(message) => Refused::Unmet(message),
            Refusal::Machine(error) => Refused::Error(Error::in_memory(error)),
        })
    }

    /// A report of where the session stands, and why it stopped there.
    pub fn position(&mut self) -> String {
        self.session.report()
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

    /// The names that may appear in a command's argument, for completion.
    pub fn names(&self) -> Vec<String> {
        self.session.names().map(String::from).collect()
    }

    /// The numbers of the processes that are live now, such as `0.2`.
    pub fn processes(&self) -> Vec<String> {
        self.session.process_numbers()
    }
}

impl Program {
    /// Opens a session at the start of a run that has yet to happen. The seed of `options` is not
    /// used: to debug that run, record it.
    pub fn debug<'a, 'o: 'a>(&'a self, options: Options<'o>) -> Result<Debugger<'a>, Error> {
        let timeline = Timeline::live(options.machine(&self.bytecode), scratch());
        Debugger::new(timeline, self, OpenAt::Start)
    }
}

impl Recording {
    /// Opens a session at the end of the run, or at its failure.
    pub fn debug<'a, 'o: 'a>(&'a self, options: Options<'o>) -> Result<Debugger<'a>, Error> {
        Debugger::new(self.timeline(&options, scratch())?, self.program(), OpenAt::End)
    }
}

impl Host for &Program {
    fn save(&self, path: &Path, recorder: session::Recorder) -> Result<(), String> {
        let saved = Recorder::to_file(path).and_then(|file| file.record_with(self, recorder));
        saved.map(drop).map_err(|error| error.to_string())
    }

    fn weave(&self, text: &str) -> Result<session::Woven, String> {
        let probe = Source::new(PROBE_NAME, text);
        let woven = self.with_late_probes([probe], LateHits::Announced);
        let woven = woven.map_err(|error| match error {
            Error::Source(errors) => errors.iter().map(one_line).collect::<Vec<_>>().join("; "),
            error => error.to_string(),
        })?;
        let is_late = |warning: &&Diagnostic| warning.probe() == Some(PROBE_NAME);
        let warnings = woven.probe_warnings().iter().filter(is_late).map(one_line).collect();
        Ok(session::Woven { bytecode: woven.bytecode, warnings, scratch: scratch() })
    }

    fn ending(&self, ending: &Ending) -> Option<String> {
        report::message(ending)
    }

    fn compared_values(&self, ending: &Ending) -> Option<String> {
        report::compared_values(ending)
    }

    fn error(&self, error: ebbvm_machine::Error) -> String {
        Error::in_memory(error).to_string()
    }

    fn races(&self, races: BTreeMap<Key, Race>) -> String {
        Races::of_one_run(races, self).to_string()
    }
}

/// A diagnostic about the text of a `probe` command, on one line.
fn one_line(diagnostic: &Diagnostic) -> String {
    let help = diagnostic.help().map_or(String::new(), |help| format!(" ({help})"));
    format!("column {} of the probe: {}{help}", diagnostic.column(), diagnostic.message())
}
