//! The commands and their flags.

use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};
use ebbvm::{CompileOptions, Error, Options, Probes, Program, Recording};

use crate::state;
use crate::terminal::{self, Terminal};

/// A reversible runtime for parallel programs.
#[derive(Parser)]
#[command(name = "ebb", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print one JSON document, and nothing else, on stdout
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a program forward on OS threads
    #[command(after_help = "Example:\n  ebb run programs/tickets.par --record sale.ebb")]
    Run(Run),
    /// Run a recording backward to its initial state
    #[command(after_help = "Example:\n  ebb back sale.ebb --steps")]
    Back {
        #[command(flatten)]
        recorded: Recorded,
        /// List every undone store
        #[arg(long)]
        steps: bool,
    },
    /// Run a recording forward again, exactly as it went
    #[command(after_help = "Example:\n  ebb replay sale.ebb")]
    Replay {
        #[command(flatten)]
        recorded: Recorded,
        #[command(flatten)]
        probing: Probing,
    },
    /// Run a program forward and backward, and check that it is restored
    #[command(after_help = "Example:\n  ebb roundtrip programs/tickets.par --runs 100")]
    Roundtrip(Roundtrip),
    /// Show a recording's value stack, label stack and freed values
    #[command(after_help = "Example:\n  ebb history sale.ebb")]
    History(Recorded),
    /// Find the data races in a recording, or in many runs of a program
    #[command(after_help = "Example:\n  ebb races programs/tickets.par")]
    Races(Races),
    /// Find every outcome that any schedule can give
    #[command(after_help = "Example:\n  ebb explore programs/philosophers.par --save found")]
    Explore(Explore),
    /// Step forward and backward through a program or a recording
    #[command(after_help = "Example:\n  ebb debug sale.ebb")]
    Debug(Debug),
    /// Serve the debugger to an editor, over the Debug Adapter Protocol on standard input and output
    #[command(after_help = "Example:\n  ebb dap")]
    Dap,
    /// Run a program again on every save, reusing what the edit did not touch
    #[command(after_help = "Example:\n  ebb watch programs/sort.rplpp")]
    Watch {
        /// The program
        file: PathBuf,
        #[command(flatten)]
        live: Live,
    },
    /// Run versions of a program in turn, each reusing the runs before it
    #[command(after_help = "Example:\n  ebb rerun before.par after.par")]
    Rerun {
        /// The versions, oldest first
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        live: Live,
    },
    /// Serve a web page on which to edit a program and scrub through its run
    #[command(after_help = "Example:\n  ebb serve programs/linked_list.rplpp")]
    Serve(Serve),
    /// Show a program's bytecode and its parallel-block table
    #[command(after_help = "Example:\n  ebb compile programs/tickets.par --inverse")]
    Compile {
        #[command(flatten)]
        source: Source,
        /// Show the backward code
        #[arg(long)]
        inverse: bool,
    },
    /// Report a program's errors and warnings without running it
    #[command(after_help = "Example:\n  ebb check programs/tickets.par")]
    Check(Source),
    /// Print the inverse of a ROOPL++ program
    #[command(after_help = "Example:\n  ebb invert programs/fibonacci.rplpp")]
    Invert(Source),
    /// Print a script that completes ebb's commands and flags in a shell
    #[command(after_help = "Example:\n  ebb completions bash > ebb.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) source: Source,
    /// Record the run to this file
    #[arg(long, value_name = "OUT.ebb")]
    pub(crate) record: Option<PathBuf>,
    /// Use a deterministic scheduler instead of free threads
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Roundtrip {
    #[command(flatten)]
    pub(crate) source: Source,
    /// How many round trips to make
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    pub(crate) runs: u64,
    /// Show each run's output and result, and every undone store
    #[arg(long, conflicts_with = "json")]
    pub(crate) steps: bool,
    /// Use a deterministic scheduler, with seeds from N upward
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Races {
    #[command(flatten)]
    pub(crate) source: Source,
    /// For a program, run these seeds, from A up to but not including B [default: 0..200]
    #[arg(long, value_name = "A..B", value_parser = seeds)]
    pub(crate) seeds: Option<RangeInclusive<u64>>,
    /// Run only this seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Explore {
    #[command(flatten)]
    pub(crate) source: Source,
    /// Stop at the first failure
    #[arg(long)]
    pub(crate) first: bool,
    /// Write a recording of each outcome into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) save: Option<PathBuf>,
    /// Show a schedule for every outcome, and not only for failures
    #[arg(long)]
    pub(crate) schedules: bool,
    /// Sample a schedule for each seed from A up to but not including B, instead of trying all
    #[arg(long, value_name = "A..B", value_parser = seeds)]
    pub(crate) seeds: Option<RangeInclusive<u64>>,
    /// Sample only this seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    pub(crate) seed: Option<u64>,
    /// Also try the orders that cannot matter
    #[arg(long)]
    pub(crate) no_reduction: bool,
    /// The most states to visit [default: no limit]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub(crate) max_states: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Debug {
    #[command(flatten)]
    pub(crate) source: Source,
    /// Take the commands from this file, one a line
    #[arg(long, value_name = "FILE")]
    pub(crate) script: Option<PathBuf>,
    /// For a program, follow the run of `ebb run --seed N`
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Live {
    #[command(flatten)]
    pub(crate) settings: Settings,
    /// Write the latest run to this file
    #[arg(long, value_name = "OUT.ebb")]
    pub(crate) record: Option<PathBuf>,
    /// The seed of the scheduler
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
#[command(
    mut_arg("max_steps", |it| with_default(it, "5000000")),
    mut_arg("max_depth", |it| with_default(it, "100000")),
    mut_arg("max_processes", |it| with_default(it, "10000")),
    mut_arg("max_memory", |it| with_default(it, "256M")),
    mut_arg("max_source", |it| with_default(it, "1M"))
)]
pub(crate) struct Serve {
    /// The program to open with, whose saves the page follows
    pub(crate) file: Option<PathBuf>,
    /// The port to listen on, or 0 for any [default: 8377, or any if that is taken]
    #[arg(long, value_name = "N")]
    pub(crate) port: Option<u16>,
    /// The seed that the page starts with
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    #[command(flatten)]
    pub(crate) settings: Settings,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

/// Has the help of a flag name another default.
fn with_default(flag: clap::Arg, value: &str) -> clap::Arg {
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    flag.help(format!("{}[default: {value}]", help.split('[').next().unwrap_or_default()))
}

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

#[derive(Args)]
pub(crate) struct Limits {
    /// The most loop passes, calls, forks and allocations [default: no limit]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_steps: Option<u64>,
    /// The most nested calls [default: 1000000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<u64>,
    /// The most live processes [default: 1000000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_processes: Option<u64>,
    #[command(flatten)]
    resources: Resources,
}

/// The limits that still apply when a recording has fixed the course of the run.
#[derive(Args)]
pub(crate) struct Resources {
    /// The most memory for variables and history, such as 512M [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<u64>,
    /// The most OS threads; further branches share them [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Limits")]
    max_threads: Option<u32>,
}

fn assignment(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=INT, such as n=10")?;
    let value = value.trim().parse().map_err(|_| format!("`{value}` is not a 64-bit integer"))?;
    Ok((name.trim().into(), value))
}

fn seeds(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let ends = text
        .split_once("..")
        .and_then(|(a, b)| a.trim().parse::<u64>().ok().zip(b.trim().parse::<u64>().ok()));
    let (first, end) = ends.ok_or("expected a range such as 0..1000")?;
    if first < end {
        Ok(first..=end - 1)
    } else {
        Err("the range is empty: it does not include its end")
    }
}

fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim().trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    let bytes = power
        .zip(digits.parse::<u64>().ok())
        .and_then(|(power, n)| n.checked_mul(1 << (10 * power)));
    bytes.ok_or("expected a whole number of bytes with an optional K, M, G or T, such as 512M")
}

/// Applies a flag if it was given.
pub(crate) fn given<O, T>(options: O, flag: Option<T>, apply: fn(O, T) -> O) -> O {
    flag.into_iter().fold(options, apply)
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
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
        let unreadable = |error| Error::Input(format!("{name}: {error}"));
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

impl Resources {
    pub(crate) fn options<'a>(&self) -> Options<'a> {
        self.over(Options::new())
    }

    fn over<'a>(&self, defaults: Options<'a>) -> Options<'a> {
        let options =
            given(defaults.interrupt(terminal::interrupt()), self.max_memory, Options::max_memory);
        given(options, self.max_threads.map(|threads| threads as usize), Options::max_threads)
    }
}

impl Limits {
    pub(crate) fn options<'a>(&self, seed: Option<u64>) -> Options<'a> {
        given(self.over(Options::new()), seed, Options::seed)
    }

    pub(crate) fn over<'a>(&self, defaults: Options<'a>) -> Options<'a> {
        let options = given(self.resources.over(defaults), self.max_steps, Options::max_steps);
        let options = given(options, self.max_depth, Options::max_depth);
        given(options, self.max_processes, Options::max_processes)
    }
}
