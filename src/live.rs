//! Differential execution: running a program again after an edit.

use std::io::Read;
use std::sync::Arc;

use ebbvm_incremental::Versions;
use ebbvm_machine::incremental::Steps;

use crate::recording::scratch;
use crate::{CompileOptions, Error, Options, Outcome, Program, Recording};

/// Runs one version of a program after another, each taking over from the earlier runs what the
/// edit cannot have affected.
///
/// ```
/// use ebbvm::{CompileOptions, Live, Options};
///
/// let (mut live, options) = (Live::new(), CompileOptions::new());
/// live.run("sum.par", "var s; for i = 1 to 1000 do s = s + i od".as_bytes(), &options, Options::new())?;
/// let edited = "var s; print(7); for i = 1 to 1000 do s = s + i od";
/// let rerun = live.run("sum.par", edited.as_bytes(), &options, Options::new())?;
/// assert_eq!((rerun.outcome.output(), rerun.executed, rerun.reused), ("7\n", 0, 999));
/// rerun.recording.back(Options::new())?;
/// # Ok::<(), ebbvm::Error>(())
/// ```
#[derive(Default)]
pub struct Live(Option<Versions>);

/// One run of a [`Live`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Rerun {
    /// How it ended.
    pub outcome: Outcome,
    /// All of it, the reused parts too.
    pub recording: Recording,
    /// The steps that were carried out, as [`Options::max_steps`] counts them.
    pub executed: u64,
    /// The steps that were taken over from earlier runs.
    pub reused: u64,
}

impl Live {
    /// With no earlier run.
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
        mut options: Options,
    ) -> Result<Rerun, Error> {
        let (source, inputs) = Program::load(name, source, compile)?;
        self.0.take_if(|versions| versions.is_spent());
        let (versions, seed) =
            (self.0.get_or_insert_with(|| Versions::new(scratch())), options.seed.unwrap_or(0));
        let mut program = Program::build(source, inputs, versions.layout())?;
        let version = versions.admit(Arc::get_mut(&mut program.bytecode).expect("it is new"));
        let ((ending, (history, Steps { executed, reused })), output) =
            options.printing(|options, output| {
                let run = versions.run(&version, options.machine(&program.bytecode), seed, output);
                run.map(|(ending, history, steps)| (ending, (history, steps)))
                    .map_err(Error::in_memory)
            })?;
        let recording = Recording::among_others(
            program,
            versions.store().clone(),
            ending.status,
            seed,
            history,
        );
        Ok(Rerun {
            outcome: Outcome::new(ending, output, &recording.program().texts),
            recording,
            executed,
            reused,
        })
    }
}
