//! The arguments that name a program or a recording, and opening those.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use ebbvm::{CompileOptions, Error, Probes, Program, Recording};

use super::limits::Resources;
use super::values::{assignment, size};
use super::{given, is_stdin, unreadable};
use crate::state;
use crate::terminal::Terminal;

/// What a command that takes either has been given.
pub(crate) enum Subject {
    Program(Program),
    Recording(Box<Recording>),
}

#[derive(Args)]
pub(crate) struct Source {
    /// The program, or - for standard input
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) settings: Settings,
}

/// What a program is compiled with.
#[derive(Args)]
pub(crate) struct Settings {
    /// Give an outermost variable, or a field of the main object, its initial value
    #[arg(long, value_name = "NAME=INT", value_parser = assignment)]
    set: Vec<(String, i64)>,
    #[command(flatten)]
    probing: Probing,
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
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_source: Option<u64>,
    /// The most levels of nesting in the source [default: 500]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_nesting: Option<u16>,
}

#[derive(Args)]
pub(crate) struct Probing {
    /// Weave a probe in, such as 'on write x do print($old, $new) od'
    #[arg(long, value_name = "TEXT", help_heading = "Probes")]
    probe: Vec<String>,
    /// Weave in the probes of a file
    #[arg(long, value_name = "FILE", help_heading = "Probes")]
    probes: Vec<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Recorded {
    /// The recording, or - for standard input
    #[arg(value_name = "REC.ebb")]
    recording: PathBuf,
    #[command(flatten)]
    pub(crate) resources: Resources,
}

impl Probing {
    pub(crate) fn is_empty(&self) -> bool {
        self.probe.is_empty() && self.probes.is_empty()
    }

    pub(crate) fn read(&self) -> Result<Probes, Error> {
        if let Some(file) = self.probe.iter().find(|text| Path::new(text).is_file()) {
            return Err(Error::Input(format!("`{file}` is a file: give it with --probes")));
        }
        let add = |all: Probes, path: &PathBuf| {
            if is_stdin(path) { all.read("<stdin>", io::stdin()) } else { all.file(path) }
        };
        let files = self.probes.iter().try_fold(Probes::new(), add)?;
        Ok(self
            .probe
            .iter()
            .zip(1..)
            .fold(files, |all, (text, number)| all.text(format!("<probe {number}>"), text)))
    }
}

impl Settings {
    pub(crate) fn options(&self, terminal: &mut Terminal) -> Result<CompileOptions, Error> {
        let mut options = CompileOptions::new()
            .library(self.library)
            .strict(self.strict)
            .uncall(self.uncall)
            .probes(self.probing.read()?);
        if let Some(path) = &self.from {
            options = state::start_from(path, options, terminal)?;
        }
        let options =
            self.set.iter().fold(options, |options, (name, value)| options.set(name, *value));
        let options = given(options, self.max_source, CompileOptions::max_source);
        Ok(given(options, self.max_nesting.map(usize::from), CompileOptions::max_nesting))
    }
}

impl Source {
    pub(crate) fn open(&self, terminal: &mut Terminal) -> Result<Subject, Error> {
        let path = &self.file;
        let name = if is_stdin(path) { "<stdin>".into() } else { path.to_string_lossy() };
        let unreadable = &unreadable(Path::new(&*name));
        let mut input: Box<dyn Read> = if is_stdin(path) {
            Box::new(io::stdin())
        } else {
            Box::new(std::fs::File::open(path).map_err(unreadable)?)
        };
        let mut start = Vec::new();
        input.by_ref().take(8).read_to_end(&mut start).map_err(unreadable)?;
        let is_recording = Recording::is_recording(&start)
            || path.extension().is_some_and(|it| it.eq_ignore_ascii_case("ebb"));
        let input = start.as_slice().chain(input);
        Ok(match is_recording {
            true if !self.settings.probing.is_empty() => {
                let advice = "use `ebb replay --probe`, or the debugger's `probe`";
                return Err(Error::Input(format!("{name} is a recording: to probe it, {advice}")));
            }
            true if path.is_file() => Subject::Recording(Recording::open(path)?.into()),
            true => Subject::Recording(Recording::read(&name, input)?.into()),
            false => {
                let program = Program::read(&name, input, &self.settings.options(terminal)?)?;
                terminal.report(&program.probe_warnings());
                Subject::Program(program)
            }
        })
    }

    pub(crate) fn compile(&self, terminal: &mut Terminal) -> Result<Program, Error> {
        self.compile_quietly(terminal).inspect(|program| terminal.report(&program.probe_warnings()))
    }

    pub(crate) fn compile_quietly(&self, terminal: &mut Terminal) -> Result<Program, Error> {
        let options = self.settings.options(terminal)?;
        match is_stdin(&self.file) {
            true => Program::read("<stdin>", io::stdin(), &options),
            false => Program::open(&self.file, &options),
        }
    }
}

impl Recorded {
    pub(crate) fn open(&self) -> Result<Recording, Error> {
        match is_stdin(&self.recording) {
            true => Recording::read("<stdin>", io::stdin()),
            false => Recording::open(&self.recording),
        }
    }
}
