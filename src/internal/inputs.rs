//! The files that this command reads, which no recording may replace.

use std::path::{Path, PathBuf};

use parking_lot::Mutex;

/// Canonical paths. A recording replaces a name and not a file's content, so other hard links are safe.
static PROTECTED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Keeps recordings from replacing the file at `path`, for as long as this process lasts.
pub fn protect(path: &Path) {
    PROTECTED.lock().extend(path.canonicalize());
}

/// `path` must be canonical.
pub(crate) fn is_protected(path: &Path) -> bool {
    PROTECTED.lock().iter().any(|protected| protected == path)
}
