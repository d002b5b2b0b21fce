//! The command line. clap turns the doc comments of commands and flags into the help.

mod commands;
mod inputs;
mod limits;
mod values;

pub(crate) use commands::{
    Back, Cli, Command, Compile, Debug, Explore, Format, Live, Races, Roundtrip, Run, Serve,
};
pub(crate) use ebbvm::internal::Subject;
pub(crate) use inputs::{ProbeArgs, RecordingArgs, SourceArgs};
pub(crate) use values::{assignment, given};
