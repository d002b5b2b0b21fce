//! A unit of work that has run: the code and the values that it depended on, and its effects.

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::incremental::{Counters, Effects, Paused};

use super::footprint::Footprint;
use super::scalars::{self, Scalar, Start};
use crate::plan::{OUTPUT, Plan, Work};

/// A region that the unit ran.
struct Ran {
    identity: u32,
    digest: u64,
    warning: Option<Box<str>>,
}

/// How much of its work a unit is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Whole,
    /// The passes of a loop in front of this one.
    Until(i64),
    /// Its last passes.
    Rest,
}

pub(super) struct Unit {
    /// The identity and the digest of its work.
    work: (u32, u64),
    regions: Box<[Ran]>,
    scalars: Box<[Scalar]>,
    footprint: Footprint,
    /// With objects, a length of the heap that has room for those that it made.
    room: usize,
    result: Option<i64>,
    pub(super) extent: Extent,
    trace: Effects,
    /// What reusing it costs, in steps.
    pub(super) cost: u64,
}

impl Unit {
    /// The innermost open unit, at its end.
    pub(super) fn new(
        run: &mut Paused,
        (work, extent): (&Work, Extent),
        (ledger, start): (&Counters, Start),
        plan: &Plan,
        cost: u64,
    ) -> Unit {
        let (trace, mut mentions) = (run.trace(ledger), Vec::new());
        let regions = run.regions().map(|(region, warning)| {
            let region = &plan.regions[region as usize];
            mentions.extend(&region.mentions);
            Ran {
                identity: region.identity,
                digest: region.digest,
                warning: warning.map(Box::from),
            }
        });
        let regions = regions.collect();
        // Process 0 prints without a turn.
        mentions.retain(|identity| *identity != OUTPUT || trace.forks());
        mentions.sort_unstable();
        // Passes depend on no bound that they do not get to.
        let idle_bounds = match extent {
            Extent::Whole => 0,
            Extent::Rest => 1,
            Extent::Until(_) => 2,
        };
        Unit {
            work: (work.identity, work.digest),
            regions,
            scalars: start.scalars(run, &mentions, idle_bounds),
            footprint: Footprint::new(run, start.arrays.as_deref()),
            room: if start.arrays.is_none() { run.heap().len() } else { 0 },
            result: work.result.map(|slot| run.get(run.slot(slot))),
            extent,
            trace,
            cost,
        }
    }

    pub(super) fn steps(&self) -> u64 {
        self.trace.steps
    }

    pub(super) fn bytes(&self) -> u64 {
        let parts = size_of_val(&*self.regions) + size_of_val(&*self.scalars);
        (size_of::<Unit>() + parts + self.footprint.bytes() + self.trace.bytes()) as u64
    }

    /// Has the unit's effects, if it would run as it did before, and tells whether it would.
    pub(super) fn reuse(
        &self,
        run: &mut Paused,
        work: &Work,
        plan: &Plan,
        bytecode: &Bytecode,
    ) -> bool {
        let region = |ran: &Ran| {
            plan.region_of.get(&ran.identity).map(|index| (*index, &plan.regions[*index as usize]))
        };
        let is_same = |ran| region(ran).is_some_and(|(_, now)| now.digest == ran.digest);
        if self.work != (work.identity, work.digest)
            || !self.regions.iter().all(is_same)
            || !self.is_within_bounds(run, work)
        {
            return false;
        }
        let Some(spots) = scalars::check(&self.scalars, run, work, plan, bytecode) else {
            return false;
        };
        let bases = self
            .footprint
            .check(run, |identity| scalars::find_array(run, identity, plan, bytecode));
        if !bases.is_some_and(|bases| {
            run.has_time_for(self.steps()) && self.footprint.apply(&bases, self.room, run)
        }) {
            return false;
        }
        scalars::apply(&self.scalars, spots, run);
        work.result
            .zip(self.result)
            .into_iter()
            .for_each(|(slot, result)| run.set(run.slot(slot), result));
        for ran in &self.regions {
            let (index, now) = region(ran).expect("it is the same");
            run.cover(index, ran.warning.as_deref().map(|message| (now.start, message)));
        }
        run.splice(&self.trace);
        true
    }

    /// Whether a counter still gets as far as these passes took it.
    fn is_within_bounds(&self, run: &Paused, work: &Work) -> bool {
        let (Extent::Until(next), Some(looping)) = (self.extent, work.looping) else { return true };
        looping.bounds.is_none_or(|[_, last]| {
            let [now, last] = [looping.pass, last].map(|slot| run.get(run.slot(slot)));
            (now.min(last)..=now.max(last)).contains(&next)
        })
    }
}
