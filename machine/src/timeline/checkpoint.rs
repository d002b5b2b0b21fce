//! Copies of the state, made on the way, which let `goto` start close to its target.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::processes::Processes;
use super::tapes::{Heads, Tapes};
use crate::process::World;

/// The least effort between two checkpoints, in steps.
const SPACING: u64 = 1 << 21;

/// The effort of going from one process to another, in steps.
const SWITCH: u64 = 24;

pub(super) struct Checkpoint {
    processes: Processes,
    tape_heads: Heads,
    output_stamp: i64,
    /// What was drawn on the budgets.
    used_memory: u64,
    used_processes: u64,
}

impl Checkpoint {
    /// Puts the world and the tapes back as they were, and gives the processes.
    pub(super) fn restore(&self, tapes: &mut Tapes, world: &World) -> Processes {
        tapes.heads = self.tape_heads.clone();
        world.printer.stamp.store(self.output_stamp, Relaxed);
        world.budgets.memory.reset(self.used_memory);
        world.budgets.processes.reset(self.used_processes);
        self.processes.duplicate()
    }
}

#[derive(Default)]
pub(super) struct Checkpoints {
    /// It takes the place of [`SPACING`].
    pub(super) spacing: Option<u64>,
    by_point: BTreeMap<i64, Checkpoint>,
    /// The effort that has been spent since the timeline was at `counted_from`.
    effort: u64,
    counted_from: i64,
    /// How often they have been thinned out, to stay within their share of the memory.
    thinnings: u32,
}

impl Checkpoints {
    pub(super) fn spend(&mut self, steps: u64) {
        self.effort += steps + SWITCH;
    }

    pub(super) fn restart_effort(&mut self, now: i64) {
        self.effort = 0;
        self.counted_from = now;
    }

    pub(super) fn forget(&mut self, points: Range<i64>) {
        self.by_point.retain(|point, _| !points.contains(point));
    }

    /// Makes a checkpoint if none has been passed for a while. A large state makes them rarer.
    pub(super) fn offer(&mut self, now: i64, processes: &Processes, tapes: &Tapes, world: &World) {
        let used_memory = world.budgets.memory.used();
        let spacing = self.spacing.unwrap_or(SPACING).max(used_memory / 4) << self.thinnings;
        if self.effort < spacing || world.stores.scratch.is_none() {
            return;
        }
        let passed = self.counted_from.min(now) + 1..=self.counted_from.max(now);
        self.restart_effort(now);
        let latest = self.by_point.range(..=passed.end()).next_back();
        if latest.is_some_and(|(point, _)| passed.contains(point)) {
            return;
        }
        let checkpoint = Checkpoint {
            processes: processes.duplicate(),
            tape_heads: tapes.heads.clone(),
            output_stamp: world.printer.stamp.load(Relaxed),
            used_memory,
            used_processes: world.budgets.processes.used(),
        };
        self.by_point.insert(now, checkpoint);
        let total: u64 = self.by_point.values().map(|checkpoint| checkpoint.used_memory).sum();
        if total > world.limits().memory / 4 {
            let all = std::mem::take(&mut self.by_point);
            self.by_point = all.into_iter().skip(1).step_by(2).collect();
            self.thinnings = (self.thinnings + 1).min(16);
        }
    }

    /// The checkpoint from which `target` is quickest to reach, unless that is quicker from `now`.
    pub(super) fn shortcut(&self, now: i64, target: i64) -> Option<(i64, &Checkpoint)> {
        // Going forward is the slower way.
        let cost =
            |from: i64| from.abs_diff(target).saturating_mul(if from < target { 2 } else { 1 });
        let before = self.by_point.range(..=target).next_back();
        let after = self.by_point.range(target..).next();
        let (&point, checkpoint) =
            before.into_iter().chain(after).min_by_key(|(at, _)| cost(**at))?;
        (cost(point) < cost(now)).then_some((point, checkpoint))
    }
}
