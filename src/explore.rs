//! Searching a program's schedules.

use std::ops::RangeInclusive;
use std::path::Path;

use ebbvm_explorer::{End, Findings, Gap, Goal, Settings};
use ebbvm_machine::{Execution, Keep, Limit, Transition, TransitionSystem};

use crate::recording::Recorder;
use crate::schedule::{Schedule, Step};
use crate::{Error, Options, Outcome, Program, Recording, report};

/// A search stays on one thread for so many transitions, which makes a small one repeatable.
const WARM_UP: u64 = 1 << 15;

/// How to search. The limits come from [`Options`], and hold for each schedule.
pub struct Search<'a> {
    first: bool,
    reduce: bool,
    pub(crate) seeds: Option<RangeInclusive<u64>>,
    max_states: Option<u64>,
    progress: &'a (dyn Fn(u64, usize) + Sync),
}

impl Default for Search<'_> {
    fn default() -> Self {
        Search { first: false, reduce: true, seeds: None, max_states: None, progress: &|_, _| () }
    }
}

impl<'a> Search<'a> {
    /// All schedules, with partial-order reduction.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops at the first failure.
    pub fn first(mut self, first: bool) -> Self {
        self.first = first;
        self
    }

    /// Whether to skip orders that cannot matter. The outcomes are the same either way.
    pub fn reduce(mut self, reduce: bool) -> Self {
        self.reduce = reduce;
        self
    }

    /// Samples one schedule for each seed, instead of trying all.
    pub fn seeds(mut self, seeds: RangeInclusive<u64>) -> Self {
        self.seeds = Some(seeds);
        self
    }

    /// Gives up after about so many states.
    pub fn max_states(mut self, states: u64) -> Self {
        self.max_states = Some(states);
        self
    }

    /// Has `progress` called often, from any thread, with the states or schedules covered and
    /// the number of outcomes.
    pub fn progress(mut self, progress: &'a (dyn Fn(u64, usize) + Sync)) -> Self {
        self.progress = progress;
        self
    }

    /// `default_states` is the limit on states unless one has been given.
    pub(crate) fn settings(
        &self,
        goal: Goal,
        default_states: u64,
        system: &TransitionSystem,
    ) -> Settings<'a> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Settings {
            goal,
            threads: system.limits().threads.clamp(1, cores),
            reduce: self.reduce,
            max_states: self.max_states.unwrap_or(default_states),
            max_memory: system.limits().memory,
            warm_up: WARM_UP,
            progress: self.progress,
        }
    }
}

pub(crate) fn describe_gap(gap: Gap) -> String {
    match gap {
        Gap::Limit(limit) => report::limit(limit),
        Gap::States(states) => {
            format!("reached the limit of {states} states; raise it with --max-states")
        }
        Gap::First => "stopped at the first failure".into(),
        Gap::Sampled => "other schedules were not tried".into(),
    }
}

/// What a search concludes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Every schedule was covered, and none fails.
    Complete,
    /// Some schedule fails an assertion, hits an error or deadlocks.
    Failure,
    /// No failure was found, but not every schedule was covered.
    Incomplete,
}

/// The result of [`Program::explore`].
pub struct Exploration<'a> {
    system: TransitionSystem<'a>,
    program: &'a Program,
    pub(crate) findings: Findings,
}

/// One outcome of an [`Exploration`], and a schedule that leads to it.
pub struct Found<'a> {
    exploration: &'a Exploration<'a>,
    end: &'a End,
    path: Vec<Transition>,
    seed: Option<u64>,
}

impl Program {
    /// Finds every outcome that any schedule can give.
    ///
    /// ```
    /// use ebbvm::{Options, Program, Search, Verdict};
    ///
    /// let program = Program::compile("race.par", "var x; par x = x + 1 || x = x + 1 rap; assert x == 2")?;
    /// let exploration = program.explore(Search::new(), Options::new());
    /// assert_eq!(exploration.verdict(), Verdict::Failure);
    /// let failure = exploration.outcomes().next().unwrap();
    /// assert_eq!(failure.outcome()?.message().unwrap(), "assertion failed: x == 2");
    /// # Ok::<(), ebbvm::Error>(())
    /// ```
    pub fn explore<'a, 'o: 'a>(&'a self, search: Search, options: Options<'o>) -> Exploration<'a> {
        let mut machine = options.machine(&self.bytecode);
        if search.seeds.is_some() {
            machine.limits = options.for_sampling().machine(&self.bytecode).limits;
        }
        let system = TransitionSystem::new(machine);
        let goal = if search.first { Goal::FirstFailure } else { Goal::AllOutcomes };
        let settings = search.settings(goal, u64::MAX, &system);
        let findings = match search.seeds {
            None => ebbvm_explorer::search(&system, settings),
            Some(seeds) => ebbvm_explorer::sample(&system, seeds, settings),
        };
        Exploration { system, program: self, findings }
    }
}

impl<'a> Exploration<'a> {
    /// With what an earlier search of the program found.
    pub(crate) fn resumed<'o: 'a>(
        program: &'a Program,
        findings: Findings,
        options: &Options<'o>,
    ) -> Self {
        Exploration {
            system: TransitionSystem::new(options.machine(&program.bytecode)),
            program,
            findings,
        }
    }

    /// The conclusion.
    pub fn verdict(&self) -> Verdict {
        match self.findings.outcomes.keys().next() {
            Some(end) if end.is_failure() => Verdict::Failure,
            _ if self.is_complete() => Verdict::Complete,
            _ => Verdict::Incomplete,
        }
    }

    /// Whether every schedule was covered.
    pub fn is_complete(&self) -> bool {
        self.findings.gap.is_none()
    }

    /// Why not every schedule was covered.
    pub fn gap(&self) -> Option<String> {
        self.findings.gap.map(describe_gap)
    }

    /// Whether an interrupt ended the search.
    pub fn interrupted(&self) -> bool {
        self.findings.gap == Some(Gap::Limit(Limit::Interrupt))
    }

    /// The distinct states at which the search had a choice, or the schedules that it sampled.
    pub fn covered(&self) -> u64 {
        self.findings.covered
    }

    /// Whether under some schedule a process loops for ever on its own. Such a run has no outcome.
    pub fn may_not_end(&self) -> bool {
        self.findings.endless
    }

    /// The outcomes, failures first.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = Found<'_>> {
        let outcomes = self.findings.outcomes.iter();
        outcomes.map(|(end, witness)| Found {
            exploration: self,
            end,
            path: witness.path.clone(),
            seed: witness.seed,
        })
    }
}

impl Found<'_> {
    /// Whether it is a failed assertion, an error or a deadlock.
    pub fn is_failure(&self) -> bool {
        self.end.is_failure()
    }

    /// When sampling, the lowest seed that gave it.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// The same outcome, by a schedule with as few context switches as could be found.
    pub fn simplified(self) -> Self {
        Found {
            path: ebbvm_explorer::shrink(&self.exploration.system, self.end, &self.path),
            ..self
        }
    }

    /// The execution at the end of the schedule.
    fn execute<'e>(&'e self, keep: Keep<'e>) -> Execution<'e> {
        let mut execution = Execution::uninterruptible(&self.exploration.system, keep);
        for transition in &self.path {
            execution.take(*transition);
        }
        execution
    }

    /// How the run ends.
    pub fn outcome(&self) -> Result<Outcome, Error> {
        let program = self.exploration.program;
        let execution = self.execute(Keep::Nothing);
        let output = execution.output().clone();
        let conclusion = self.end.conclusion(&execution);
        let name = Path::new(program.source().name());
        let (ending, _) = execution.conclude(conclusion).map_err(Error::machine(name))?;
        Ok(Outcome::new(ending, output, &program.texts))
    }

    /// The shared accesses, atomic blocks and choices of the run, in order.
    pub fn schedule(&self) -> Schedule {
        let mut execution = Execution::uninterruptible(&self.exploration.system, Keep::Nothing);
        let take = |transition: &Transition| Step::take(&mut execution, *transition);
        let mut steps: Vec<Step> = self.path.iter().map(take).collect();
        steps.extend(Step::ends(&mut execution, self.end));
        Schedule::new(steps)
    }

    pub(crate) fn record(&self, recorder: Recorder) -> Result<Recording, Error> {
        let (_, recording) = recorder.record_with(self.exploration.program, |store| {
            let execution = self.execute(Keep::Recording(store));
            let conclusion = self.end.conclusion(&execution);
            execution.conclude(conclusion)
        })?;
        Ok(recording)
    }

    /// Records the run to a file, and checks that the recording replays to this outcome.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Recording, Error> {
        let path = path.as_ref();
        let recording = self.record(Recorder::to_file(path)?)?;
        let limits = Options::new().max_memory(self.exploration.system.limits().memory);
        let [replayed, found] = [recording.replay(limits)?, self.outcome()?]
            .map(|outcome| serde_json::to_value(outcome).ok());
        if replayed == found {
            Ok(recording)
        } else {
            Err(Error::damaged(path, "it does not replay to its outcome"))
        }
    }
}
