//! The flags that bound a run.

use clap::Args;
use ebbvm::Options;

use super::given;
use super::values::size;
use crate::{system, terminal};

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

impl Resources {
    pub(crate) fn options<'a>(&self) -> Options<'a> {
        self.over(system::defaults())
    }

    fn over<'a>(&self, defaults: Options<'a>) -> Options<'a> {
        let options =
            given(defaults.interrupt(terminal::interrupt()), self.max_memory, Options::max_memory);
        given(options, self.max_threads.map(|threads| threads as usize), Options::max_threads)
    }
}

impl Limits {
    pub(crate) fn options<'a>(&self, seed: Option<u64>) -> Options<'a> {
        given(self.over(system::defaults()), seed, Options::seed)
    }

    pub(crate) fn over<'a>(&self, defaults: Options<'a>) -> Options<'a> {
        let options = given(self.resources.over(defaults), self.max_steps, Options::max_steps);
        let options = given(options, self.max_depth, Options::max_depth);
        given(options, self.max_processes, Options::max_processes)
    }
}
