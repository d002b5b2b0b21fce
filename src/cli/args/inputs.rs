//! The arguments that name a program or a recording, and opening those.

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use ebbvm::internal::{Subject, SubjectReader, parse_size};
use ebbvm::{CompileOptions, Error, Probes, Program, Recording};

use super::limits::{LimitArgs, ResourceArgs};
use super::values::{assignment, given};
use crate::files::{self, STDIN_NAME, is_stdin};
use crate::terminal::Terminal;
use crate::{progress, state};

#[derive(Args)]
pub(crate) struct SourceArgs {
    /// The program, or - for standard input
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) settings: CompileArgs,
}

/// What a program is compiled with.
#[derive(Args)]
pub(crate) struct CompileArgs {
    /// Give an outermost variable, or a field of the main object, its initial value
    #[arg(long, value_name = "NAME=INT", value_parser = assignment)]
    set: Vec<(String, i64)>,
    #[command(flatten)]
    probing: ProbeArgs,
    /// Load the standard library
    #[arg(long, help_heading = "ROOPL++")]
    library: bool,
    /// Make steps that lose information errors
    #[arg(long, help_heading = "ROOPL++")]
    strict: bool,
    /// Uncall main instead of calling it
    #[arg(long, help_heading = "ROOPL++")]
    uncall: bool,
    /// Start from the integers and integer arrays in an earlier --json result
    #[arg(long, value_name = "STATE.json", help_heading = "ROOPL++")]
    from: Option<PathBuf>,
    /// The most source to read [default: 16M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    max_source: Option<u64>,
    /// The most levels of nesting in the source [default: 500]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_nesting: Option<u16>,
}

#[derive(Args)]
pub(crate) struct ProbeArgs {
    /// Weave a probe in, such as 'on write x do print($old, $new) od'
    #[arg(long, value_name = "TEXT", help_heading = "Probes")]
    probe: Vec<String>,
    /// Weave in the probes of a file
    #[arg(long, value_name = "FILE", help_heading = "Probes")]
    probes: Vec<PathBuf>,
}

#[derive(Args)]
pub(crate) struct RecordingArgs {
    /// The recording, or - for standard input
    #[arg(value_name = "REC.ebb")]
    recording: PathBuf,
    #[command(flatten)]
    pub(crate) resources: ResourceArgs,
}

impl ProbeArgs {
    pub(crate) fn is_empty(&self) -> bool {
        self.probe.is_empty() && self.probes.is_empty()
    }

    /// The probes of the files, and then those that were given as text.
    pub(crate) fn read(&self) -> Result<Probes, Error> {
        if let Some(file) = self.probe.iter().find(|text| Path::new(text).is_file()) {
            return Err(Error::Input(format!("`{file}` is a file: give it with --probes")));
        }
        let mut probes = Probes::new();
        for path in &self.probes {
            probes = probes.read(&files::name(path), files::open(path)?)?;
        }
        for (number, text) in (1..).zip(&self.probe) {
            probes = probes.text(format!("<probe {number}>"), text);
        }
        Ok(probes)
    }
}

impl CompileArgs {
    /// The files of probes that can be read again.
    pub(crate) fn probe_files(&self) -> impl Iterator<Item = &Path> {
        self.probing.probes.iter().map(PathBuf::as_path).filter(|path| path.is_file())
    }

    pub(crate) fn options(&self, terminal: &mut Terminal) -> Result<CompileOptions, Error> {
        let mut options = CompileOptions::new()
            .library(self.library)
            .strict(self.strict)
            .uncall(self.uncall)
            .probes(self.probing.read()?);
        if let Some(path) = &self.from {
            options = state::start_from(path, options, terminal)?;
        }
        for (name, value) in &self.set {
            options = options.set(name, *value);
        }
        options = given(options, self.max_source, CompileOptions::max_source);
        Ok(given(options, self.max_nesting.map(usize::from), CompileOptions::max_nesting))
    }
}

impl SourceArgs {
    /// Opens the file, for a command that takes either a program or a recording.
    pub(crate) fn open(
        &self,
        limits: &LimitArgs,
        terminal: &mut Terminal,
    ) -> Result<Subject, Error> {
        files::protect(&self.file);
        let reader = if is_stdin(&self.file) {
            SubjectReader::from_stream(STDIN_NAME, io::stdin())?
        } else {
            SubjectReader::from_path(&self.file)?
        };
        if reader.is_recording() && !self.settings.probing.is_empty() {
            let name = reader.name();
            let advice = "use `ebb replay --probe`, or the debugger's `probe`";
            return Err(Error::Input(format!("{name} is a recording: to probe it, {advice}")));
        }
        let subject = reader.read(|| self.settings.options(terminal))?;
        match &subject {
            Subject::Program(program) => terminal.report(&program.probe_warnings()),
            Subject::Recording(recording) => progress::prepare(recording, limits.options(None))?,
        }
        Ok(subject)
    }

    /// Compiles the program, and warns of probes that match nothing.
    pub(crate) fn compile(&self, terminal: &mut Terminal) -> Result<Program, Error> {
        let program = self.compile_quietly(terminal)?;
        terminal.report(&program.probe_warnings());
        Ok(program)
    }

    /// Compiles the program, and leaves all its warnings to the caller.
    pub(crate) fn compile_quietly(&self, terminal: &mut Terminal) -> Result<Program, Error> {
        let options = self.settings.options(terminal)?;
        Program::read(&files::name(&self.file), files::open(&self.file)?, &options)
    }
}

impl RecordingArgs {
    /// Opens the recording, for a command that goes backward.
    pub(crate) fn prepare(&self) -> Result<Recording, Error> {
        let recording = self.open()?;
        progress::prepare(&recording, self.resources.options())?;
        Ok(recording)
    }

    pub(crate) fn open(&self) -> Result<Recording, Error> {
        if is_stdin(&self.recording) {
            Recording::read(STDIN_NAME, io::stdin())
        } else {
            Recording::open(&self.recording)
        }
    }
}
