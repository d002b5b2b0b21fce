//! Opening a file that may hold either a program or a recording, as `debug`, `dap` and `races` do.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use crate::recording::{MAGIC, is_recording};
use crate::{CompileOptions, Error, Program, Recording};

/// What a command that takes either a program or a recording has been given.
pub enum Subject {
    /// A source file, compiled.
    Program(Program),
    /// A `.ebb` file.
    Recording(Box<Recording>),
}

/// An input of which only enough has been read to tell which kind of [`Subject`] it holds.
pub struct SubjectReader<'a> {
    name: String,
    /// The path, if the input is a regular file. A recording there need not be read into memory.
    file: Option<&'a Path>,
    /// The whole input, from its first byte.
    content: Box<dyn Read + 'a>,
    is_recording: bool,
}

impl<'a> SubjectReader<'a> {
    /// Opens a file or a named pipe. One that is called `.ebb` is taken for a recording whatever
    /// it holds, so that a damaged one is not reported as a program full of mistakes.
    pub fn from_path(path: &'a Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::file(path))?;
        let mut reader = Self::from_stream(&path.to_string_lossy(), file)?;
        let extension = path.extension().unwrap_or_default();
        reader.is_recording |= extension.eq_ignore_ascii_case("ebb");
        reader.file = path.is_file().then_some(path);
        Ok(reader)
    }

    /// Starts to read a stream. Messages refer to it by `name`.
    pub fn from_stream(name: &str, mut stream: impl Read + 'a) -> Result<Self, Error> {
        let mut start = Vec::new();
        let magic_length = MAGIC.len() as u64;
        stream.by_ref().take(magic_length).read_to_end(&mut start).map_err(Error::file(name))?;
        Ok(SubjectReader {
            name: name.into(),
            file: None,
            is_recording: is_recording(&start),
            content: Box::new(Cursor::new(start).chain(stream)),
        })
    }

    /// What messages call the input.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the input is a recording.
    pub fn is_recording(&self) -> bool {
        self.is_recording
    }

    /// Reads the rest. `compile_options` is called only for a program, since a recording brings
    /// its own.
    pub fn read(
        self,
        compile_options: impl FnOnce() -> Result<CompileOptions, Error>,
    ) -> Result<Subject, Error> {
        if !self.is_recording {
            let program = Program::read(&self.name, self.content, &compile_options()?)?;
            return Ok(Subject::Program(program));
        }
        let recording = match self.file {
            Some(path) => Recording::open(path)?,
            None => Recording::read(&self.name, self.content)?,
        };
        Ok(Subject::Recording(Box::new(recording)))
    }
}
