//! Data races.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use ebbvm_compiler::printable;
use ebbvm_explorer::races::{self, Key, Sighting};
use ebbvm_machine::AccessKind;
use serde::Serialize;

use crate::schedule::verb;
use crate::{Error, Options, Program, Recording, Status};

/// Without a range of seeds, so many schedules are tried, or as many as fit in so many steps.
const SEEDS: RangeInclusive<u64> = 0..=199;
const STEPS: u64 = 10_000_000;

/// Two accesses to one cell that nothing orders, at least one of them a write.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Race {
    /// The variable or element.
    pub variable: String,
    /// The access that came first in the run.
    pub first: Access,
    /// The other one.
    pub second: Access,
    /// For a program, the seed of the run. See [`Options::seed`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
}

/// One side of a [`Race`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Access {
    /// The process, such as `0.1`.
    pub process: String,
    /// `read` or `write`.
    pub kind: &'static str,
    /// The same, or `lock`, `unlock`, `wait` or `signal`.
    pub operation: &'static str,
    /// The source line.
    pub line: u32,
    /// Where the process was.
    pub path: String,
    /// The value read or written.
    pub value: i64,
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
    /// Why some run was cut short, if one was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incomplete: Option<String>,
    /// Whether that was an interrupt.
    #[serde(skip)]
    pub interrupted: bool,
}

/// Races being gathered from one run after another.
#[derive(Default)]
struct Gathering {
    found: BTreeMap<Key, races::Race>,
    seeds: BTreeMap<Key, Option<u64>>,
    result: Races,
}

impl Gathering {
    /// Adds a run's races, and gives its number of steps.
    fn add(
        &mut self,
        recording: &Recording,
        seed: Option<u64>,
        options: &Options,
    ) -> Result<u64, Error> {
        let mut timeline =
            recording.timeline(options, ebbvm_machine::Store::in_memory(Vec::new()))?;
        races::find(&mut timeline, &mut self.found).map_err(Error::machine(recording.path()))?;
        let steps = timeline.start().map_or(0, i64::unsigned_abs);
        for key in self.found.keys() {
            self.seeds.entry(*key).or_insert(seed);
        }
        self.result.runs += 1;
        Ok(steps)
    }

    fn finish(self, program: &Program) -> Races {
        let access = |Sighting { process, path, kind, location, value, step }| {
            let (line, source) = (location.line, program.source());
            let (operation, kind) = (
                verb(kind),
                verb(if kind.writes() { AccessKind::Write } else { AccessKind::Read }),
            );
            Access {
                process,
                kind,
                operation,
                line,
                path,
                value,
                step,
                text: source.quote(source.line_span(line)),
            }
        };
        let race = |(key, races::Race { variable, first, second })| Race {
            variable,
            first: access(first),
            second: access(second),
            seed: self.seeds.get(&key).copied().flatten(),
        };
        Races { races: self.found.into_iter().map(race).collect(), ..self.result }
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
        gathering.add(self, None, &options)?;
        Ok(gathering.finish(self.program()))
    }
}

impl Program {
    /// The data races of one run for each seed. With no seeds given it tries 200, or fewer if
    /// the runs are long.
    pub fn races(
        &self,
        seeds: Option<RangeInclusive<u64>>,
        options: Options,
    ) -> Result<Races, Error> {
        let (mut gathering, mut steps) = (Gathering::default(), 0);
        let most = if seeds.is_some() { u64::MAX } else { STEPS };
        let can_race = self.bytecode.variables.iter().any(|variable| variable.shared);
        for seed in seeds.unwrap_or(SEEDS).take_while(|_| can_race) {
            let (outcome, recording) =
                self.record(options.for_sampling().seed(seed).output(&mut std::io::sink()))?;
            if outcome.status() == Status::Limit || outcome.failed_in_advice() {
                gathering.result.incomplete = outcome.message();
            }
            // The part of a run before an interrupt has races to show too. A second one ends it.
            let analysis = if outcome.interrupted() {
                options.uninterrupted()
            } else {
                options.without_output()
            };
            match gathering.add(&recording, Some(seed), &analysis) {
                Ok(more) if !outcome.interrupted() => steps += more,
                Ok(_) | Err(Error::Interrupted) => {
                    (gathering.result.interrupted, gathering.result.incomplete) =
                        (true, Some(Error::Interrupted.to_string()));
                    break;
                }
                Err(error) => return Err(error),
            }
            if steps > most {
                break;
            }
        }
        Ok(gathering.finish(self))
    }
}

impl fmt::Display for Races {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for Race { variable, first, second, seed } in &self.races {
            writeln!(
                f,
                "race on {variable}{}",
                seed.map_or(String::new(), |seed| format!(", under --seed {seed}"))
            )?;
            for Access { process, operation, line, path, value, step, text, .. } in [first, second]
            {
                let value = if matches!(*operation, "read" | "write") {
                    format!(" of {value}")
                } else {
                    String::new()
                };
                writeln!(f, "  {operation}{value} by process {process} at step {step}, in {path}")?;
                writeln!(f, "  {line:>5} | {}", printable(text))?;
            }
            writeln!(f)?;
        }
        let (found, runs) = (
            crate::report::count(self.races.len() as u64, "race"),
            crate::report::count(self.runs, "run"),
        );
        match (self.runs, &self.incomplete) {
            (0, None) => {
                writeln!(f, "no races: no branch writes a variable that another process can see")
            }
            (_, None) => writeln!(f, "{found} in {runs}"),
            (_, Some(why)) => writeln!(f, "{found} in {runs}, not all to their end: {why}"),
        }
    }
}
