//! Searching a program's schedules.

use std::ops::RangeInclusive;

use ebbvm_explorer::{Findings, Gap, Goal, Hangs, Settings, Specification};
use ebbvm_machine::{Limit, TransitionSystem};

use crate::standing::{Standing, Watchers};
use crate::{Found, Options, Outcome, Program, hang, report, variety};

/// A search stays on one thread for so many transitions, which makes a small one repeatable.
const WARM_UP: u64 = 1 << 13;

/// How to search. The limits come from [`Options`], and hold for each schedule.
pub struct Search<'a> {
    first: bool,
    reduce: bool,
    liveness: bool,
    starvation: bool,
    pub(crate) seeds: Option<RangeInclusive<u64>>,
    max_states: Option<u64>,
    specification: Option<Program>,
    progress: Watchers<'a>,
}

impl Default for Search<'_> {
    fn default() -> Self {
        Search {
            first: false,
            reduce: true,
            liveness: true,
            starvation: false,
            seeds: None,
            max_states: None,
            specification: None,
            progress: Watchers { counts: &|_, _| (), standing: &|_| () },
        }
    }
}

impl<'a> Search<'a> {
    /// All schedules, with every reduction and the check for hangs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops at the first failure.
    pub fn first(mut self, first: bool) -> Self {
        self.first = first;
        self
    }

    /// Whether to skip the orders and the states that cannot matter. The outcomes are the same either way.
    pub fn reduce(mut self, reduce: bool) -> Self {
        self.reduce = reduce;
        self
    }

    /// Whether to look for livelock, and for starvation that no schedule can end. Sampling never does.
    pub fn liveness(mut self, liveness: bool) -> Self {
        self.liveness = liveness;
        self
    }

    /// Whether that also reports starvation that a kinder schedule would end.
    pub fn starvation(mut self, starvation: bool) -> Self {
        self.starvation = starvation;
        self
    }

    /// Makes it a failure to finish with an output that `specification` cannot finish with. All
    /// schedules of that are searched first, within the same limits.
    pub fn against(mut self, specification: &Program) -> Self {
        self.specification = Some(specification.clone());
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
        self.progress.counts = progress;
        self
    }

    /// The same, with more about the search.
    pub fn watch(mut self, watch: &'a (dyn Fn(Standing) + Sync)) -> Self {
        self.progress.standing = watch;
        self
    }

    /// `default_states` is the limit on states unless one has been given.
    pub(crate) fn settings(
        &self,
        goal: Goal,
        default_states: u64,
        system: &TransitionSystem,
    ) -> Settings<'_> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let hangs = if !self.liveness || goal == Goal::Races {
            Hangs::None
        } else if self.starvation {
            Hangs::All
        } else {
            Hangs::Usual
        };
        Settings {
            goal,
            hangs,
            specification: None,
            threads: system.limits().threads.clamp(1, cores),
            reduce: self.reduce,
            max_states: self.max_states.unwrap_or(default_states),
            max_memory: system.limits().memory,
            warm_up: WARM_UP,
            progress: Some(&self.progress),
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
    /// Some schedule fails an assertion, hits an error, deadlocks or hangs.
    Failure,
    /// No failure was found, but not every schedule was covered.
    Incomplete,
}

/// The result of [`Program::explore`].
pub struct Exploration<'a> {
    system: TransitionSystem<'a>,
    program: &'a Program,
    pub(crate) findings: Findings,
    /// Present if the search had one, and all its outputs are known.
    specification: Option<Specification>,
    /// Why the specification vouches for nothing.
    specification_fault: Option<String>,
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
        let (specification, specification_fault) = match &search.specification {
            Some(program) => program.as_specification(&search, &options),
            None => (None, None),
        };
        let settings = Settings {
            specification: specification.as_ref(),
            ..search.settings(goal, u64::MAX, &system)
        };
        let findings = match search.seeds.clone() {
            None => ebbvm_explorer::search(&system, settings),
            Some(seeds) => ebbvm_explorer::sample(&system, seeds, settings),
        };
        Exploration { system, program: self, findings, specification, specification_fault }
    }

    /// The outputs that it can finish with, if all are found, and what is wrong with it.
    fn as_specification(
        &self,
        search: &Search,
        options: &Options,
    ) -> (Option<Specification>, Option<String>) {
        let system = TransitionSystem::new(options.machine(&self.bytecode));
        let findings =
            ebbvm_explorer::search(&system, search.settings(Goal::AllOutcomes, u64::MAX, &system));
        if let Some(gap) = findings.gap {
            return (
                None,
                Some(format!(
                    "the search of the specification is incomplete: {}",
                    describe_gap(gap)
                )),
            );
        }
        let failure = findings.outcomes.first_key_value().filter(|(end, _)| end.is_failure());
        let fault = failure.map(|(end, witness)| {
            let outcome = Found::new(&system, self, end, witness).outcome().ok();
            let line = outcome
                .as_ref()
                .and_then(Outcome::line)
                .map_or(String::new(), |line| format!(" at line {line}"));
            let message = outcome.and_then(|outcome| outcome.message()).unwrap_or_default();
            format!("the specification itself fails{line}: {message}")
        });
        (Some(Specification::new(findings)), fault)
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
            specification: None,
            specification_fault: None,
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
        self.findings.gap.is_none() && self.specification_fault.is_none()
    }

    /// Why not every schedule was covered.
    pub fn gap(&self) -> Option<String> {
        self.specification_fault.clone().or(self.findings.gap.map(describe_gap))
    }

    /// Whether an interrupt ended the search.
    pub fn interrupted(&self) -> bool {
        self.findings.gap == Some(Gap::Limit(Limit::Interrupt))
    }

    /// The distinct states at which the search had a choice, or the schedules that it sampled.
    pub fn covered(&self) -> u64 {
        self.findings.covered
    }

    /// Whether under some schedule a process loops for ever on its own.
    pub fn may_not_end(&self) -> bool {
        self.findings.endless
    }

    /// If a sampled schedule has reached the limit on steps, the loop that each process was in.
    pub fn stall(&self) -> Option<String> {
        let stall = self.findings.stall.as_ref()?;
        let rows = hang::stalled_rows(&stall.processes, self.program.source());
        let heading = format!("note: seed {} reached the limit on steps\n", stall.seed);
        (!rows.is_empty()).then(|| heading + &report::join(rows))
    }

    /// If a limit or an interrupt has ended the search, what took the most values in it.
    pub fn hint(&self) -> Option<String> {
        let is_cut_short = matches!(self.findings.gap, Some(Gap::Limit(_) | Gap::States(_)));
        variety::describe(&self.findings.variety, self.program).filter(|_| is_cut_short)
    }

    /// The outcomes, failures first.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = Found<'_>> {
        let outcomes = self.findings.outcomes.iter();
        outcomes.map(|(end, witness)| {
            let mut found = Found::new(&self.system, self.program, end, witness);
            found.specification = self.specification.as_ref();
            found
        })
    }
}
