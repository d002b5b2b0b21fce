//! The run that a debugger has been asked to open.

use std::cell::OnceCell;
use std::io;
use std::sync::atomic::AtomicBool;

use ebbvm_debugger::session::{Extension, Refusal};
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

/// A seeded run need not end, so only as much is recorded as the session has needed.
pub struct SeededRun {
    program: Program,
    seed: u64,
    /// Recordings of more and more of the run. The last has no limit of its own.
    parts: [OnceCell<Recording>; SeededRun::PARTS],
}

impl SeededRun {
    /// The ticks of the first part. They take a few hundredths of a second.
    const FIRST_TICKS: u64 = 1 << 19;
    /// Each part has so many times the ticks of the one before.
    const GROWTH: u64 = 8;
    const PARTS: usize = 6;

    /// Records a part, and tells whether it is the whole run. If it is interrupted, nothing is kept.
    fn part(&self, number: usize, options: Options) -> Result<(&Recording, bool), Error> {
        let is_last = number + 1 == SeededRun::PARTS;
        let own_limit = SeededRun::FIRST_TICKS * SeededRun::GROWTH.pow(number as u32);
        let is_limited = !is_last && own_limit < options.limits.ticks;
        let recording = match self.parts[number].get() {
            Some(recording) => recording,
            None => {
                let options = if is_limited { options.max_steps(own_limit) } else { options };
                let (outcome, recording) = record_silently(&self.program, self.seed, options)?;
                if outcome.interrupted() {
                    return Err(Error::Interrupted);
                }
                self.parts[number].get_or_init(|| recording)
            }
        };
        Ok((recording, !is_limited || recording.status() != Status::Limit(Limit::Steps(own_limit))))
    }

    /// `stop` interrupts the recording, and the flag of `options` the session's moves.
    fn debug<'a, 'o: 'a>(
        &'a self,
        options: Options<'o>,
        stop: Option<&'o AtomicBool>,
    ) -> Result<Debugger<'a>, Error> {
        let Options { limits, interrupt, .. } = options;
        let open = move |number| {
            let (recording, is_whole) =
                self.part(number, Options { limits, interrupt: stop, ..Options::new() })?;
            let timeline =
                recording.timeline(&Options { limits, interrupt, ..Options::new() }, scratch())?;
            Ok((timeline, is_whole))
        };
        let (timeline, is_whole) = open(0)?;
        let mut debugger = Debugger::new(timeline, &self.program, OpenAt::Start)?;
        let mut present = 0;
        let extend = move |extension| {
            let next =
                if extension == Extension::Whole { SeededRun::PARTS - 1 } else { present + 1 };
            let opened = open(next).map_err(|error| match error {
                Error::Interrupted => Refusal::from(ebbvm_machine::Error::Limit(Limit::Interrupt)),
                error => error.to_string().into(),
            })?;
            present = next;
            Ok(opened)
        };
        if !is_whole {
            debugger.session.continue_with(Box::new(extend));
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
    /// A seed counts only for a program.
    pub fn new(subject: Subject, seed: Option<u64>) -> Debuggee {
        match (subject, seed) {
            (Subject::Recording(recording), _) => Debuggee::Recorded(recording),
            (Subject::Program(program), None) => Debuggee::Unstarted(program),
            (Subject::Program(program), Some(seed)) => {
                Debuggee::Seeded(Box::new(SeededRun { program, seed, parts: Default::default() }))
            }
        }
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
