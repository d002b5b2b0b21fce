//! The flags that bound a run.

use clap::Args;
use ebbvm::Options;
use ebbvm::internal::{parse_size, system};

use super::values::given;
use crate::interrupt::interrupt;

#[derive(Args)]
pub(crate) struct LimitArgs {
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
    resources: ResourceArgs,
}

/// The limits that still apply when a recording has fixed the course of the run.
#[derive(Args)]
pub(crate) struct ResourceArgs {
    /// The most memory for variables and history, such as 512M [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    max_memory: Option<u64>,
    /// The most history in a temporary file [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    max_disk: Option<u64>,
    /// The most OS threads; further branches share them [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Limits")]
    max_threads: Option<u32>,
}

impl ResourceArgs {
    pub(crate) fn options<'a>(&self) -> Options<'a> {
        self.apply_to(system::defaults())
    }

    fn apply_to<'a>(&self, defaults: Options<'a>) -> Options<'a> {
        let options = defaults.interrupt(interrupt());
        let options = given(options, self.max_memory, Options::max_memory);
        let options = given(options, self.max_disk, Options::max_disk);
        given(options, self.max_threads.map(|threads| threads as usize), Options::max_threads)
    }
}

impl LimitArgs {
    pub(crate) fn options<'a>(&self, seed: Option<u64>) -> Options<'a> {
        given(self.apply_to(system::defaults()), seed, Options::seed)
    }

    /// Overrides `defaults` with the flags that were given, and has Ctrl-C interrupt the run.
    pub(crate) fn apply_to<'a>(&self, defaults: Options<'a>) -> Options<'a> {
        let options = self.resources.apply_to(defaults);
        let options = given(options, self.max_steps, Options::max_steps);
        let options = given(options, self.max_depth, Options::max_depth);
        given(options, self.max_processes, Options::max_processes)
    }
}
