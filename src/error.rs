//! What can go wrong outside the program being run.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use ebbvm_compiler::printable;
use ebbvm_machine::Limit;

use crate::{Diagnostic, report};

/// What messages call a recording that has no file.
pub(crate) const IN_MEMORY: &str = "the recording";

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
    /// For `map_err`: converts an error in reading or writing the file at `path`.
    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Error {
        |error| Error::File { path: path.into(), error }
    }

    pub(crate) fn damaged(path: &Path, reason: impl fmt::Display) -> Error {
        Error::Recording(format!("{} is damaged: {reason}", path.display()))
    }

    /// Converts an error of the machine about a run that has no file.
    pub(crate) fn in_memory(error: ebbvm_machine::Error) -> Error {
        Error::machine(IN_MEMORY.as_ref())(error)
    }

    /// For `map_err`: converts an error of the machine about the recording at `path`.
    pub(crate) fn machine(path: &Path) -> impl FnOnce(ebbvm_machine::Error) -> Error {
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
            Error::Source(errors) => {
                for error in errors {
                    error.fmt(f)?;
                }
                return Ok(());
            }
            Error::Input(text) | Error::Recording(text) | Error::Limit(text) => text.clone(),
            Error::File { path, error } => format!("{}: {error}", path.display()),
            Error::Output(error) => format!("cannot write the output: {error}"),
            Error::Interrupted => report::limit(Limit::Interrupt),
        };
        f.write_str(&printable(&text))
    }
}

impl std::error::Error for Error {}
