//! Reusing work. A *unit* is one call, loop or `par` of a run, or some passes of a loop in a row.
//!
//! The machine pauses at the marks of the plan, and [`Reuser`] decides what happens there. At the
//! start of a unit, the last run's unit in the same context is replayed if it still fits. If not,
//! the unit is *open* while it runs, and the units inside it get the same chance. At its end it
//! goes into the memo table, if it is worth keeping.

mod backoff;
mod footprint;
mod granularity;
mod memo;
mod scalars;
mod unit;

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::incremental::{AwaitedEnd, Counters, Mark, PauseHandler, Paused};

use crate::plan::{LoopInfo, Plan, Work};
use backoff::Backoff;
use granularity::{Granularity, saves_enough};
pub(crate) use memo::Memo;
use memo::{context_of_passes, context_of_work};
use scalars::Snapshot;
use unit::{Extent, WorkUnit};

const MAX_OPEN_UNITS: usize = 64;

pub(crate) struct Reuser<'a> {
    plan: &'a Plan,
    bytecode: &'a Bytecode,
    memo: &'a mut Memo,
    max_memo_bytes: u64,
    /// The units that are under way, outermost first.
    open: Vec<OpenUnit>,
    /// There is one for each piece of work of the plan.
    backoffs: Vec<Backoff>,
}

struct OpenUnit {
    /// Where the machine is to pause for the unit's end.
    end: AwaitedEnd,
    context: u64,
    counters: Counters,
    snapshot: Snapshot,
    /// This is `None` if the unit is a whole execution of its work.
    passes: Option<OpenPasses>,
    /// The units inside this one that are in the memo table.
    kept: Kept,
}

#[derive(Clone, Copy)]
struct OpenPasses {
    first: i64,
    /// These passes are to end where a unit of the last run did.
    is_aligned: bool,
}

/// Some units in the memo table: the steps that they stand for, and what reusing them costs.
#[derive(Clone, Copy, Default)]
struct Kept {
    steps: u64,
    cost: u64,
}

impl PauseHandler for Reuser<'_> {
    /// Returns the position to go on from, if work has been replayed up to there.
    fn pause(&mut self, run: &mut Paused, mark: Mark) -> Option<Pc> {
        let target = match mark {
            Mark::Reach { work } => self.at_work_start(run, work),
            Mark::Round { work, .. } => self.at_loop_head(run, work),
            Mark::Depart { work } => {
                self.at_work_end(run, work);
                None
            }
            Mark::Cover { .. } => None,
        };
        run.await_end(self.open.last().map(|unit| unit.end).unwrap_or_default());
        target
    }
}

impl<'a> Reuser<'a> {
    pub(crate) fn new(
        plan: &'a Plan,
        bytecode: &'a Bytecode,
        memo: &'a mut Memo,
        max_memo_bytes: u64,
    ) -> Self {
        let backoffs = vec![Backoff::default(); plan.works.len()];
        Reuser { plan, bytecode, memo, max_memo_bytes, open: Vec::new(), backoffs }
    }

    fn at_work_start(&mut self, run: &mut Paused, index: u32) -> Option<Pc> {
        let work = &self.plan.works[index as usize];
        let depth = run.depth();
        // A time slice that ends just before a call makes the machine come to its mark twice.
        if self.open.last().is_some_and(|unit| unit.end.work == index && unit.end.depth == depth) {
            return None;
        }
        let context = context_of_work(run, work, self.plan);
        if self.try_replay(run, context, work).is_some() {
            self.backoffs[index as usize].reset();
            return Some(work.exit);
        }
        let backoff = &mut self.backoffs[index as usize];
        if self.open.len() >= MAX_OPEN_UNITS {
            backoff.increase();
            run.skip(index, backoff.skips());
            return None;
        }
        run.skip(index, backoff.enter());
        // A first pass often overwrites what earlier code has left behind, so it would spoil a
        // unit of passes. The first of those starts with the second pass.
        let pass = work.as_loop.map_or(0, |info| second_pass(run, info));
        self.open_unit(run, AwaitedEnd { work: index, depth, pass }, context, None);
        None
    }

    /// Ends the open passes of a loop if they are enough, replays as many of the next as it can,
    /// and opens a unit for those after them.
    fn at_loop_head(&mut self, run: &mut Paused, index: u32) -> Option<Pc> {
        let work = &self.plan.works[index as usize];
        let info = work.as_loop?;
        let pass = current_pass(run, info);
        let stride = signed_stride(run, info, pass);

        let innermost = self.open.last_mut()?;
        if let Some(OpenPasses { first, is_aligned }) = innermost.passes {
            let count = (pass.wrapping_sub(first) / stride).abs().max(1);
            let steps = run.steps() - innermost.counters.steps;
            let granularity = Granularity::after(run.steps());
            let backoff = &mut self.backoffs[index as usize];
            if !is_aligned && !granularity.passes_make_a_unit(steps, run.line_count()) {
                // The unit goes on for as many passes again.
                backoff.passes_per_check = 2 * count;
                innermost.end.pass = pass.wrapping_add(count.wrapping_mul(stride));
                run.cover(info.region, None);
                return None;
            }
            backoff.passes_per_check = (count + 1) / 2;
            self.close_unit(run, Some(Extent::Until(pass)));
        }

        let whole_loop = self.open.last()?.context;
        let next_context = |run: &Paused| context_of_passes(whole_loop, current_pass(run, info));
        while let Some(extent) = self.try_replay(run, next_context(run), work) {
            if extent == Extent::Rest {
                return Some(work.exit);
            }
        }

        // If these passes end where the last run's did, the ones after them may be reused.
        let first = current_pass(run, info);
        let context = next_context(run);
        let old_end = match self.memo.get(context).map(|unit| unit.extent) {
            Some(Extent::Until(next)) if (next < first) == (stride < 0) => Some(next),
            _ => None,
        };
        let count = self.backoffs[index as usize].passes_per_check.max(1);
        let pass = old_end.unwrap_or(first.wrapping_add(count.wrapping_mul(stride)));
        let end = AwaitedEnd { work: index, depth: run.depth(), pass };
        self.open_unit(
            run,
            end,
            context,
            Some(OpenPasses { first, is_aligned: old_end.is_some() }),
        );
        run.cover(info.region, None);
        None
    }

    fn at_work_end(&mut self, run: &mut Paused, index: u32) {
        // A replayed unit goes on behind its work, so one that has left a loop early is of no use.
        let (pc, _) = run.enclosing(0);
        let is_at_exit = pc == self.plan.works[index as usize].exit;
        if self.open.last().is_some_and(|unit| unit.passes.is_some()) {
            self.close_unit(run, is_at_exit.then_some(Extent::Rest));
        }
        let has_paid = self.close_unit(run, is_at_exit.then_some(Extent::Whole));
        let backoff = &mut self.backoffs[index as usize];
        backoff.leave();
        if has_paid {
            backoff.reset();
        } else {
            backoff.increase();
        }
        run.skip(index, backoff.skips());
    }

    /// Replays the unit of a context if it still fits, and returns how much of the work that was.
    fn try_replay(&mut self, run: &mut Paused, context: u64, work: &Work) -> Option<Extent> {
        let unit = self.memo.get(context)?;
        if !unit.try_replay(run, work, self.plan, self.bytecode) {
            return None;
        }
        let extent = unit.extent;
        self.credit_innermost(Kept { steps: unit.steps(), cost: unit.cost });
        Some(extent)
    }

    fn credit_innermost(&mut self, kept: Kept) {
        if let Some(unit) = self.open.last_mut() {
            unit.kept.steps += kept.steps;
            unit.kept.cost += kept.cost;
        }
    }

    fn open_unit(
        &mut self,
        run: &mut Paused,
        end: AwaitedEnd,
        context: u64,
        passes: Option<OpenPasses>,
    ) {
        let work = &self.plan.works[end.work as usize];
        let pass_count = work.as_loop.filter(|_| passes.is_some()).map(|info| info.pass);
        let snapshot = Snapshot::take(run, work, pass_count, self.plan, self.bytecode);
        let counters = run.open();
        self.open.push(OpenUnit {
            end,
            context,
            counters,
            snapshot,
            passes,
            kept: Kept::default(),
        });
    }

    /// Ends the innermost unit, and keeps it if it has an `extent` and is worth keeping. Returns whether
    /// tracking it has paid, which it has if at least half of its steps are now in the memo table.
    fn close_unit(&mut self, run: &mut Paused, extent: Option<Extent>) -> bool {
        let OpenUnit { end, context, counters, snapshot, mut kept, .. } =
            self.open.pop().expect("the machine pauses only for the end of an open unit");
        let steps = run.steps() - counters.steps;
        let granularity = Granularity::after(run.steps());
        if let Some(extent) = extent
            && granularity.is_large_enough(steps)
            && self.memo.bytes() <= self.max_memo_bytes
            && !run.regions().any(|(region, _)| self.plan.regions[region as usize].is_opaque)
        {
            let lines = snapshot.lasting_lines(run);
            let cost =
                granularity.reuse_cost(lines, run.regions().len(), run.trace_bytes(&counters));
            // Without this unit, a run would reuse those inside it and execute the rest.
            let alternative = steps - kept.steps + kept.cost;
            if saves_enough(cost, alternative)
                && self.backoffs[end.work as usize].admit(extent, steps, lines, run.heap().len())
            {
                let work = &self.plan.works[end.work as usize];
                let unit =
                    WorkUnit::capture(run, work, extent, &counters, &snapshot, self.plan, cost);
                self.memo.insert(context, unit);
                kept = Kept { steps, cost };
            }
        }
        self.credit_innermost(kept);
        run.close(&counters);
        granularity.is_large_enough(kept.steps) && 2 * kept.steps >= steps
    }
}

/// The value of the slot that tells the passes of a loop apart.
fn current_pass(run: &Paused, info: LoopInfo) -> i64 {
    run.get(run.slot(info.pass))
}

/// The value that the slot will have in the second pass of a loop that is about to start.
fn second_pass(run: &Paused, info: LoopInfo) -> i64 {
    let first = info.bounds.map_or(1, |bounds| run.get(run.slot(bounds.first)));
    first.wrapping_add(signed_stride(run, info, first))
}

/// What the pass after `pass` adds to the slot. A `for` counts down if its last bound is lower.
fn signed_stride(run: &Paused, info: LoopInfo, pass: i64) -> i64 {
    let counts_down = info.bounds.is_some_and(|bounds| run.get(run.slot(bounds.last)) < pass);
    if counts_down { -info.stride } else { info.stride }
}
