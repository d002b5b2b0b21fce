//! Differential execution.

mod commands;
mod edits;
mod properties;
mod reuse;
mod statements;

use ebbvm::{CompileOptions, Live, Options, Program, Rerun};

use crate::support::{has_par, json, stores};

fn options() -> CompileOptions {
    CompileOptions::new().library(true)
}

fn run(live: &mut Live, source: &str, limits: Options) -> Rerun {
    live.run("test", source.as_bytes(), &options(), limits)
        .unwrap_or_else(|error| panic!("{error}\n{source}"))
}

/// Checks that a rerun is a whole run of its source, and says whether it was also compared with a
/// fresh run. That cannot be done for one with a `par` that follows the turns of an earlier run.
fn check(rerun: &Rerun, source: &str, limits: Options) -> bool {
    let Rerun { outcome, recording, .. } = rerun;
    assert_eq!(json(recording.replay(Options::new()).unwrap()), json(outcome), "{source}");
    let initial =
        recording.back(Options::new()).unwrap_or_else(|error| panic!("{error}\n{source}"));
    let is_comparable = rerun.reused == 0 || !has_par(source);
    if is_comparable {
        let program = Program::read("test", source.as_bytes(), &options()).unwrap();
        let (fresh, whole) = program.record(limits.seed(0)).unwrap();
        assert_eq!(json(outcome), json(fresh), "{source}");
        assert_eq!(initial, whole.back(Options::new()).unwrap(), "{source}");
        assert!(stores(recording) == stores(&whole), "{source}");
    }
    is_comparable
}
