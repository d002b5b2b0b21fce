//! The commands and their flags.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};

use super::inputs::{CompileArgs, ProbeArgs, RecordingArgs, SourceArgs};
use super::limits::LimitArgs;
use super::values::{recording_path, seeds};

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
    #[command(
        after_help = "Example:\n  ebb run programs/races/tickets.par --chaos --record sale.ebb"
    )]
    Run(Run),
    /// Run a recording backward to its initial state
    #[command(after_help = "Example:\n  ebb back sale.ebb --steps")]
    Back(Back),
    /// Run a recording forward again, exactly as it went
    #[command(after_help = "Example:\n  ebb replay sale.ebb")]
    Replay {
        #[command(flatten)]
        recorded: RecordingArgs,
        #[command(flatten)]
        probing: ProbeArgs,
    },
    /// Run a program forward and backward, and check that it is restored
    #[command(after_help = "Example:\n  ebb roundtrip programs/races/tickets.par --runs 100")]
    Roundtrip(Roundtrip),
    /// Show a recording's value stack, label stack and freed values
    #[command(after_help = "Example:\n  ebb history sale.ebb")]
    History(RecordingArgs),
    /// Find the data races in a recording, or in many runs of a program
    #[command(after_help = "Example:\n  ebb races programs/races/tickets.par")]
    Races(Races),
    /// Find every outcome that any schedule can give
    #[command(
        after_help = "Example:\n  ebb explore programs/semaphores/philosophers.par --save found"
    )]
    Explore(Explore),
    /// Step forward and backward through a program or a recording
    #[command(after_help = "Example:\n  ebb debug sale.ebb")]
    Debug(Debug),
    /// Serve the debugger to an editor, over the Debug Adapter Protocol on standard input and output
    #[command(after_help = "Example:\n  ebb dap")]
    Dap,
    /// Serve errors, names and formatting to an editor, over the Language Server Protocol
    #[command(after_help = "Example:\n  ebb lsp")]
    Lsp {
        /// Use standard input and output, as it always does; some clients pass this
        #[arg(long)]
        stdio: bool,
    },
    /// Lay programs out in the one style, in place
    #[command(after_help = "Example:\n  ebb fmt --check programs/races/tickets.par")]
    Fmt(Format),
    /// Run a program again on every save, reusing what the edit did not touch
    #[command(after_help = "Example:\n  ebb watch programs/reversible/sort.rplpp")]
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
    #[command(after_help = "Example:\n  ebb serve programs/reversible/linked_list.rplpp")]
    Serve(Serve),
    /// Show a program's bytecode and its parallel-block table
    #[command(after_help = "Example:\n  ebb compile programs/races/tickets.par --inverse")]
    Compile(Compile),
    /// Report a program's errors and warnings without running it
    #[command(after_help = "Example:\n  ebb check programs/races/tickets.par")]
    Check(SourceArgs),
    /// Print the inverse of a ROOPL++ program
    #[command(after_help = "Example:\n  ebb invert programs/reversible/fibonacci.rplpp")]
    Invert(SourceArgs),
    /// List the example programs by topic, or print one
    #[command(after_help = "Example:\n  ebb examples peterson | ebb explore -")]
    Examples {
        /// The example to print, with or without its topic and extension
        name: Option<String>,
    },
    /// Print a script that completes ebb's commands and flags in a shell
    #[command(after_help = "Example:\n  ebb completions bash > ebb.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Format {
    /// The programs; `-` formats standard input to standard output
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// Change nothing, and exit with 1 if a file is not formatted
    #[arg(long)]
    pub(crate) check: bool,
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// Record the run to this file
    #[arg(long, value_name = "OUT.ebb", value_parser = PathBufValueParser::new().try_map(recording_path))]
    pub(crate) record: Option<PathBuf>,
    /// Record only the order of shared accesses and the choices, which is quicker and smaller
    #[arg(long, requires = "record")]
    pub(crate) light: bool,
    /// Use a deterministic scheduler instead of free threads
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// Disturb the timing of the threads, so that rare orders become common
    #[arg(long, conflicts_with = "seed")]
    pub(crate) chaos: bool,
    /// Repeat the run with chaos until one fails, and show and record only that one
    #[arg(long, conflicts_with = "seed")]
    pub(crate) until_failure: bool,
    /// The most runs to make with --until-failure [default: 10000]
    #[arg(long, value_name = "N", requires = "until_failure", value_parser = clap::value_parser!(u64).range(1..))]
    pub(crate) runs: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

#[derive(Args)]
pub(crate) struct Back {
    #[command(flatten)]
    pub(crate) recorded: RecordingArgs,
    /// List every undone store
    #[arg(long)]
    pub(crate) steps: bool,
}

#[derive(Args)]
pub(crate) struct Compile {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// Show the backward code
    #[arg(long)]
    pub(crate) inverse: bool,
}

#[derive(Args)]
pub(crate) struct Roundtrip {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// How many round trips to make
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    pub(crate) runs: u64,
    /// Show each run's output and result, and every undone store
    #[arg(long, conflicts_with = "json")]
    pub(crate) steps: bool,
    /// Use a deterministic scheduler, with seeds from N upward
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// Disturb the timing of the threads, so that rare orders become common
    #[arg(long, conflicts_with = "seed")]
    pub(crate) chaos: bool,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

#[derive(Args)]
pub(crate) struct Races {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// For a program, run only these seeds, from A up to but not including B, and do not search
    #[arg(long, value_name = "A..B", value_parser = seeds)]
    pub(crate) seeds: Option<RangeInclusive<u64>>,
    /// Run only this seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    pub(crate) seed: Option<u64>,
    /// For a program, write a recording of each race into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) save: Option<PathBuf>,
    /// Give the search up after about so many states [default: 5000000]
    #[arg(long, value_name = "N")]
    pub(crate) max_states: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

#[derive(Args)]
pub(crate) struct Explore {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// Stop at the first failure
    #[arg(long)]
    pub(crate) first: bool,
    /// Write a recording of each outcome into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) save: Option<PathBuf>,
    /// List every outcome in full, and not those that finish in brief
    #[arg(long)]
    pub(crate) all: bool,
    /// Show a schedule for every outcome, and not only for failures
    #[arg(long)]
    pub(crate) schedules: bool,
    /// Sample a schedule for each seed from A up to but not including B, instead of trying all
    #[arg(long, value_name = "A..B", value_parser = seeds)]
    pub(crate) seeds: Option<RangeInclusive<u64>>,
    /// Sample only this seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    pub(crate) seed: Option<u64>,
    /// Fail on an output that this program cannot finish with, or the same program with this setting
    #[arg(long, value_name = "SPEC|NAME=INT")]
    pub(crate) against: Option<PathBuf>,
    /// Also report starvation that a kinder schedule would end
    #[arg(long, conflicts_with_all = ["no_liveness", "seeds", "seed"])]
    pub(crate) starvation: bool,
    /// Do not look for livelock and starvation
    #[arg(long)]
    pub(crate) no_liveness: bool,
    /// Also try the orders that cannot matter
    #[arg(long)]
    pub(crate) no_reduction: bool,
    /// The most states to visit [default: no limit]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub(crate) max_states: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

#[derive(Args)]
pub(crate) struct Debug {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// Take the commands from this file, one a line
    #[arg(long, value_name = "FILE")]
    pub(crate) script: Option<PathBuf>,
    /// For a program, follow the run of `ebb run --seed N`
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

#[derive(Args)]
pub(crate) struct Live {
    #[command(flatten)]
    pub(crate) settings: CompileArgs,
    /// Write the latest run to this file
    #[arg(long, value_name = "OUT.ebb", value_parser = PathBufValueParser::new().try_map(recording_path))]
    pub(crate) record: Option<PathBuf>,
    /// The seed of the scheduler
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

#[derive(Args)]
#[command(
    mut_arg("max_steps", |flag| with_default(flag, "5000000")),
    mut_arg("max_depth", |flag| with_default(flag, "100000")),
    mut_arg("max_processes", |flag| with_default(flag, "2000")),
    mut_arg("max_memory", |flag| with_default(flag, "256M")),
    mut_arg("max_source", |flag| with_default(flag, "1M"))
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
    pub(crate) settings: CompileArgs,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

/// Replaces the default that a flag's help names. The page has tighter limits than other commands.
fn with_default(flag: clap::Arg, value: &str) -> clap::Arg {
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    let description = help.split('[').next().unwrap_or_default();
    flag.help(format!("{description}[default: {value}]"))
}
