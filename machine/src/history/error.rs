//! What can go wrong with a history.

use std::{fmt, io};

/// Why a run could not be recorded, replayed or undone.
#[derive(Debug)]
pub enum Error {
    Io(io::Error),
    /// The history is not one that this program can have made.
    Damaged(String),
    Limit(crate::limits::Limit),
}

impl Error {
    pub(crate) fn damaged(reason: impl Into<String>) -> Error {
        Error::Damaged(reason.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Io(error) => error.fmt(f),
            Error::Damaged(reason) => f.write_str(reason),
            Error::Limit(limit) => write!(f, "reached a limit: {limit:?}"),
        }
    }
}
