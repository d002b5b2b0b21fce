//! How a client counts lines and columns, and how it writes paths.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::Value;

/// What is escaped in the path of a URI.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// The number of the first line of a file, which is 0 or 1.
    first_line: u64,
    pub(super) first_column: u64,
    writes_uris: bool,
}

impl Dialect {
    /// Reads the arguments of `initialize`. Any that is left out has the protocol's default.
    pub(super) fn new(arguments: &Value) -> Dialect {
        Dialect {
            first_line: u64::from(arguments["linesStartAt1"] != false),
            first_column: u64::from(arguments["columnsStartAt1"] != false),
            writes_uris: arguments["pathFormat"] == "uri",
        }
    }

    pub(super) fn line_for_client(self, line: u32) -> u64 {
        u64::from(line) + self.first_line - 1
    }

    pub(super) fn line_from_client(self, line: u64) -> u64 {
        line.saturating_add(1 - self.first_line)
    }

    /// `path` must be absolute.
    pub(super) fn path_for_client(self, path: &Path) -> String {
        let text = path.to_string_lossy();
        if !self.writes_uris {
            return text.into();
        }
        let text =
            if cfg!(windows) { format!("/{}", text.replace('\\', "/")) } else { text.into() };
        format!("file://{}", utf8_percent_encode(&text, ESCAPED))
    }
}

/// The file that a client means. Whatever its dialect, it may give a path or a URI.
pub fn path_from_client(text: &str) -> PathBuf {
    let Some(encoded) = text.strip_prefix("file://") else { return text.into() };
    let path = percent_decode_str(encoded.trim_start_matches("localhost")).decode_utf8_lossy();
    if cfg!(windows) { path.trim_start_matches('/').into() } else { path.as_ref().into() }
}
