//! Noticing that a file has been saved.
//!
//! The file is polled by its path, many times a second. So a save counts however the editor makes
//! it, by writing or by renaming, and on any file system.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::capped::read_capped;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// File times can be coarse, so a file younger than this may change again and keep its time.
const TIME_RESOLUTION: Duration = Duration::from_secs(3);

/// Saving in place starts by emptying the file, so an empty file counts only once it is this old.
const EMPTY_DELAY: Duration = Duration::from_secs(1);

/// The successive contents of a file.
pub struct Saves<'a> {
    path: &'a Path,
    cap: u64,
    /// What the last poll saw of the file without reading it.
    metadata: Option<Metadata>,
    /// New content that one poll has seen, and the next has yet to confirm.
    unconfirmed: Option<Vec<u8>>,
    /// The content that was last handed out.
    reported: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Metadata {
    modified: SystemTime,
    length: u64,
}

impl<'a> Saves<'a> {
    /// Starts to follow a file, and also gives its present content. Content is cut off just past
    /// `cap`, as by [`read_capped`], and it is for the caller to refuse that.
    pub fn new(path: &'a Path, cap: u64) -> io::Result<(Self, Vec<u8>)> {
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        let content = read_capped(File::open(path)?, cap)?.bytes;
        let reported = content.clone();
        Ok((Saves { path, cap, metadata: None, unconfirmed: None, reported }, content))
    }

    /// Waits a moment, and gives the content if it is new. A save that is half done must not
    /// count, so two polls in a row have to agree.
    pub fn poll(&mut self) -> Option<Vec<u8>> {
        std::thread::sleep(POLL_INTERVAL);
        let metadata = self.read_metadata()?;
        let looks_unchanged = self.metadata.replace(metadata) == Some(metadata);
        let age = metadata.modified.elapsed().ok();
        let is_settled = age.is_some_and(|age| age > TIME_RESOLUTION);
        if looks_unchanged && is_settled && self.unconfirmed.is_none() {
            return None;
        }
        if metadata.length == 0 && age.is_some_and(|age| age < EMPTY_DELAY) {
            return None;
        }
        let content = self.read_content().filter(|content| *content != self.reported);
        if content.is_none() || content != self.unconfirmed {
            self.unconfirmed = content;
            return None;
        }
        self.reported = self.unconfirmed.take()?;
        content
    }

    /// Whether no file is at the path now.
    pub fn is_missing(&self) -> bool {
        self.read_metadata().is_none()
    }

    fn read_metadata(&self) -> Option<Metadata> {
        let metadata = self.path.metadata().ok().filter(|metadata| metadata.is_file())?;
        Some(Metadata { modified: metadata.modified().ok()?, length: metadata.len() })
    }

    fn read_content(&self) -> Option<Vec<u8>> {
        let file = File::open(self.path).ok()?;
        Some(read_capped(file, self.cap).ok()?.bytes)
    }
}
