//! Where a run's output goes: to the caller's writer as it comes, or into a buffer that the
//! outcome keeps.

use std::io::{self, Write};

use ebbvm_machine::{Ending, Limit, Output, Status};

use crate::{Error, Options};

/// A run that has ended.
pub(crate) struct Ended<T> {
    pub(crate) ending: Ending,
    /// What it printed, unless that went to the caller's writer.
    pub(crate) output: Vec<u8>,
    /// Whatever else it made, such as its history.
    pub(crate) product: T,
}

/// Calls `run` with the output that `options` ask for, and reports any failure to write there.
pub(crate) fn with_output<T>(
    mut options: Options,
    run: impl FnOnce(&Options, Output) -> Result<(Ending, T), Error>,
) -> Result<Ended<T>, Error> {
    let mut buffer = Vec::new();
    let kept = options.output.is_none();
    let inner: &mut (dyn Write + Send) = match options.output.take() {
        Some(writer) => writer,
        None => &mut buffer,
    };
    let mut writer = FirstErrorWriter { inner, error: None };
    let result = run(&options, Output { sink: &mut writer, kept });
    // If flushing fails, `writer.error` has the reason.
    let _ = writer.flush();
    if let Some(error) = writer.error {
        // That the reader went away must not hide that the program failed.
        let program_failed = result.as_ref().is_ok_and(|(ending, _)| {
            !matches!(ending.status, Status::Finished | Status::Limit(Limit::Output))
        });
        if !(program_failed && error.kind() == io::ErrorKind::BrokenPipe) {
            return Err(Error::Output(error));
        }
    }
    let (ending, product) = result?;
    Ok(Ended { ending, output: buffer, product })
}

/// Remembers the first error and writes nothing after it. The machine takes an error as no more
/// than a reason to stop, and does not pass it on.
struct FirstErrorWriter<'a> {
    inner: &'a mut (dyn Write + Send),
    error: Option<io::Error>,
}

impl FirstErrorWriter<'_> {
    fn attempt(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        if self.error.is_none() {
            self.error = write(self.inner).err();
        }
        match &self.error {
            Some(error) => Err(error.kind().into()),
            None => Ok(()),
        }
    }
}

impl Write for FirstErrorWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|inner| inner.write_all(bytes))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|inner| inner.flush())
    }
}
