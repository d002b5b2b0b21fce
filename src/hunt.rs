//! Running a program again and again on real threads, until a run fails.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ebbvm_machine::{Ending, History, Limit, Output, Status, Store};

use crate::recording::Recorder;
use crate::{Error, Options, Outcome, Program, Recording};

const DEFAULT_RUNS: u64 = 10_000;

/// A run that is interrupted after so long may have hung, and is worth keeping.
const SUSPICIOUS: Duration = Duration::from_secs(1);

/// How [`Program::run_until_failure`] goes about it. The limits come from [`Options`], and hold for each run.
pub struct Hunt<'a> {
    runs: u64,
    path: Option<PathBuf>,
    progress: &'a dyn Fn(u64),
}

impl Default for Hunt<'_> {
    fn default() -> Self {
        Hunt { runs: DEFAULT_RUNS, path: None, progress: &|_| () }
    }
}

impl<'a> Hunt<'a> {
    /// At most 10,000 runs, and no recording.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives up after so many runs.
    pub fn runs(mut self, runs: u64) -> Self {
        self.runs = runs;
        self
    }

    /// Records the run that is caught to this file. If none is, an older file stays as it was.
    pub fn record_to(mut self, path: impl AsRef<Path>) -> Self {
        self.path = Some(path.as_ref().into());
        self
    }

    /// Has `progress` called after each run that finishes, with the number of those.
    pub fn progress(mut self, progress: &'a dyn Fn(u64)) -> Self {
        self.progress = progress;
        self
    }
}

/// The result of [`Program::run_until_failure`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Catch {
    /// The runs that finished.
    pub finished: u64,
    /// The most runs that there were to be.
    pub most_runs: u64,
    /// The run after those, if it failed, reached a limit, or was interrupted after a second or more.
    pub outcome: Option<Outcome>,
    /// Its recording, if one was asked for.
    pub recording: Option<Recording>,
}

/// A run that has not finished.
struct Caught {
    ending: Ending,
    history: History,
    output: Vec<u8>,
}

impl Program {
    /// Repeats the run with [chaos](Options::chaos), until one does not finish. Only the output of that one
    /// is written or kept. A seed is ignored. That no run has failed proves nothing; [`Program::explore`] can.
    ///
    /// ```
    /// use ebbvm::{Hunt, Options, Program, Status};
    ///
    /// let program = Program::compile("race.par", "var x; par x += 1 || x += 1 rap; assert x == 2")?;
    /// let catch = program.run_until_failure(Hunt::new(), Options::new())?;
    /// assert_eq!(catch.outcome.unwrap().status(), Status::Assertion);
    /// # Ok::<(), ebbvm::Error>(())
    /// ```
    pub fn run_until_failure(&self, hunt: Hunt, options: Options) -> Result<Catch, Error> {
        let mut options = Options { seed: None, ..options.chaos(true) };
        let recorder = hunt.path.as_deref().map(Recorder::to_file).transpose()?;
        let store = recorder.as_ref().map(Recorder::store);
        let name = hunt.path.as_deref().unwrap_or(Path::new(self.source().name()));
        let (finished, caught) =
            self.repeat(&hunt, &options, store).map_err(Error::machine(name))?;
        let mut catch = Catch { finished, most_runs: hunt.runs, outcome: None, recording: None };
        let Some(Caught { ending, history, mut output }) = caught else { return Ok(catch) };
        if let Some(recorder) = recorder {
            catch.recording = Some(recorder.finish(self, &ending, history, options.manner())?);
        }
        if let Some(writer) = options.output.take() {
            match writer.write_all(&std::mem::take(&mut output)) {
                // That the reader went away must not hide that the program failed.
                Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => {}
                written => written.map_err(Error::Output)?,
            }
        }
        catch.outcome = Some(Outcome::new(ending, output, &self.texts));
        Ok(catch)
    }

    /// Gives the number of runs that have finished, and the one that has not.
    fn repeat(
        &self,
        hunt: &Hunt,
        options: &Options,
        store: Option<&Store>,
    ) -> Result<(u64, Option<Caught>), ebbvm_machine::Error> {
        let machine = options.machine(&self.bytecode);
        let header = store.map_or(0, Store::length);
        for finished in 0..hunt.runs {
            if options.interrupt.is_some_and(|flag| flag.load(Relaxed)) {
                return Ok((finished, None));
            }
            if let Some(store) = store {
                store.truncate(header).map_err(ebbvm_machine::Error::Io)?;
            }
            let start = Instant::now();
            let mut output = Vec::new();
            let kept = Output { sink: &mut output, kept: true };
            let (ending, history) = machine.run(options.manner(), kept, store)?;
            match ending.status {
                Status::Finished => (hunt.progress)(finished + 1),
                Status::Limit(Limit::Interrupt) if start.elapsed() < SUSPICIOUS => {
                    return Ok((finished, None));
                }
                _ => return Ok((finished, Some(Caught { ending, history, output }))),
            }
        }
        Ok((hunt.runs, None))
    }
}
