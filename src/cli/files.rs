//! Files that are named on the command line, where `-` stands for standard input.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use ebbvm::Error;

/// What messages call standard input.
pub(crate) const STDIN_NAME: &str = "<stdin>";

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call the input at `path`.
pub(crate) fn name(path: &Path) -> Cow<'_, str> {
    if is_stdin(path) { STDIN_NAME.into() } else { path.to_string_lossy() }
}

/// Keeps recordings from replacing an input. Standard input may come from a file too.
pub(crate) fn protect(path: &Path) {
    ebbvm::internal::protect(if is_stdin(path) { Path::new("/dev/stdin") } else { path });
}

pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Error> {
    protect(path);
    if is_stdin(path) {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| bad_file(path, error))?))
}

/// The error for a file that cannot be read or has the wrong content.
pub(crate) fn bad_file(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::Input(format!("{}: {reason}", path.display()))
}
