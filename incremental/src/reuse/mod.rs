//! Reusing work. A *unit* is one call, loop or `par` of a run, or some passes of a loop in a row.
//!
//! At the start of a unit, the last run's unit in the same context is reused if it still fits.
//! If not, the unit runs, and the units inside it get the same chance.

mod footprint;
mod grain;
mod scalars;
mod unit;

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::incremental::{AwaitedEnd, Counters, Mark, PauseHandler, Paused};
use ebbvm_machine::mix;
use rustc_hash::FxHashMap;

use crate::plan::{Looping, Plan, Work};
use grain::{Grain, Habit};
use scalars::Start;
use unit::{Extent, Unit};

/// So many of the outermost frames, and of the innermost, are part of a context.
const FRAMES: usize = 6;
/// No more units than this are open at a time.
const MOST_OPEN: usize = 64;

/// The last unit that ran in each context.
#[derive(Default)]
pub(crate) struct Memo {
    units: FxHashMap<u64, Unit>,
    bytes: u64,
}

impl Memo {
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// A unit that is under way.
struct Open {
    awaiting: AwaitedEnd,
    context: u64,
    ledger: Counters,
    start: Start,
    /// If it is some passes of a loop: the first of them, and whether the last run's ended at the
    /// one that is awaited.
    passes: Option<(i64, bool)>,
    /// The steps of the units inside it that are kept, and what reusing those would cost.
    parts: (u64, u64),
}

pub(crate) struct Reuser<'a> {
    plan: &'a Plan,
    bytecode: &'a Bytecode,
    memo: &'a mut Memo,
    most_bytes: u64,
    open: Vec<Open>,
    habits: Vec<Habit>,
}

impl PauseHandler for Reuser<'_> {
    fn pause(&mut self, run: &mut Paused, mark: Mark) -> Option<Pc> {
        let mut target = None;
        match mark {
            Mark::Reach { work } => target = self.reach(run, work),
            Mark::Round { work, .. } => target = self.round(run, work),
            Mark::Depart { work } => self.depart(run, work),
            Mark::Cover { .. } => {}
        }
        run.await_end(self.open.last().map(|it| it.awaiting).unwrap_or_default());
        target
    }
}

impl<'a> Reuser<'a> {
    pub(crate) fn new(
        plan: &'a Plan,
        bytecode: &'a Bytecode,
        memo: &'a mut Memo,
        most_bytes: u64,
    ) -> Self {
        let habits = vec![Habit::default(); plan.works.len()];
        Reuser { plan, bytecode, memo, most_bytes, open: Vec::new(), habits }
    }

    /// The calls and the passes of loops that lead to the present. Two units may have the same,
    /// and then only one is kept.
    fn context(&self, run: &Paused, work: &Work) -> u64 {
        let depth = run.depth();
        let callers = (0..depth - 1)
            .take(FRAMES)
            .chain((FRAMES.max(depth.saturating_sub(FRAMES))..depth - 1).take(FRAMES));
        let callers = callers.map(|index| run.frame(index)).filter_map(|(pc, base)| {
            Some((&self.plan.works[self.plan.work_at[pc as usize]? as usize], base))
        });
        callers.chain([(work, run.frame(depth - 1).1)]).fold(
            mix(depth as u64),
            |hash, (work, base)| {
                let passes =
                    work.passes.iter().map(|slot| run.get(scalars::slot(base, *slot)) as u64);
                passes
                    .chain([work.identity.into()])
                    .fold(hash, |hash, part| mix(hash ^ part).rotate_left(1))
            },
        )
    }

    fn try_to_reuse(&mut self, run: &mut Paused, context: u64, work: &Work) -> Option<Extent> {
        let unit = self.memo.units.get(&context);
        let unit = unit.filter(|unit| unit.reuse(run, work, self.plan, self.bytecode))?;
        let (part, extent) = ((unit.steps(), unit.cost), unit.extent);
        self.add_part(part);
        Some(extent)
    }

    fn add_part(&mut self, (steps, cost): (u64, u64)) {
        if let Some(outer) = self.open.last_mut() {
            outer.parts = (outer.parts.0 + steps, outer.parts.1 + cost);
        }
    }

    fn reach(&mut self, run: &mut Paused, index: u32) -> Option<Pc> {
        let (work, depth) = (&self.plan.works[index as usize], run.depth());
        // A slice that ends in front of a call comes to it twice.
        if self
            .open
            .last()
            .is_some_and(|it| (it.awaiting.work, it.awaiting.depth) == (index, depth))
        {
            return None;
        }
        let context = self.context(run, work);
        if self.try_to_reuse(run, context, work).is_some() {
            self.habits[index as usize].has_paid();
            return Some(work.exit);
        } else if self.open.len() >= MOST_OPEN {
            run.skip(index, self.habits[index as usize].has_not_paid());
            return None;
        }
        run.skip(index, self.habits[index as usize].begin());
        // A first pass often overwrites what earlier code has left behind, so it goes with no other.
        let second = |it: Looping| {
            let first = it.bounds.map_or(1, |[first, _]| run.get(run.slot(first)));
            first.wrapping_add(step(run, it, first))
        };
        let awaiting = AwaitedEnd { work: index, depth, pass: work.looping.map_or(0, second) };
        self.begin(run, awaiting, context, None);
        None
    }

    fn begin(
        &mut self,
        run: &mut Paused,
        awaiting: AwaitedEnd,
        context: u64,
        passes: Option<(i64, bool)>,
    ) {
        let work = &self.plan.works[awaiting.work as usize];
        let start = Start::new(run, work, passes.is_some(), self.plan, self.bytecode);
        self.open.push(Open {
            awaiting,
            context,
            ledger: run.open(),
            start,
            passes,
            parts: (0, 0),
        });
    }

    fn round(&mut self, run: &mut Paused, index: u32) -> Option<Pc> {
        let (work, open) = (&self.plan.works[index as usize], self.open.last_mut()?);
        let looping = work.looping?;
        let pass = |run: &Paused| run.get(run.slot(looping.pass));
        let (now, step) = (pass(run), step(run, looping, pass(run)));
        if let Some((first, is_aligned)) = open.passes {
            let (passes, habit) =
                ((now.wrapping_sub(first) / step).abs().max(1), &mut self.habits[index as usize]);
            let (steps, grain) = (run.steps() - open.ledger.steps, Grain::at(run.steps()));
            if !is_aligned && !grain.has_passes_enough(steps, run.line_count()) {
                habit.passes = 2 * passes;
                open.awaiting.pass = now.wrapping_add(passes.wrapping_mul(step));
                run.cover(looping.region, None);
                return None;
            }
            habit.passes = (passes + 1) / 2;
            self.end(run, Extent::Until(now));
        }
        let whole = self.open.last()?.context;
        let context = |run: &Paused| mix(whole ^ pass(run) as u64);
        while let Some(extent) = self.try_to_reuse(run, context(run), work) {
            if extent == Extent::Rest {
                return Some(work.exit);
            }
        }
        // Passes that end where the last run's did leave the next ones a chance.
        let first = pass(run);
        let old = match self.memo.units.get(&context(run)).map(|it| it.extent) {
            Some(Extent::Until(next)) if (next < first) == (step < 0) => Some(next),
            _ => None,
        };
        let guess =
            first.wrapping_add(self.habits[index as usize].passes.max(1).wrapping_mul(step));
        let awaiting = AwaitedEnd { work: index, depth: run.depth(), pass: old.unwrap_or(guess) };
        self.begin(run, awaiting, context(run), Some((first, old.is_some())));
        run.cover(looping.region, None);
        None
    }

    fn depart(&mut self, run: &mut Paused, index: u32) {
        if self.open.last().is_some_and(|it| it.passes.is_some()) {
            self.end(run, Extent::Rest);
        }
        let (has_paid, habit) = (self.end(run, Extent::Whole), &mut self.habits[index as usize]);
        habit.end();
        run.skip(index, if has_paid { habit.has_paid() } else { habit.has_not_paid() });
    }

    /// Ends the innermost unit, and tells whether it or its parts are kept.
    fn end(&mut self, run: &mut Paused, extent: Extent) -> bool {
        let Open { awaiting, context, ledger, start, mut parts, .. } =
            self.open.pop().expect("it was awaited");
        let (work, habit) =
            (&self.plan.works[awaiting.work as usize], &mut self.habits[awaiting.work as usize]);
        let (steps, grain) = (run.steps() - ledger.steps, Grain::at(run.steps()));
        if grain.is_large(steps) && self.memo.bytes <= self.most_bytes {
            let lines = start.lasting_lines(run);
            let cost = grain.cost(lines, run.regions().len(), run.trace_bytes(&ledger));
            if grain::saves(cost, steps - parts.0 + parts.1)
                && habit.affords(extent == Extent::Whole, steps, lines, run.heap().len())
            {
                let unit = Unit::new(run, (work, extent), (&ledger, start), self.plan, cost);
                self.memo.bytes += unit.bytes();
                self.memo.bytes -=
                    self.memo.units.insert(context, unit).map_or(0, |old| old.bytes());
                parts = (steps, cost);
            }
        }
        self.add_part(parts);
        run.close(&ledger);
        grain.is_large(parts.0) && 2 * parts.0 >= steps
    }
}

/// What a pass adds to the slot that tells them apart, when that is at `now`.
fn step(run: &Paused, looping: Looping, now: i64) -> i64 {
    let is_down = looping.bounds.is_some_and(|[_, last]| run.get(run.slot(last)) < now);
    if is_down { -looping.step } else { looping.step }
}
