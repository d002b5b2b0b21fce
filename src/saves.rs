//! Noticing that a file has been saved.
//!
//! It is looked at by its path, many times a second. So a save counts however the editor makes
//! it, by writing or by renaming, and on any file system.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

const PAUSE: Duration = Duration::from_millis(20);
/// A file that was changed within so long may change again and keep its time.
const RECENT: Duration = Duration::from_secs(3);
/// An empty file counts once it has been so for so long.
const EMPTY: Duration = Duration::from_secs(1);

/// The saves of a file.
pub struct Saves<'a> {
    path: &'a Path,
    /// Just past the limit on source.
    most_bytes: u64,
    stamp: Option<(SystemTime, u64)>,
    /// What the last look found, and the last content that was given out.
    seen: Option<Vec<u8>>,
    given: Vec<u8>,
}

impl<'a> Saves<'a> {
    /// With the file as it is now.
    pub fn new(path: &'a Path, most_bytes: u64) -> io::Result<(Self, Vec<u8>)> {
        let mut it = Saves { path, most_bytes, stamp: None, seen: None, given: Vec::new() };
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        it.given = it.read()?;
        let first = it.given.clone();
        Ok((it, first))
    }

    fn read(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        File::open(self.path)?.take(self.most_bytes).read_to_end(&mut bytes).map(|_| bytes)
    }

    /// Waits a moment, and gives the content if it is new. A save that is half done does not
    /// count: two looks in a row must agree.
    pub fn poll(&mut self) -> Option<Vec<u8>> {
        std::thread::sleep(PAUSE);
        let metadata = self.path.metadata().ok().filter(|it| it.is_file())?;
        let stamp = (metadata.modified().ok()?, metadata.len());
        let is_old = stamp.0.elapsed().is_ok_and(|age| age > RECENT);
        if self.stamp.replace(stamp) == Some(stamp) && is_old && self.seen.is_none() {
            return None;
        }
        // Saving in place starts with an empty file.
        if stamp.1 == 0 && stamp.0.elapsed().is_ok_and(|age| age < EMPTY) {
            return None;
        }
        let content = self.read().ok().filter(|content| *content != self.given);
        if content.is_none() || content != self.seen {
            self.seen = content;
            return None;
        }
        self.given = self.seen.take()?;
        content
    }
}
