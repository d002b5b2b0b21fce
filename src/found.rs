//! One outcome of a search, and the run that leads to it.

use std::path::Path;

use ebbvm_explorer::{End, Involved, Specification, Witness};
use ebbvm_machine::{
    Action, Ending, Execution, Hang, HangingProcess, History, Keep, Transition, TransitionSystem,
};

use crate::recording::Recorder;
use crate::schedule::{Numbering, Schedule, Step};
use crate::{Error, Options, Outcome, Program, Recording, report};

/// One outcome of an [`Exploration`](crate::Exploration), and a schedule that leads to it.
pub struct Found<'a> {
    system: &'a TransitionSystem<'a>,
    program: &'a Program,
    end: &'a End,
    witness: &'a Witness,
    pub(crate) specification: Option<&'a Specification>,
    /// That of the witness, or a simpler one.
    path: ebbvm_machine::Path,
}

impl<'a> Found<'a> {
    pub(crate) fn new(
        system: &'a TransitionSystem<'a>,
        program: &'a Program,
        end: &'a End,
        witness: &'a Witness,
    ) -> Self {
        Found { system, program, end, witness, specification: None, path: witness.path.clone() }
    }

    /// Whether it is a failed assertion, an error, a deadlock, a livelock, starvation or a mismatch.
    pub fn is_failure(&self) -> bool {
        self.end.is_failure()
    }

    /// When sampling, the lowest seed that gave it.
    pub fn seed(&self) -> Option<u64> {
        self.witness.seed
    }

    /// The same outcome, by a schedule with as few context switches as could be found.
    pub fn simplified(self) -> Self {
        Found { path: ebbvm_explorer::shrink(self.system, self.end, &self.path), ..self }
    }

    /// The execution at the end of the schedule.
    fn execute<'e>(&'e self, keep: Keep<'e>) -> Execution<'e> {
        let mut execution = Execution::uninterruptible(self.system, keep);
        for transition in self.path.iter() {
            execution.take(transition);
        }
        execution
    }

    /// Runs the schedule, and once round any cycle. Also gives what that has printed.
    fn run(&self, keep: Keep) -> Result<(Ending, History, Vec<u8>), ebbvm_machine::Error> {
        let mut execution = self.execute(keep);
        let hang = self.witness.hang.as_ref().map(|hang| self.go_round(hang, &mut execution));
        let output = execution.output().clone();
        let conclusion = self.end.conclusion(&execution);
        let (ending, history) = execution.conclude(conclusion)?;
        Ok((Ending { hang, ..ending }, history, output))
    }

    fn go_round(&self, hang: &ebbvm_explorer::Hang, execution: &mut Execution) -> Hang {
        let describe = |involved: Involved| HangingProcess {
            process: involved.process.to_string(),
            line: involved.line,
            blocked: involved
                .blocked
                .map(|blocked| report::reason(&blocked, self.program.source())),
            daemon: involved.is_daemon,
        };
        let processes = hang.go_round(execution).into_iter().map(describe).collect();
        let mut described = Hang { certain: hang.is_certain, processes, ..Hang::default() };
        self.for_each_of_cycle(|execution, transition| {
            if !matches!(execution.preview(transition), Action::Dismissal | Action::Resumption) {
                *described
                    .cycle
                    .entry(execution.number(transition.process).to_string())
                    .or_default() += 1;
            }
            execution.take(transition);
        });
        described
    }

    /// Has `take` take each transition of the cycle, if there is one.
    fn for_each_of_cycle(&self, mut take: impl FnMut(&mut Execution, Transition)) {
        let Some(hang) = &self.witness.hang else { return };
        let mut execution = self.execute(Keep::Nothing);
        for step in &hang.cycle {
            let Some(transition) = step.transition(&execution) else { return };
            take(&mut execution, transition);
        }
    }

    /// How the run ends.
    pub fn outcome(&self) -> Result<Outcome, Error> {
        let mut outcome = self.outcome_of_run()?;
        if let (End::Mismatch { output, .. }, Some(specification)) = (self.end, self.specification)
        {
            outcome.mismatch = Some(specification.divergence(output).into());
        }
        Ok(outcome)
    }

    /// The same, with no regard to a specification.
    fn outcome_of_run(&self) -> Result<Outcome, Error> {
        let name = Path::new(self.program.source().name());
        let (ending, _, output) = self.run(Keep::Nothing).map_err(Error::machine(name))?;
        Ok(Outcome::new(ending, output, &self.program.texts))
    }

    /// The shared accesses, atomic blocks and choices of the run, in order. For a livelock or
    /// starvation, they are those that lead to its [cycle](Found::cycle).
    pub fn schedule(&self) -> Schedule {
        self.schedule_and_cycle().0
    }

    /// For a livelock or starvation, the steps that can then repeat for ever. There are none if the
    /// only processes that go on make no shared access.
    pub fn cycle(&self) -> Option<Schedule> {
        self.witness.hang.as_ref()?;
        Some(self.schedule_and_cycle().1)
    }

    fn schedule_and_cycle(&self) -> (Schedule, Schedule) {
        let mut execution = Execution::uninterruptible(self.system, Keep::Nothing);
        let take = |transition| Step::take(&mut execution, transition);
        let mut way: Vec<Step> = self.path.iter().map(take).collect();
        way.extend(Step::ends(&mut execution, self.end));
        let mut cycle = Vec::new();
        self.for_each_of_cycle(|execution, transition| {
            cycle.push(Step::take(execution, transition))
        });
        // A run that is too large to record still has its schedule, only without numbers.
        if let Ok(mut numbering) = self.numbering() {
            numbering.apply(&mut way);
            numbering.apply(&mut cycle);
        }
        (Schedule::new(way), Schedule::new(cycle))
    }

    fn numbering(&self) -> Result<Numbering, Error> {
        let recording = self.recording()?;
        let mut session = recording.debug(self.limits())?.session;
        let transitions = session.transitions().map_err(Error::in_memory)?;
        Ok(Numbering::new(transitions, session.step()))
    }

    fn limits(&self) -> Options<'static> {
        Options::new().max_memory(self.system.limits().memory)
    }

    /// Records the run in memory.
    pub fn recording(&self) -> Result<Recording, Error> {
        self.record(Recorder::in_memory())
    }

    fn record(&self, recorder: Recorder) -> Result<Recording, Error> {
        let run = |store: &_| {
            self.run(Keep::Recording(store)).map(|(ending, history, _)| (ending, history))
        };
        Ok(recorder.record_with(self.program, run)?.1)
    }

    /// Records the run to a file, and checks that the recording replays to this outcome. The run
    /// of a mismatch replays as one that finishes.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Recording, Error> {
        let path = path.as_ref();
        let recording = self.record(Recorder::to_file(path)?)?;
        let [replayed, found] = [recording.replay(self.limits())?, self.outcome_of_run()?]
            .map(|outcome| serde_json::to_value(outcome).ok());
        if replayed == found {
            Ok(recording)
        } else {
            Err(Error::damaged(path, "it does not replay to its outcome"))
        }
    }
}
