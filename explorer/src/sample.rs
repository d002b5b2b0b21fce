//! Sampling schedules by PCT (Burckhardt, Kothari, Musuvathi and Nagarakatte).
//!
//! The enabled process with the highest priority always runs, and at a few random steps it drops
//! to the lowest. A bug that needs `d` orderings then shows with a chance that falls only
//! polynomially with the length of the run. Unlike the paper, a process also drops after a long
//! streak of reads, which is probably a busy wait.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ebbvm_machine::{Execution, Id, Keep, Stuck, TransitionSystem, mix};
use rustc_hash::FxHashMap;

use super::{Collector, End, Findings, Gap, Settings};

/// The most orderings that a seed aims at.
const DEPTH: u64 = 4;

/// The trial run that estimates the length of a run goes no further than this.
const LONGEST_TRIAL: usize = 1 << 20;

/// A seed's answer to a numbered question.
fn random(seed: u64, question: u64) -> u64 {
    mix(mix(seed.wrapping_add(0x9e37_79b9_7f4a_7c15)).wrapping_add(question))
}

/// Each seed gives the same run whatever range it is part of.
pub fn sample<'a>(
    course: &'a TransitionSystem<'a>,
    seeds: RangeInclusive<u64>,
    settings: Settings<'a>,
) -> Findings {
    let (collector, length) = (Collector::new(course, settings), typical_length(course));
    let (taken, done) = (AtomicU64::new(0), AtomicU64::new(0));
    collector.pool().broadcast(|_| {
        let next = || {
            seeds
                .start()
                .checked_add(taken.fetch_add(1, Relaxed))
                .filter(|seed| seeds.contains(seed))
        };
        while let Some(seed) = next().filter(|_| !collector.is_stopped()) {
            let execution = run(&collector, seed, length, &done);
            collector.check(&execution, done.fetch_add(1, Relaxed) + 1, 0);
        }
    });
    let findings = collector.findings.into_inner();
    Findings { covered: done.into_inner(), gap: findings.gap.or(Some(Gap::Sampled)), ..findings }
}

/// The shared accesses in a fair run.
fn typical_length(course: &TransitionSystem) -> u64 {
    let mut execution = Execution::new(course, Keep::Nothing, true);
    while execution.path().len() < LONGEST_TRIAL && execution.spent().is_none() {
        let (waiting, start) =
            (execution.waiting(), random(0, execution.path().len() as u64) as u32 as usize);
        let mut ids = (start..start + waiting.len()).map(|at| waiting[at % waiting.len()]);
        let Some(id) = ids.find(|id| execution.is_enabled(*id)) else { break };
        execution.step(id);
    }
    execution.path().len() as u64
}

fn run<'a>(collector: &Collector<'a>, seed: u64, length: u64, done: &AtomicU64) -> Execution<'a> {
    let mut execution = Execution::new(collector.course, Keep::Nothing, true);
    let changes: Vec<u64> =
        (0..random(seed, 0) % DEPTH).map(|n| random(seed, 1 + n) % length.max(1)).collect();
    // Not every wait is made of reads alone, so any streak ends in time.
    let (patience, mut reads, mut streak) = (8 << (random(seed, DEPTH + 1) % 8), 0, 0);
    let mut dropped: FxHashMap<Id, i64> = FxHashMap::default();
    let has_failed = |execution: &Execution| {
        execution.stuck().iter().any(|(_, it)| matches!(it, Stuck::Failing(..)))
    };
    while !has_failed(&execution) && !collector.is_stopped() && execution.spent().is_none() {
        let first = |id: Id| (random(!seed, execution.identity(id)) >> 1) as i64;
        let Some(id) = execution
            .enabled()
            .max_by_key(|id| dropped.get(id).copied().unwrap_or_else(|| first(*id)))
        else {
            End::at_rest(&execution, collector.course)
                .into_iter()
                .for_each(|end| collector.add(end, &execution, Some(seed)));
            break;
        };
        let (step, same) = (execution.path().len() as u64, execution.path().last() == Some(&id));
        reads = if same && !execution.access(id).kind.writes() { reads + 1 } else { 0 };
        streak = if same { streak + 1 } else { 0 };
        execution.step(id);
        if changes.contains(&step) || reads > patience || streak > length + 100 {
            dropped.insert(id, -1 - step as i64);
        }
        if step % 4096 == 4095 {
            collector.check(
                &execution,
                done.load(Relaxed),
                (execution.trail_bytes() * 2 * collector.settings.threads) as u64,
            );
        }
    }
    collector.add_stuck(&execution, 0, Some(seed));
    execution
}
