//! What can go wrong outside the program being run.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use ebbvm_compiler::{self as compiler, Source, printable};
use ebbvm_machine::Limit;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::recording::IN_MEMORY;
use crate::report;
use crate::texts::Texts;

/// Why a program could not be compiled, or a recording made or used. A program that fails while
/// it runs is no error here: that is its [`Outcome`](crate::Outcome).
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The source has mistakes.
    Source(Vec<Diagnostic>),
    /// An option does not fit the program, or the file is of the wrong kind or too large.
    Input(String),
    /// A file could not be read or written.
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        error: io::Error,
    },
    /// The program's output could not be written.
    Output(io::Error),
    /// A recording is damaged, or in a newer format.
    Recording(String),
    /// A replay or a backward run reached a limit.
    Limit(String),
    /// A replay or a backward run was interrupted.
    Interrupted,
}

impl Error {
    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Error {
        |error| Error::File { path: path.into(), error }
    }

    pub(crate) fn damaged(path: &std::path::Path, reason: impl fmt::Display) -> Error {
        Error::Recording(format!("{} is damaged: {reason}", path.display()))
    }

    /// An error of the machine, about a run that has no file.
    pub(crate) fn in_memory(error: ebbvm_machine::Error) -> Error {
        Error::machine(IN_MEMORY.as_ref())(error)
    }

    /// An error of the machine, about the recording at `path`.
    pub(crate) fn machine(path: &std::path::Path) -> impl FnOnce(ebbvm_machine::Error) -> Error {
        move |error| match error {
            ebbvm_machine::Error::Io(error) => Error::file(path)(error),
            ebbvm_machine::Error::Damaged(reason) => Error::damaged(path, reason),
            ebbvm_machine::Error::Limit(Limit::Interrupt) => Error::Interrupted,
            ebbvm_machine::Error::Limit(limit) => Error::Limit(report::limit(limit)),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = match self {
            Error::Source(errors) => return errors.iter().try_for_each(|error| error.fmt(f)),
            Error::Input(text) | Error::Recording(text) | Error::Limit(text) => text.clone(),
            Error::File { path, error } => format!("{}: {error}", path.display()),
            Error::Output(error) => format!("cannot write the output: {error}"),
            Error::Interrupted => report::limit(Limit::Interrupt),
        };
        f.write_str(&printable(&text))
    }
}

impl std::error::Error for Error {}

/// An error or a warning about a place in the source.
#[derive(Clone)]
pub struct Diagnostic {
    inner: compiler::Diagnostic,
    texts: Arc<Texts>,
}

impl Diagnostic {
    pub(crate) fn all(inner: Vec<compiler::Diagnostic>, texts: &Arc<Texts>) -> Vec<Diagnostic> {
        inner.into_iter().map(|inner| Diagnostic { inner, texts: texts.clone() }).collect()
    }

    fn source(&self) -> &Source {
        self.texts.of(self.inner.probe)
    }

    pub(crate) fn place(&self) -> (&Source, compiler::Span) {
        (self.source(), self.inner.span)
    }

    /// The name of the probe text that it is about, unless it is about the program.
    pub fn probe(&self) -> Option<&str> {
        self.inner.probe.map(|_| self.source().name())
    }

    /// The line, counted from 1.
    pub fn line(&self) -> u32 {
        self.source().line(self.inner.span.start)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> u32 {
        self.source().column(self.inner.span.start)
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// A likely fix.
    pub fn help(&self) -> Option<&str> {
        self.inner.help.as_deref()
    }

    /// The message with its source line, for a terminal.
    pub fn render(&self, colour: bool) -> String {
        self.inner.render(self.source(), colour)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line(), self.column(), self.message())
    }
}

impl Serialize for Diagnostic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object =
            serializer.serialize_struct("Diagnostic", 4 + usize::from(self.probe().is_some()))?;
        object.serialize_field("line", &self.line())?;
        object.serialize_field("column", &self.column())?;
        object.serialize_field("message", self.message())?;
        object.serialize_field("help", &self.help())?;
        if let Some(probe) = self.probe() {
            object.serialize_field("probe", probe)?;
        }
        object.end()
    }
}
