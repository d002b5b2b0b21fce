//! Copies of the state, made on the way, which let `goto` start close to its target.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Timeline;
use super::tree::Tree;
use crate::process::Process;

/// The least effort between two checkpoints, in steps.
const SPACING: u64 = 1 << 21;

/// The effort of going from one process to another.
const SWITCH: u64 = 24;

struct Checkpoint {
    tree: Tree,
    output_stamp: i64,
    /// What is drawn on the budgets.
    memory: u64,
    processes: u64,
}

#[derive(Default)]
pub(super) struct Checkpoints {
    spacing: Option<u64>,
    all: BTreeMap<i64, Checkpoint>,
    /// The effort since the point `since`.
    effort: u64,
    since: i64,
    /// How often they have been thinned out, to stay within their share of the memory.
    thinned: u32,
}

impl Checkpoints {
    pub(super) fn spend(&mut self, steps: u64) {
        self.effort += steps + SWITCH;
    }

    pub(super) fn forget(&mut self, points: Range<i64>) {
        self.all.retain(|at, _| !points.contains(at));
    }
}

impl Tree {
    fn duplicate(&self) -> Tree {
        let leaves = Process::duplicate_all(self.leaves.values().map(|leaf| &**leaf));
        Tree {
            leaves: self.leaves.keys().copied().zip(leaves).collect(),
            parents: self.parents.clone(),
            ticks: self.ticks,
        }
    }
}

impl Timeline<'_> {
    /// Sets the least effort between two checkpoints, in steps.
    pub fn space_checkpoints(&mut self, effort: u64) {
        self.checkpoints.spacing = Some(effort);
    }

    /// Makes a checkpoint if none has been passed for a while. A large state makes them rarer.
    pub(super) fn keep_checkpoint(&mut self) {
        let (it, world, now) = (&mut self.checkpoints, &self.world, self.now);
        let memory = world.memory.used();
        if it.effort < it.spacing.unwrap_or(SPACING).max(memory / 4) << it.thinned
            || world.scratch.is_none()
        {
            return;
        }
        let passed = it.since.min(now) + 1..=it.since.max(now);
        (it.effort, it.since) = (0, now);
        if it.all.range(..=passed.end()).next_back().is_some_and(|(at, _)| passed.contains(at)) {
            return;
        }
        let (output_stamp, processes) = (world.output_stamp.load(Relaxed), world.processes.used());
        it.all.insert(
            now,
            Checkpoint { tree: self.tree.duplicate(), output_stamp, memory, processes },
        );
        if it.all.values().map(|it| it.memory).sum::<u64>() > world.limits.memory / 4 {
            let mut keep = true;
            it.all.retain(|_, _| (keep = !keep, keep).1);
            it.thinned = (it.thinned + 1).min(16);
        }
    }

    pub(super) fn leap_towards(&mut self, target: i64) {
        let (all, world) = (&self.checkpoints.all, &self.world);
        // Going forward is the slower way.
        let cost =
            |from: i64| from.abs_diff(target).saturating_mul(if from < target { 2 } else { 1 });
        let nearest =
            all.range(..=target).next_back().into_iter().chain(all.range(target..).next());
        let Some((&at, saved)) =
            nearest.min_by_key(|(at, _)| cost(**at)).filter(|(at, _)| cost(**at) < cost(self.now))
        else {
            return;
        };
        self.tree = saved.tree.duplicate();
        world.output_stamp.store(saved.output_stamp, Relaxed);
        world.memory.reset(saved.memory);
        world.processes.reset(saved.processes);
        let (from, to) = if at < self.now {
            (&mut self.past, &mut self.future)
        } else {
            (&mut self.future, &mut self.past)
        };
        let mut left = at.abs_diff(self.now);
        while let Some(run) = from.pop(left) {
            left -= run.steps;
            to.push(run);
        }
        (self.now, self.checkpoints.since, self.checkpoints.effort) = (at, at, 0);
    }
}
