//! Sampling schedules by PCT (Burckhardt, Kothari, Musuvathi and Nagarakatte).
//!
//! The enabled process with the highest priority always runs, and at a few random transitions it
//! drops to the lowest. A bug that needs `d` orderings then shows with a chance that falls only
//! polynomially with the length of the run. Unlike in the paper, a process also drops after a long
//! streak of reads, which is probably a busy wait.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ebbvm_machine::{Execution, Keep, ProcessIndex, Stuck, Transition, TransitionSystem, mix};
use rustc_hash::FxHashMap;

use crate::collector::Collector;
use crate::findings::{Findings, Gap};
use crate::settings::Settings;

/// The most orderings that a seed aims at.
const DEPTH: u64 = 4;

/// The trial run that estimates the length of a run goes no further than this.
const LONGEST_TRIAL: usize = 1 << 20;

/// Transitions between two looks at the limits.
const BATCH: usize = 4096;

/// A seed's answer to a numbered question.
fn random(seed: u64, question: u64) -> u64 {
    mix(mix(seed.wrapping_add(0x9e37_79b9_7f4a_7c15)).wrapping_add(question))
}

/// One of the transitions of an enabled process, at random.
fn pick_way(seed: u64, process: ProcessIndex, execution: &Execution) -> Transition {
    let word = random(mix(seed), execution.path().len() as u64);
    Transition { process, way: word % execution.ways(process) }
}

/// Runs one schedule for each seed. A seed gives the same run whatever range it is part of.
pub fn sample<'a>(
    system: &'a TransitionSystem<'a>,
    seeds: RangeInclusive<u64>,
    settings: Settings<'a>,
) -> Findings {
    let collector = Collector::new(system, settings);
    let length = typical_length(system, LONGEST_TRIAL);
    let taken = AtomicU64::new(0);
    let done = AtomicU64::new(0);
    collector.on_each_thread(|| {
        while let Some(seed) = seeds.start().checked_add(taken.fetch_add(1, Relaxed))
            && seeds.contains(&seed)
            && !collector.is_stopped()
        {
            let execution = run(&collector, Sampler::new(system, seed, length), &done);
            collector.check(&execution, done.fetch_add(1, Relaxed) + 1, 0);
        }
    });
    let findings = collector.into_findings();
    Findings { covered: done.into_inner(), gap: findings.gap.or(Some(Gap::Sampled)), ..findings }
}

/// The transitions of a fair run, up to `most`.
pub(crate) fn typical_length(system: &TransitionSystem, most: usize) -> u64 {
    let mut execution = Execution::new(system, Keep::Nothing);
    while execution.path().len() < most && execution.abandoned().is_none() {
        let waiting = execution.waiting();
        let start = random(0, execution.path().len() as u64) as u32 as usize;
        let mut processes = (start..start + waiting.len()).map(|at| waiting[at % waiting.len()]);
        let Some(process) = processes.find(|process| execution.is_enabled(*process)) else { break };
        execution.take(pick_way(0, process, &execution));
    }
    execution.path().len() as u64
}

/// The scheduler of one seed.
struct Priorities {
    seed: u64,
    /// The transitions after which the running process drops.
    change_points: Vec<u64>,
    /// The priorities of the processes that have dropped. They are negative, and the latest is lowest.
    dropped: FxHashMap<ProcessIndex, i64>,
    /// The transitions that the running process has taken in a row, and the reads at their end.
    streak: u64,
    reads: u64,
    /// Not every wait is made of reads alone, so any streak ends in time.
    longest_streak: u64,
    most_reads: u64,
}

impl Priorities {
    fn new(seed: u64, typical_length: u64) -> Priorities {
        let change_point = |number| random(seed, 1 + number) % typical_length.max(1);
        Priorities {
            seed,
            change_points: (0..random(seed, 0) % DEPTH).map(change_point).collect(),
            dropped: FxHashMap::default(),
            streak: 0,
            reads: 0,
            longest_streak: typical_length + 100,
            most_reads: 8 << (random(seed, DEPTH + 1) % 8),
        }
    }

    /// The next transition, if any process is enabled.
    fn next(&mut self, execution: &Execution) -> Option<Transition> {
        let priority = |process: &ProcessIndex| {
            let initial = || (random(!self.seed, execution.identity(*process)) >> 1) as i64;
            self.dropped.get(process).copied().unwrap_or_else(initial)
        };
        let process = execution.enabled().max_by_key(priority)?;
        let number = execution.path().len() as u64;
        let goes_on = execution.path().last().is_some_and(|last| last.process == process);
        let only_reads = execution.accesses(process).iter().all(|access| !access.kind.writes());
        self.streak = if goes_on { self.streak + 1 } else { 0 };
        self.reads = if goes_on && only_reads { self.reads + 1 } else { 0 };
        let may_be_waiting = self.reads > self.most_reads || self.streak > self.longest_streak;
        if may_be_waiting || self.change_points.contains(&number) {
            self.dropped.insert(process, -1 - number as i64);
        }
        Some(pick_way(self.seed, process, execution))
    }
}

/// The run of one seed.
pub(crate) struct Sampler<'a> {
    pub(crate) execution: Execution<'a>,
    priorities: Priorities,
    /// The most processes that it has had to pick from.
    pub(crate) most_waiting: usize,
}

impl<'a> Sampler<'a> {
    pub(crate) fn new(system: &'a TransitionSystem<'a>, seed: u64, typical_length: u64) -> Self {
        Sampler {
            execution: Execution::new(system, Keep::Nothing),
            priorities: Priorities::new(seed, typical_length),
            most_waiting: 0,
        }
    }

    fn is_broken(&self) -> bool {
        let mut stuck = self.execution.stuck().iter();
        stuck.any(|(_, stuck)| matches!(stuck, Stuck::Failing { .. }))
            || self.execution.abandoned().is_some()
    }

    /// Takes a transition, and tells whether the run had one left.
    pub(crate) fn step(&mut self) -> bool {
        self.most_waiting = self.most_waiting.max(self.execution.waiting().len());
        !self.is_broken()
            && self.priorities.next(&self.execution).map(|next| self.execution.take(next)).is_some()
    }
}

fn run<'a>(collector: &Collector<'a>, mut sampler: Sampler<'a>, done: &AtomicU64) -> Execution<'a> {
    let seed = Some(sampler.priorities.seed);
    while !collector.is_stopped() {
        if !sampler.step() {
            if !sampler.is_broken() {
                collector.add_at_rest(&sampler.execution, seed);
            }
            break;
        } else if sampler.execution.path().len().is_multiple_of(BATCH) {
            let trails = 2 * sampler.execution.trail_bytes() * collector.settings.threads;
            collector.check(&sampler.execution, done.load(Relaxed), trails as u64);
        }
    }
    collector.add_stuck(&sampler.execution, 0, seed);
    sampler.execution
}
