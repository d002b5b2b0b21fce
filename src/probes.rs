//! Probes: advice that is woven into a program without editing it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ebbvm_compiler::Source;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::internal::read_capped;

/// The cap on a file of probes: far more than anyone writes, and far less than a wrong file may have.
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
pub struct Probes {
    pub(crate) texts: Vec<ProbeText>,
}

/// One text of probes. Recordings store it, so its serialized form must not change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ProbeText {
    name: String,
    text: String,
    /// The text as it was read from a file. Unlike `text`, this knows of bytes that could not be
    /// decoded, for the compiler to report.
    #[serde(skip)]
    decoded: Option<Source>,
}

impl ProbeText {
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
        self.texts.push(ProbeText { name: name.into(), text: text.into(), decoded: None });
        self
    }

    /// Adds the text of a file.
    pub fn file(self, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = File::open(path).map_err(Error::file(path))?;
        self.read(&path.to_string_lossy(), file)
    }

    /// Reads a text to its end and adds it.
    pub fn read(mut self, name: &str, text: impl Read) -> Result<Self, Error> {
        let content = read_capped(text, MOST_BYTES).map_err(Error::file(name))?;
        if content.is_too_large {
            return Err(Error::Input(format!(
                "{name} is larger than 1 MiB, which is the limit for probes"
            )));
        }
        let source = Source::decode(name, &content.bytes);
        self.texts.push(ProbeText {
            name: name.into(),
            text: source.text().into(),
            decoded: Some(source),
        });
        Ok(self)
    }
}
