//! The outcomes that a program can have.

mod conflicts;
pub mod races;
mod sample;
mod search;
mod shrink;
mod visited;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use ebbvm_machine::{Datum, Execution, Id, Limit, Status, Stuck, TransitionSystem};
use parking_lot::Mutex;

pub use sample::sample;
pub use search::search;
pub use shrink::shrink;

/// What tells outcomes apart. Failures come first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Failed {
        line: u32,
        status: Status,
    },
    /// The lines on which processes are blocked.
    Deadlock(Vec<u32>),
    Finished(Vec<Datum>, Vec<u8>),
}

impl End {
    pub fn is_failure(&self) -> bool {
        !matches!(self, End::Finished(..))
    }

    /// The process that is about to fail in this way, if one is.
    pub fn culprit(&self, execution: &Execution) -> Option<Id> {
        let End::Failed { line, status } = *self else { return None };
        execution
            .stuck()
            .iter()
            .find(|(_, stuck)| *stuck == Stuck::Failing(status, line))
            .map(|(id, _)| *id)
    }

    /// The end of a walk in which no process is enabled. There is none if one could still fail,
    /// or could go on but for a limit, or runs for ever.
    fn at_rest(execution: &Execution, course: &TransitionSystem) -> Option<End> {
        if let Some(results) = execution.results() {
            return Some(End::Finished(results, execution.output().clone()));
        }
        let alone = execution
            .stuck()
            .iter()
            .map(|(_, stuck)| if let Stuck::Blocked(line) = stuck { Some(*line) } else { None });
        let waiting = execution
            .waiting()
            .iter()
            .map(|id| Some(execution.access(*id).location(course.bytecode()).line));
        let mut lines: Vec<u32> = alone.chain(waiting).collect::<Option<_>>()?;
        lines.sort_unstable();
        lines.dedup();
        Some(End::Deadlock(lines))
    }

    fn bytes(&self) -> usize {
        let End::Finished(results, output) = self else { return 0 };
        let datum = |datum: &Datum| {
            size_of::<Datum>() + if let Datum::Numbers(all) = datum { 8 * all.len() } else { 0 }
        };
        output.len() + results.iter().map(datum).sum::<usize>()
    }
}

/// A way to an outcome.
#[derive(Clone, Debug)]
pub struct Witness {
    /// Who makes each shared access.
    pub path: Vec<Id>,
    /// When sampling, the lowest seed that led there.
    pub seed: Option<u64>,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub threads: usize,
    /// Stop at the first failure.
    pub first: bool,
    pub reduce: bool,
    pub max_states: u64,
    pub max_memory: u64,
    /// A search stays on one thread for so many steps, which makes a small one repeatable.
    pub warm_up: u64,
    /// Called now and then, with the states or schedules so far and the number of outcomes.
    pub progress: &'a (dyn Fn(u64, usize) + Sync),
}

/// Why some schedules were not followed to their end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    Limit(Limit),
    States(u64),
    /// It stopped at the first failure.
    First,
    /// Only some schedules were tried.
    Sampled,
}

#[derive(Debug, Default)]
pub struct Findings {
    pub outcomes: BTreeMap<End, Witness>,
    /// Distinct states at which a choice was made, or schedules sampled.
    pub covered: u64,
    pub gap: Option<Gap>,
    /// Under some schedule, a process goes round for ever without a shared access.
    pub endless: bool,
}

/// Where the threads of a search put what they find.
struct Collector<'a> {
    course: &'a TransitionSystem<'a>,
    settings: Settings<'a>,
    findings: Mutex<Findings>,
    /// The bytes that the findings take.
    bytes: AtomicU64,
    stopped: AtomicBool,
}

impl<'a> Collector<'a> {
    fn new(course: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Self {
        Collector {
            course,
            settings,
            findings: Mutex::default(),
            bytes: 0.into(),
            stopped: false.into(),
        }
    }

    fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Ends the whole search. The first reason to do so is the one to tell.
    fn stop(&self, gap: Gap) {
        if !self.stopped.swap(true, Relaxed) {
            self.findings.lock().gap = Some(gap);
        }
    }

    fn add(&self, end: End, execution: &Execution, seed: Option<u64>) {
        let (stops, path) = (self.settings.first && end.is_failure(), execution.path());
        let mut findings = self.findings.lock();
        if stops && findings.outcomes.keys().next().is_some_and(End::is_failure) {
            return;
        }
        let known = findings.outcomes.get(&end);
        if known.is_none() {
            self.bytes.fetch_add((end.bytes() + size_of_val(path) + 128) as u64, Relaxed);
        }
        if known.is_none_or(|known| (seed, path.len()) < (known.seed, known.path.len())) {
            findings.outcomes.insert(end, Witness { path: path.to_vec(), seed });
        }
        drop(findings);
        if stops {
            self.stop(Gap::First);
        }
    }

    /// Takes note of the processes that have got stuck, from the one at `known` on.
    fn add_stuck(&self, execution: &Execution, known: usize, seed: Option<u64>) {
        for (_, stuck) in &execution.stuck()[known..] {
            match *stuck {
                Stuck::Failing(status, line) => {
                    self.add(End::Failed { line, status }, execution, seed)
                }
                Stuck::Endless => self.findings.lock().endless = true,
                Stuck::Limited(limit) => {
                    self.findings.lock().gap.get_or_insert(Gap::Limit(limit));
                }
                Stuck::Blocked(_) => {}
            }
        }
    }

    /// Reports progress, and stops the search if a limit is reached. `bytes` is what it takes
    /// besides its findings.
    fn check(&self, execution: &Execution, covered: u64, bytes: u64) {
        let Settings { max_memory, progress, .. } = self.settings;
        let outcomes = self.findings.lock().outcomes.len();
        progress(covered, outcomes);
        if let Some(limit) = execution.spent() {
            self.stop(Gap::Limit(limit));
        } else if bytes + self.bytes.load(Relaxed) > max_memory {
            self.stop(Gap::Limit(Limit::Memory(max_memory)));
        }
    }

    /// A pool of the threads asked for, or of only this one if the system refuses them.
    fn pool(&self) -> rayon::ThreadPool {
        let builder = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads);
        let pool = builder(self.settings.threads).build();
        pool.or_else(|_| builder(1).use_current_thread().build()).expect("this thread is there")
    }
}
