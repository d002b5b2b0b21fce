//! The run that a debugger has been asked to open.

use std::cell::OnceCell;
use std::io;
use std::sync::atomic::AtomicBool;

use ebbvm_machine::timeline::Timeline;
use ebbvm_machine::{Limit, Status};

use crate::debugger::OpenAt;
use crate::recording::scratch;
use crate::subject::Subject;
use crate::{Debugger, Error, Options, Outcome, Program, Recording};

/// The run that `ebb debug` or `ebb dap` has been asked to debug. A session borrows from it.
pub enum Debuggee {
    /// A run that has yet to happen. The session opens at its start.
    Unstarted(Program),
    /// A run under a seed. The session opens at its start.
    Seeded(Box<SeededRun>),
    /// A run from a file. The session opens at its end.
    Recorded(Box<Recording>),
}

/// A seeded run need not end, so at first only its start is recorded.
pub struct SeededRun {
    seed: u64,
    first_part: Recording,
    is_cut_short: bool,
    whole: OnceCell<Recording>,
}

impl SeededRun {
    /// The ticks of the first part. They take a few hundredths of a second.
    const FIRST_TICKS: u64 = 1 << 19;

    fn new(program: &Program, seed: u64, options: Options) -> Result<SeededRun, Error> {
        let ticks = options.limits.ticks.min(SeededRun::FIRST_TICKS);
        let (_, first_part) =
            record_silently(program, seed, options.without_output().max_steps(ticks))?;
        let is_cut_short = ticks < options.limits.ticks
            && first_part.status() == Status::Limit(Limit::Steps(ticks));
        Ok(SeededRun { seed, first_part, is_cut_short, whole: OnceCell::new() })
    }

    /// A timeline on the whole run. If `stop` ends its recording, nothing is kept.
    fn whole_timeline<'a, 'o: 'a>(
        &'a self,
        options: &Options<'o>,
        stop: Option<&AtomicBool>,
    ) -> Result<Timeline<'a>, Error> {
        let for_recording = Options { interrupt: stop, ..options.without_output() };
        let (outcome, recording) =
            record_silently(self.first_part.program(), self.seed, for_recording)?;
        if outcome.interrupted() {
            return Err(Error::Interrupted);
        }
        self.whole.get_or_init(|| recording).timeline(options, scratch())
    }

    fn debug<'a, 'o: 'a>(
        &'a self,
        options: Options<'o>,
        stop: Option<&'o AtomicBool>,
    ) -> Result<Debugger<'a>, Error> {
        let timeline = self.first_part.timeline(&options, scratch())?;
        let mut debugger = Debugger::new(timeline, self.first_part.program(), OpenAt::Start)?;
        if self.is_cut_short {
            let options =
                Options { limits: options.limits, interrupt: options.interrupt, ..Options::new() };
            let whole_run = move || match self.whole_timeline(&options, stop) {
                Err(Error::Interrupted) => {
                    Err(ebbvm_machine::Error::Limit(Limit::Interrupt).into())
                }
                timeline => timeline.map_err(|error| error.to_string().into()),
            };
            debugger.session.continue_with(Box::new(whole_run));
        }
        Ok(debugger)
    }
}

fn record_silently(
    program: &Program,
    seed: u64,
    options: Options,
) -> Result<(Outcome, Recording), Error> {
    let mut discarded = io::sink();
    program.record(options.without_output().seed(seed).output(&mut discarded))
}

impl Debuggee {
    /// Given a program and a seed, this records the start of that run under `options`.
    pub fn new(subject: Subject, seed: Option<u64>, options: Options) -> Result<Debuggee, Error> {
        Ok(match (subject, seed) {
            (Subject::Recording(recording), _) => Debuggee::Recorded(recording),
            (Subject::Program(program), None) => Debuggee::Unstarted(program),
            (Subject::Program(program), Some(seed)) => {
                Debuggee::Seeded(Box::new(SeededRun::new(&program, seed, options)?))
            }
        })
    }

    /// Opens a session.
    pub fn debug<'a, 'o: 'a>(&'a self, options: Options<'o>) -> Result<Debugger<'a>, Error> {
        let stop = options.interrupt;
        self.debug_in_slices(options, stop)
    }

    /// Opens a session whose moves may be interrupted and taken up again. Recording a seeded run cannot be,
    /// so that heeds only `stop`.
    pub(crate) fn debug_in_slices<'a, 'o: 'a>(
        &'a self,
        options: Options<'o>,
        stop: Option<&'o AtomicBool>,
    ) -> Result<Debugger<'a>, Error> {
        match self {
            Debuggee::Unstarted(program) => program.debug(options),
            Debuggee::Recorded(recording) => recording.debug(options),
            Debuggee::Seeded(run) => run.debug(options, stop),
        }
    }
}
