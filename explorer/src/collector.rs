//! Where the threads of a search put what they find, and learn that it is time to stop.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use ebbvm_machine::{Execution, Limit, Stuck, Transition, TransitionSystem};
use parking_lot::Mutex;

use crate::findings::{Findings, Gap, Stall, Witness};
use crate::hang::Hang;
use crate::outcome::End;
use crate::races::Key;
use crate::settings::{Goal, Settings};

/// Roughly the bytes of an entry in a map of the findings, beside its key and its path.
const ENTRY_BYTES: usize = 128;

pub(crate) struct Collector<'a> {
    pub(crate) system: &'a TransitionSystem<'a>,
    pub(crate) settings: Settings<'a>,
    findings: Mutex<Findings>,
    /// The bytes that the findings take.
    bytes: AtomicU64,
    stopped: AtomicBool,
}

impl<'a> Collector<'a> {
    pub(crate) fn new(system: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Self {
        Collector {
            system,
            settings,
            findings: Mutex::default(),
            bytes: AtomicU64::new(0),
            stopped: AtomicBool::new(false),
        }
    }

    pub(crate) fn into_findings(self) -> Findings {
        self.findings.into_inner()
    }

    pub(crate) fn gap(&self) -> Option<Gap> {
        self.findings.lock().gap
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Ends the whole search. The first reason to do so is the one to tell.
    pub(crate) fn stop(&self, gap: Gap) {
        if !self.stopped.swap(true, Relaxed) {
            self.findings.lock().gap = Some(gap);
        }
    }

    pub(crate) fn run_out_of_memory(&self) {
        self.stop(Gap::Limit(Limit::Memory(self.settings.max_memory)));
    }

    /// Takes note of an execution in which no process is enabled.
    pub(crate) fn add_at_rest(&self, execution: &Execution, seed: Option<u64>) {
        let end = match (End::at_rest(execution), self.settings.specification) {
            (None, _) => return,
            (Some(End::Finished { output, .. }), Some(specification))
                if !specification.allows(&output) =>
            {
                End::Mismatch { length: output.len(), output }
            }
            (Some(end), _) => end,
        };
        self.add(end, execution.path(), seed);
    }

    /// Takes note of the processes that have got stuck, after the first so many that are `known`.
    pub(crate) fn add_stuck(&self, execution: &Execution, known: usize, seed: Option<u64>) {
        for (_, stuck) in &execution.stuck()[known..] {
            match *stuck {
                Stuck::Failing { status, line } => {
                    self.add(End::Failed { line, status }, execution.path(), seed)
                }
                Stuck::Endless { .. } => self.findings.lock().endless = true,
                Stuck::Limited(limit) => {
                    let mut findings = self.findings.lock();
                    findings.gap.get_or_insert(Gap::Limit(limit));
                    if let (Limit::Steps(_), Some(seed)) = (limit, seed)
                        && findings.stall.as_ref().is_none_or(|stall| seed < stall.seed)
                    {
                        findings.stall = Some(Stall { seed, processes: execution.whereabouts() });
                    }
                }
                Stuck::Blocked { .. } | Stuck::Dismissed => {}
            }
        }
    }

    /// Of the ways to one outcome, it keeps that of the lowest seed, and then the shortest.
    fn add(&self, end: End, path: &[Transition], seed: Option<u64>) {
        if self.settings.goal == Goal::Races {
            return;
        }
        let is_last = self.settings.goal == Goal::FirstFailure && end.is_failure();
        let mut findings = self.findings.lock();
        if is_last && findings.outcomes.keys().next().is_some_and(End::is_failure) {
            return;
        }
        let known = findings.outcomes.get(&end);
        if known.is_none() {
            self.bytes.fetch_add((end.bytes() + size_of_val(path) + ENTRY_BYTES) as u64, Relaxed);
        }
        if known.is_none_or(|known| (seed, path.len()) < (known.seed, known.path.len())) {
            findings.outcomes.insert(end, Witness { path: path.to_vec(), seed, hang: None });
        }
        drop(findings);
        if is_last {
            self.stop(Gap::First);
        }
    }

    /// Of the ways to one hang, it keeps a certain one if there is any, and then the shortest.
    pub(crate) fn add_hang(&self, end: End, path: Vec<Transition>, hang: Hang) {
        let rank = |witness: &Witness| {
            witness
                .hang
                .as_ref()
                .map(|hang| (!hang.is_certain, witness.path.len() + hang.cycle.len()))
        };
        let witness = Witness { path, seed: None, hang: Some(hang) };
        let mut findings = self.findings.lock();
        if findings.outcomes.get(&end).is_none_or(|known| rank(&witness) < rank(known)) {
            findings.outcomes.insert(end, witness);
        }
        drop(findings);
        if self.settings.goal == Goal::FirstFailure {
            self.stop(Gap::First);
        }
    }

    pub(crate) fn add_race(&self, key: Key, path: Vec<Transition>) {
        self.bytes.fetch_add((size_of_val(&*path) + ENTRY_BYTES) as u64, Relaxed);
        self.findings.lock().races.entry(key).or_insert(path);
    }

    /// Reports progress, and stops the search if a limit is reached. `bytes` is the memory that the
    /// search takes besides its findings.
    pub(crate) fn check(&self, execution: &Execution, covered: u64, bytes: u64) {
        let outcomes = self.findings.lock().outcomes.len();
        (self.settings.progress)(covered, outcomes);
        if let Some(limit) = execution.abandoned() {
            self.stop(Gap::Limit(limit));
        } else if bytes + self.bytes.load(Relaxed) > self.settings.max_memory {
            self.run_out_of_memory();
        }
    }

    /// Runs `job` on this thread, and on as many more as the settings ask for and the system gives.
    pub(crate) fn on_each_thread(&self, job: impl Fn() + Sync) {
        std::thread::scope(|scope| {
            for _ in 1..self.settings.threads {
                if std::thread::Builder::new().spawn_scoped(scope, &job).is_err() {
                    break;
                }
            }
            job();
        });
    }
}
