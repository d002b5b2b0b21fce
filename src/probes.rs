//! Probes: advice that is woven into a program without editing it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ebbvm_compiler::Source;
use serde::{Deserialize, Serialize};

use crate::{Diagnostic, Error, Options, Outcome, Program, Recording};

/// Far more than anyone writes, and far less than a wrong file may have.
const MOST_BYTES: u64 = 1 << 20;

/// Some texts in the language of probes. They see one another's variables.
///
/// ```
/// use ebbvm::{Options, Probes, Program};
///
/// let (_, recording) = Program::compile("a.par", "var x; x = 1; x = 5")?.record(Options::new())?;
/// let probes = Probes::new().text("trace", "on write x do print($old, $new) od");
/// assert_eq!(recording.probe(&probes)?.replay(Options::new())?.output(), "0 1\n1 5\n");
/// # Ok::<(), ebbvm::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Probes(pub(crate) Vec<Text>);

/// Recordings store this, so its serialized form stays.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Text {
    name: String,
    text: String,
    /// As it was read from a file, which knows of bytes that could not be decoded.
    #[serde(skip)]
    decoded: Option<Source>,
}

impl Text {
    pub(crate) fn source(&self) -> Source {
        self.decoded.clone().unwrap_or_else(|| Source::new(&self.name, &self.text))
    }
}

impl Probes {
    /// No probes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a text. Messages refer to it by `name`.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.0.push(Text { name: name.into(), text: text.into(), decoded: None });
        self
    }

    /// Adds the text of a file.
    pub fn file(self, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        self.read(&path.to_string_lossy(), File::open(path).map_err(Error::file(path))?)
    }

    /// Reads a text to its end and adds it.
    pub fn read(mut self, name: &str, text: impl Read) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        if text.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(Error::file(name))? as u64
            > MOST_BYTES
        {
            return Err(Error::Input(format!(
                "{name} is larger than 1 MiB, which is the limit for probes"
            )));
        }
        let source = Source::decode(name, &bytes);
        self.0.push(Text { name: name.into(), text: source.text().into(), decoded: Some(source) });
        Ok(self)
    }
}

/// A recording with further probes, which see the run as it went.
#[derive(Debug)]
pub struct Probed<'a> {
    recording: &'a Recording,
    program: Program,
}

impl Recording {
    /// Weaves probes into the recorded program. A text that the run was recorded with is in
    /// it already, and is not added again.
    pub fn probe(&self, probes: &Probes) -> Result<Probed<'_>, Error> {
        let program = self.program();
        let is_new =
            |late: &Source| !program.texts.probes.iter().any(|it| it.text() == late.text());
        let late = probes.0.iter().map(Text::source).filter(is_new);
        Ok(Probed { recording: self, program: program.with_late_probes(late, false)? })
    }
}

impl Probed<'_> {
    /// The probes that match nothing.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.program.probe_warnings()
    }

    /// Runs forward as recorded, unless advice fails.
    pub fn replay(&self, options: Options) -> Result<Outcome, Error> {
        self.recording.replay_as(&self.program, options)
    }
}
