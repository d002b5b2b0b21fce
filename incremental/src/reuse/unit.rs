//! A unit of work that has run: the code and the values that it depended on, and its effects.

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::incremental::{Counters, Effects, Paused};

use super::footprint::Footprint;
use super::scalars::{self, Scalar, Snapshot};
use crate::plan::{OUTPUT_STAMP, Plan, Work};

/// How much of an execution of its work a unit is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Whole,
    /// Some passes of a loop, up to but without this one.
    Until(i64),
    /// The last passes of a loop.
    Rest,
}

/// A region that the unit ran.
struct CoveredRegion {
    identity: u32,
    digest: u64,
    /// If the region is a `warn`, the first message that it gave.
    warning: Option<Box<str>>,
}

pub(super) struct WorkUnit {
    work_identity: u32,
    work_digest: u64,
    pub(super) extent: Extent,
    regions: Box<[CoveredRegion]>,
    scalars: Box<[Scalar]>,
    footprint: Footprint,
    /// A length of the heap that has room for the objects that the unit made.
    heap_length: usize,
    result: Option<i64>,
    effects: Effects,
    /// What reusing the unit costs, in steps.
    pub(super) cost: u64,
}

impl WorkUnit {
    /// Captures the innermost open unit at its end. `counters` and `snapshot` are from its start.
    pub(super) fn capture(
        run: &mut Paused,
        work: &Work,
        extent: Extent,
        counters: &Counters,
        snapshot: &Snapshot,
        plan: &Plan,
        cost: u64,
    ) -> WorkUnit {
        let effects = run.trace(counters);
        let mut regions = Vec::with_capacity(run.regions().len());
        let mut mentions = Vec::new();
        for (index, warning) in run.regions() {
            let region = &plan.regions[index as usize];
            mentions.extend(&region.mentions);
            regions.push(CoveredRegion {
                identity: region.identity,
                digest: region.digest,
                warning: warning.map(Box::from),
            });
        }
        // Process 0 prints without a turn, so only branches use the stamp of the output.
        if !effects.forks() {
            mentions.retain(|identity| *identity != OUTPUT_STAMP);
        }
        mentions.sort_unstable();
        // The operands of a `for` are its two bounds. Passes do not depend on the first, since they
        // start from the counter, and depend on the last only if they get there.
        let unused_operands = match extent {
            Extent::Whole => 0,
            Extent::Rest => 1,
            Extent::Until(_) => 2,
        };
        let arrays = snapshot.arrays.as_deref();
        WorkUnit {
            work_identity: work.identity,
            work_digest: work.digest,
            extent,
            regions: regions.into(),
            scalars: snapshot.used_scalars(run, &mentions, unused_operands),
            footprint: Footprint::new(run, arrays),
            heap_length: if arrays.is_none() { run.heap().len() } else { 0 },
            result: work.result.map(|slot| run.get(run.slot(slot))),
            effects,
            cost,
        }
    }

    pub(super) fn steps(&self) -> u64 {
        self.effects.steps
    }

    pub(super) fn bytes(&self) -> u64 {
        let slices = size_of_val(&*self.regions) + size_of_val(&*self.scalars);
        (size_of::<WorkUnit>() + slices + self.footprint.bytes() + self.effects.bytes()) as u64
    }

    /// If `work` would now run just as this unit did, gives the run the unit's effects and returns
    /// true. Otherwise it changes nothing.
    pub(super) fn try_replay(
        &self,
        run: &mut Paused,
        work: &Work,
        plan: &Plan,
        bytecode: &Bytecode,
    ) -> bool {
        if !self.has_same_code(work, plan) || !self.is_within_bounds(run, work) {
            return false;
        }
        let Some(addresses) = scalars::check(&self.scalars, run, work, plan, bytecode) else {
            return false;
        };
        let find_array = |identity| scalars::find_array(run, identity, plan, bytecode);
        let Some(bases) = self.footprint.check(run, find_array) else { return false };
        // A unit that would meet a limit must run, so that it stops at the right place.
        if !run.has_time_for(self.steps()) || !run.grow_heap(self.heap_length) {
            return false;
        }

        self.footprint.apply(&bases, run);
        scalars::apply(&self.scalars, &addresses, run);
        if let Some(slot) = work.result
            && let Some(result) = self.result
        {
            run.set(run.slot(slot), result);
        }
        for covered in &self.regions {
            let index = plan.region_index[&covered.identity];
            let start = plan.regions[index as usize].start;
            run.cover(index, covered.warning.as_deref().map(|message| (start, message)));
        }
        run.splice(&self.effects);
        true
    }

    /// Whether the work, and each region that the unit ran, is unchanged in this version.
    fn has_same_code(&self, work: &Work, plan: &Plan) -> bool {
        let is_unchanged = |covered: &CoveredRegion| {
            let index = plan.region_index.get(&covered.identity);
            index.is_some_and(|index| plan.regions[*index as usize].digest == covered.digest)
        };
        self.work_identity == work.identity
            && self.work_digest == work.digest
            && self.regions.iter().all(is_unchanged)
    }

    /// Whether the counter of a `for` still gets as far as these passes took it.
    fn is_within_bounds(&self, run: &Paused, work: &Work) -> bool {
        let Extent::Until(next) = self.extent else { return true };
        let Some(info) = work.as_loop else { return true };
        let Some(bounds) = info.bounds else { return true };
        let current = run.get(run.slot(info.pass));
        let last = run.get(run.slot(bounds.last));
        (current.min(last)..=current.max(last)).contains(&next)
    }
}
