//! The command `fmt`.

use std::io::{self, Write};
use std::path::Path;

use ebbvm::Error;
use ebbvm::internal::{MOST_SOURCE, read_capped};
use ebbvm_compiler::printable;
use serde_json::json;

use crate::args::Format;
use crate::exit::Exit;
use crate::files;
use crate::terminal::Terminal;

/// A file with errors does not keep the others from being formatted.
pub(crate) fn format(args: &Format, terminal: &mut Terminal) -> Result<Exit, Error> {
    let mut exit = Exit::Success;
    let mut reports = Vec::new();
    for path in &args.files {
        let name = files::name(path);
        let mut report = json!({"file": name, "changed": false, "errors": []});
        match format_file(path, args.check) {
            Ok(Formatted { content, is_changed }) => {
                report["changed"] = is_changed.into();
                if args.check && is_changed {
                    exit = exit.max(Exit::Failure);
                    terminal.complain(format!("{} is not formatted\n", printable(&name)));
                } else if !args.check && files::is_stdin(path) && terminal.json {
                    report["source"] = String::from_utf8_lossy(&content).into();
                } else if !args.check && files::is_stdin(path) {
                    terminal.out.write_all(&content).map_err(Error::Output)?;
                }
            }
            Err(error) => {
                exit = Exit::BadInput;
                report["errors"] = terminal.describe(&error)["errors"].take();
            }
        }
        reports.push(report);
    }
    terminal.show("", &json!({"files": reports}))?;
    Ok(exit)
}

struct Formatted {
    content: Vec<u8>,
    is_changed: bool,
}

fn format_file(path: &Path, only_check: bool) -> Result<Formatted, Error> {
    let bad_file = |error| files::bad_file(path, error);
    let old = read_capped(files::open(path)?, MOST_SOURCE).map_err(bad_file)?.bytes;
    let content = ebbvm::format(&files::name(path), &old)?;
    let is_changed = content != old;
    if is_changed && !only_check && !files::is_stdin(path) {
        replace(path, &content).map_err(bad_file)?;
    }
    Ok(Formatted { content, is_changed })
}

/// Writes a new file beside the old one and renames it, so that a failure loses nothing. A symbolic
/// link stays, and the file that it leads to is replaced.
fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let target = path.canonicalize()?;
    let metadata = target.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("not a regular file"));
    } else if metadata.permissions().readonly() {
        return Err(io::Error::other("the file is read-only"));
    }
    let mut new = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(&target))?;
    new.write_all(content)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only some users may give a file away. For the others it becomes theirs, as with any editor.
        let _ = fchown(new.as_file(), Some(metadata.uid()), Some(metadata.gid()));
    }
    new.as_file().set_permissions(metadata.permissions())?;
    new.as_file().sync_all()?;
    new.persist(&target).map(drop).map_err(|failed| failed.error)
}
