//! Data races.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use ebbvm_compiler::printable;
use ebbvm_explorer::races::{self, Key, Sighting};
use ebbvm_explorer::{Gap, Goal};
use ebbvm_machine::{
    AccessKind, Conclusion, Execution, Keep, Limit, Reference, Store, Stuck, Transition,
    TransitionSystem,
};
use serde::Serialize;

use crate::explore::describe_gap;
use crate::recording::Recorder;
use crate::report::count;
use crate::schedule::verb;
use crate::{Error, Options, Program, Recording, Search, Status};

/// In front of a search, these seeds are tried, or as many as fit in [`SEEDED_STEPS`].
const SEEDS: RangeInclusive<u64> = 0..=199;
const SEEDED_STEPS: u64 = 10_000_000;

/// The states that a search for races covers unless it is given a limit.
const STATES: u64 = 5_000_000;

/// An access inside one of these predefined routines goes by its name.
const ROUTINES: [&str; 3] = ["cond_wait", "notify", "notify_all"];

/// Two accesses to one location that nothing orders, at least one of them a write.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Race {
    /// The variable, element or field, such as `Node#3.next`.
    pub variable: String,
    /// The access that came first in the run.
    pub first: Access,
    /// The other one.
    pub second: Access,
    /// For a program, the seed of the run, unless a search found it. See [`Options::seed`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    #[serde(skip)]
    recording: Option<Arc<Recording>>,
}

/// One side of a [`Race`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Access {
    /// The process, such as `0.1`.
    pub process: String,
    /// `read` or `write`.
    pub kind: &'static str,
    /// The same, or the name of the operation, such as `lock` or `free`.
    pub operation: &'static str,
    /// The source line.
    pub line: u32,
    /// Where the process was.
    pub path: String,
    /// The value read or written. It is 0 for a reference, and for an access that fails.
    pub value: i64,
    /// The object that the value refers to, such as `Node#3`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    /// The object had been freed, so the access ended the run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub fails: bool,
    /// The number of steps of the run that come before it.
    pub step: u64,
    #[serde(skip)]
    text: String,
}

/// The races in some runs. It displays and serializes as `ebb races` prints it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Races {
    /// One for each variable and pair of source positions.
    pub races: Vec<Race>,
    /// The number of runs looked at.
    pub runs: u64,
    /// Whether every schedule was covered. If so and there is no race here, no run has one.
    pub complete: bool,
    /// The states of the search, if there was one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
    /// Why some run or the search was cut short, if one was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incomplete: Option<String>,
    /// Whether that was an interrupt.
    #[serde(skip)]
    pub interrupted: bool,
}

impl Race {
    /// For a program, the run that has the race. Its steps are those that the accesses name.
    pub fn recording(&self) -> Option<&Recording> {
        self.recording.as_deref()
    }
}

/// The run in which a race was first seen.
#[derive(Clone, Default)]
struct Origin {
    seed: Option<u64>,
    recording: Option<Arc<Recording>>,
}

/// Races being gathered from one run after another.
#[derive(Default)]
struct Gathering {
    found: BTreeMap<Key, races::Race>,
    origins: BTreeMap<Key, Origin>,
    result: Races,
}

impl Gathering {
    /// Adds a run's races, and gives its number of steps.
    fn analyse(&mut self, recording: &Recording, options: &Options) -> Result<u64, Error> {
        let mut timeline = recording.timeline(options, Store::in_memory(Vec::new()))?;
        races::find(&mut timeline, &mut self.found).map_err(Error::machine(recording.path()))?;
        self.result.runs += 1;
        Ok(timeline.start().map_or(0, i64::unsigned_abs))
    }

    /// The same, for a run that is kept with the races that it adds.
    fn add(&mut self, run: Recording, seed: Option<u64>, options: &Options) -> Result<u64, Error> {
        let steps = self.analyse(&run, options)?;
        let origin = Origin { seed, recording: Some(Arc::new(run)) };
        for key in self.found.keys() {
            self.origins.entry(*key).or_insert_with(|| origin.clone());
        }
        Ok(steps)
    }

    /// Adds the run of each seed, until they come to more than `most_steps`.
    fn add_seeded(
        &mut self,
        program: &Program,
        seeds: RangeInclusive<u64>,
        most_steps: u64,
        options: &Options,
    ) -> Result<(), Error> {
        let mut steps = 0;
        for seed in seeds {
            let (outcome, recording) =
                program.record(options.for_sampling().seed(seed).output(&mut std::io::sink()))?;
            if outcome.interrupted() {
                // The part of a run before an interrupt has races to show too.
                self.add(recording, Some(seed), &options.uninterrupted())?;
                return Err(Error::Interrupted);
            }
            if outcome.status() == Status::Limit || outcome.failed_in_advice() {
                self.result.incomplete = outcome.message();
            }
            steps += self.add(recording, Some(seed), &options.without_output())?;
            if steps > most_steps {
                break;
            }
        }
        Ok(())
    }

    /// Searches all schedules, and adds a run for each race that is not known yet.
    fn add_searched(
        &mut self,
        program: &Program,
        search: Search,
        options: &Options,
    ) -> Result<(), Error> {
        let system = TransitionSystem::new(options.machine(&program.bytecode));
        let findings =
            ebbvm_explorer::search(&system, search.settings(Goal::Races, STATES, &system));
        self.result.states = Some(findings.covered);
        for (key, path) in findings.races {
            if self.found.contains_key(&key) {
                continue;
            }
            let (_, recording) = Recorder::in_memory().record_with(program, |store| {
                let mut execution = Execution::uninterruptible(&system, Keep::Recording(store));
                for transition in &path {
                    execution.take(*transition);
                }
                let conclusion = conclusion_after(path.last(), &execution);
                execution.conclude(conclusion)
            })?;
            self.add(recording, None, &options.uninterrupted())?;
        }
        match findings.gap {
            Some(Gap::Limit(Limit::Interrupt)) => return Err(Error::Interrupted),
            Some(gap) => self.result.incomplete = Some(describe_gap(gap)),
            None => self.result.complete = self.result.incomplete.is_none(),
        }
        Ok(())
    }

    fn finish(mut self, program: &Program) -> Races {
        let access = |sighting| Access::new(sighting, program);
        let race = |(key, races::Race { variable, first, second })| {
            let Origin { seed, recording } = self.origins.remove(&key).unwrap_or_default();
            Race { variable, first: access(first), second: access(second), seed, recording }
        };
        Races { races: self.found.into_iter().map(race).collect(), ..self.result }
    }
}

/// How to end a run at the second access of a race. That fails if it follows a `free` or breaks an
/// invariant.
fn conclusion_after(last: Option<&Transition>, execution: &Execution) -> Conclusion {
    let has_failed = |(process, stuck): &&(_, Stuck)| {
        last.is_some_and(|last| last.process == *process) && matches!(stuck, Stuck::Failing { .. })
    };
    let bytecode = execution.bytecode();
    let may_fail = bytecode.features.frees || bytecode.invariants.is_some();
    match execution.stuck().iter().find(has_failed) {
        Some((process, _)) if may_fail => Conclusion::Failure(*process),
        _ => Conclusion::Interrupt,
    }
}

impl Access {
    fn new(sighting: Sighting, program: &Program) -> Access {
        let Sighting { process, path, kind, routine, location, value, reference, step } = sighting;
        let source = program.source();
        let routine = ROUTINES.into_iter().find(|name| routine.as_deref() == Some(name));
        let name = |reference: Reference| {
            let is_hidden = reference.is_predefined(&program.bytecode);
            if is_hidden { "<waiters>".into() } else { reference.name(&program.bytecode) }
        };
        Access {
            process,
            kind: verb(if kind.writes() { AccessKind::Write } else { AccessKind::Read }),
            operation: routine.unwrap_or(verb(kind)),
            line: location.line,
            path,
            value: value.filter(|_| reference.is_none()).unwrap_or(0),
            reference: reference.map(name),
            fails: value.is_none(),
            step,
            text: source.quote(source.line_span(location.line)),
        }
    }
}

impl Races {
    pub(crate) fn of_one_run(found: BTreeMap<Key, races::Race>, program: &Program) -> Races {
        Races { runs: 1, ..Gathering { found, ..Gathering::default() }.finish(program) }
    }
}

impl Recording {
    /// The data races of this run. There are no false reports.
    pub fn races(&self, options: Options) -> Result<Races, Error> {
        let mut gathering = Gathering::default();
        gathering.analyse(self, &options)?;
        Ok(gathering.finish(self.program()))
    }
}

impl Program {
    /// The data races of one run for each seed. With no seeds given, it tries some and then
    /// searches all schedules.
    pub fn races(
        &self,
        seeds: Option<RangeInclusive<u64>>,
        options: Options,
    ) -> Result<Races, Error> {
        self.search_races(seeds.into_iter().fold(Search::new(), Search::seeds), options)
    }

    /// Like [`Program::races`], with the seeds, the limit on states and the progress of `search`.
    pub fn search_races(&self, search: Search, options: Options) -> Result<Races, Error> {
        let mut gathering = Gathering::default();
        let shares_heap = self.bytecode.features.heap && !self.bytecode.pars.is_empty();
        let can_race =
            shares_heap || self.bytecode.variables.iter().any(|variable| variable.shared);
        let gathered = match search.seeds.clone() {
            _ if !can_race => return Ok(Races { complete: true, ..Races::default() }),
            Some(seeds) => gathering.add_seeded(self, seeds, u64::MAX, &options),
            None => gathering
                .add_seeded(self, SEEDS, SEEDED_STEPS, &options)
                .and_then(|()| gathering.add_searched(self, search, &options)),
        };
        match gathered {
            Err(Error::Interrupted) => {
                gathering.result.interrupted = true;
                gathering.result.incomplete = Some(Error::Interrupted.to_string());
            }
            other => other?,
        }
        Ok(gathering.finish(self))
    }
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let run = match (self.seed, &self.recording) {
            (Some(seed), _) => format!(", under --seed {seed}"),
            (None, Some(_)) => ", in a run that the search found; --save DIR keeps it".into(),
            (None, None) => String::new(),
        };
        writeln!(f, "race on {}{run}", self.variable)?;
        for access in [&self.first, &self.second] {
            let Access { process, operation, line, path, value, step, text, .. } = access;
            write!(f, "  {}{operation}", if access.fails { "failing " } else { "" })?;
            if matches!(*operation, "read" | "write") && !access.fails {
                write!(f, " of {}", access.reference.clone().unwrap_or(value.to_string()))?;
            }
            writeln!(f, " by process {process} at step {step}, in {path}")?;
            writeln!(f, "  {line:>5} | {}", printable(text))?;
        }
        Ok(())
    }
}

impl fmt::Display for Races {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for race in &self.races {
            writeln!(f, "{race}")?;
        }
        if self.runs == 0 && self.complete {
            return writeln!(
                f,
                "no races: no branch writes a variable that another process can see"
            );
        }
        write!(f, "{} in {}", count(self.races.len() as u64, "race"), count(self.runs, "run"))?;
        match (self.states.map(|states| count(states, "state")), &self.incomplete) {
            (None, None) => writeln!(f),
            (None, Some(why)) => writeln!(f, ", not all to their end: {why}"),
            (Some(states), None) => {
                writeln!(f, " and a search (every schedule was covered, in {states})")
            }
            (Some(states), Some(why)) => {
                writeln!(f, " and an incomplete search ({states} covered; {why})")
            }
        }
    }
}
