//! Where the threads of a search put what they find, and learn that it is time to stop.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use ebbvm_machine::{Execution, Limit, Path, Stuck, Transition, TransitionSystem};
use parking_lot::Mutex;

use crate::census::Census;
use crate::findings::{Findings, Gap, Reductions, Stall, Witness};
use crate::hang::Hang;
use crate::outcome::End;
use crate::races::Key;
use crate::settings::{Goal, Settings, Standing};

/// Roughly the bytes of an entry in a map of the findings, beside its key and its path.
const ENTRY_BYTES: usize = 128;

pub(crate) struct Collector<'a> {
    pub(crate) system: &'a TransitionSystem<'a>,
    pub(crate) settings: Settings<'a>,
    findings: Mutex<Findings>,
    /// The bytes that the findings take.
    bytes: AtomicU64,
    outcomes: AtomicUsize,
    failures: AtomicUsize,
    census: Mutex<Census>,
    stopped: AtomicBool,
}

impl<'a> Collector<'a> {
    pub(crate) fn new(system: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Self {
        Collector {
            system,
            settings,
            findings: Mutex::default(),
            bytes: AtomicU64::new(0),
            outcomes: AtomicUsize::new(0),
            failures: AtomicUsize::new(0),
            census: Mutex::default(),
            stopped: AtomicBool::new(false),
        }
    }

    pub(crate) fn into_findings(self) -> Findings {
        Findings { variety: self.census.into_inner().ranking(), ..self.findings.into_inner() }
    }

    pub(crate) fn has_failure(&self) -> bool {
        self.failures.load(Relaxed) > 0
    }

    pub(crate) fn count(&self, change: impl FnOnce(&mut Reductions)) {
        change(&mut self.findings.lock().reductions);
    }

    pub(crate) fn take_census(&self, execution: &Execution, age: u64) -> u64 {
        self.census.lock().take(execution, age)
    }

    /// What the limit on memory leaves beside the findings.
    pub(crate) fn memory_left(&self) -> u64 {
        self.settings.max_memory.saturating_sub(self.bytes.load(Relaxed))
    }

    pub(crate) fn gap(&self) -> Option<Gap> {
        self.findings.lock().gap
    }

    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Ends the whole search. The first reason to do so is the one to tell.
    pub(crate) fn stop(&self, gap: Gap) {
        if !self.stopped.swap(true, Relaxed) {
            self.findings.lock().gap = Some(gap);
        }
    }

    /// Lets a search go on that has stopped at a limit that holds for each round. Tells whether it had.
    pub(crate) fn resume(&self) -> bool {
        let is_per_round =
            |gap: &mut Gap| matches!(gap, Gap::States(_) | Gap::Limit(Limit::Memory(_)));
        let resumes = self.findings.lock().gap.take_if(is_per_round).is_some();
        self.stopped.store(!resumes, Relaxed);
        resumes
    }

    pub(crate) fn run_out_of_memory(&self) {
        self.stop(Gap::Limit(Limit::Memory(self.settings.max_memory)));
    }

    /// Takes note of an execution in which no process is enabled.
    pub(crate) fn add_at_rest(&self, execution: &Execution, seed: Option<u64>) {
        if let Some(end) = self.end_at_rest(execution) {
            self.add(end, execution.path(), seed);
        }
    }

    fn end_at_rest(&self, execution: &Execution) -> Option<End> {
        Some(match (End::at_rest(execution)?, self.settings.specification) {
            (End::Finished { output, .. }, Some(specification))
                if !specification.allows(&output) =>
            {
                End::Mismatch { length: output.len(), output }
            }
            (end, _) => end,
        })
    }

    /// Takes note of how an execution fails, if it does, and of nothing else.
    pub(crate) fn add_failures(&self, execution: &Execution) {
        for (_, stuck) in execution.stuck() {
            if let Stuck::Failing { status, line } = *stuck {
                self.add(End::Failed { line, status }, execution.path(), None);
            }
        }
        if execution.abandoned().is_none()
            && execution.enabled().next().is_none()
            && let Some(end) = self.end_at_rest(execution).filter(End::is_failure)
        {
            self.add(end, execution.path(), None);
        }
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
    fn add(&self, end: End, path: &Path, seed: Option<u64>) {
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
            self.bytes.fetch_add((end.bytes() + path.bytes() + ENTRY_BYTES) as u64, Relaxed);
            self.outcomes.fetch_add(1, Relaxed);
            self.failures.fetch_add(end.is_failure().into(), Relaxed);
        }
        if known.is_none_or(|known| (seed, path.len()) < (known.seed, known.path.len())) {
            findings.outcomes.insert(end, Witness { path: path.clone(), seed, hang: None });
        }
        drop(findings);
        if is_last {
            self.stop(Gap::First);
        }
    }

    /// Of the ways to one hang, it keeps a certain one if there is any, and then the shortest.
    pub(crate) fn add_hang(&self, end: End, path: Path, hang: Hang) {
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
        let bytes = bytes + self.bytes.load(Relaxed);
        let outcomes = self.outcomes.load(Relaxed);
        let failures = self.failures.load(Relaxed);
        if let Some(watcher) = self.settings.progress {
            watcher.see(Standing { covered, outcomes, failures, bytes });
        }
        if let Some(limit) = execution.abandoned() {
            self.stop(Gap::Limit(limit));
        } else if bytes > self.settings.max_memory {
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
