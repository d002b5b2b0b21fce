//! Differential execution: running a program again after an edit.

use std::io::Read;
use std::sync::Arc;

use ebbvm_incremental::Versions;

use crate::output::with_output;
use crate::recording::scratch;
use crate::{CompileOptions, Error, Options, Outcome, Program, Recording};

/// Runs one version of a program after another, each taking over from the earlier runs what the
/// edit cannot have affected.
///
/// ```
/// use ebbvm::{CompileOptions, Live, Options};
///
/// let mut live = Live::new();
/// let options = CompileOptions::new();
/// live.run("sum.par", "var s; for i = 1 to 1000 do s = s + i od".as_bytes(), &options, Options::new())?;
/// let edited = "var s; print(7); for i = 1 to 1000 do s = s + i od";
/// let rerun = live.run("sum.par", edited.as_bytes(), &options, Options::new())?;
/// assert_eq!((rerun.outcome.output(), rerun.executed, rerun.reused), ("7\n", 0, 999));
/// rerun.recording.back(Options::new())?;
/// # Ok::<(), ebbvm::Error>(())
/// ```
#[derive(Default)]
pub struct Live {
    /// What the earlier runs have left to reuse. It is made at the first run.
    versions: Option<Versions>,
}

/// One run of a [`Live`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Rerun {
    /// How it ended.
    pub outcome: Outcome,
    /// The whole run, with the parts that were reused.
    pub recording: Recording,
    /// The ticks that were carried out. They are what [`Options::max_steps`] counts.
    pub executed: u64,
    /// The ticks that were taken over from earlier runs.
    pub reused: u64,
}

impl Live {
    /// Starts with no earlier run.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compiles a version and runs it, under the seed of `options` or else seed 0. A source with
    /// errors leaves the earlier runs as they were, and so does an interrupt.
    pub fn run(
        &mut self,
        name: &str,
        source: impl Read,
        compile: &CompileOptions,
        options: Options,
    ) -> Result<Rerun, Error> {
        let (source, inputs) = Program::load(name, source, compile)?;
        // The earlier runs must leave this one room on the disk.
        let is_spent = |versions: &Versions| {
            versions.is_spent() || versions.store().length() > options.limits.disk / 2
        };
        if self.versions.as_ref().is_some_and(is_spent) {
            self.versions = None;
        }
        let versions = self.versions.get_or_insert_with(|| Versions::new(scratch()));
        let mut program = Program::build(source, inputs, versions.layout())?;
        let bytecode = Arc::get_mut(&mut program.bytecode).expect("nothing shares new bytecode");
        let version = versions.admit(bytecode);

        let seed = options.seed.unwrap_or(0);
        let ended = with_output(options, |options, output| {
            let machine = options.machine(&program.bytecode);
            let (ending, history, ticks) =
                versions.run(&version, machine, seed, output).map_err(Error::in_memory)?;
            Ok((ending, (history, ticks)))
        })?;
        let (history, ticks) = ended.product;
        let store = versions.store().clone();
        let recording =
            Recording::in_shared_store(program, store, ended.ending.status, seed, history);
        Ok(Rerun {
            outcome: Outcome::new(ended.ending, ended.output, &recording.program().texts),
            recording,
            executed: ticks.executed,
            reused: ticks.reused,
        })
    }
}
