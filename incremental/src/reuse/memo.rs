//! The memo table, which has the last unit that was kept in each context.
//!
//! A *context* is a hash of the calls and the passes of loops that lead to a unit. It only finds a
//! candidate, which is then checked. So two units may share a context, at the cost of one of them.

use ebbvm_machine::incremental::Paused;
use ebbvm_machine::mix;
use rustc_hash::FxHashMap;

use super::scalars::frame_slot;
use super::unit::WorkUnit;
use crate::plan::{Plan, Work};

/// A context takes in this many of the outermost frames, and as many of the innermost.
const CONTEXT_FRAMES: usize = 6;

#[derive(Default)]
pub(crate) struct Memo {
    units: FxHashMap<u64, WorkUnit>,
    bytes: u64,
}

impl Memo {
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn get(&self, context: u64) -> Option<&WorkUnit> {
        self.units.get(&context)
    }

    pub(super) fn insert(&mut self, context: u64, unit: WorkUnit) {
        self.bytes += unit.bytes();
        if let Some(replaced) = self.units.insert(context, unit) {
            self.bytes -= replaced.bytes();
        }
    }
}

/// The context of the execution of `work` that is about to start.
pub(super) fn context_of_work(run: &Paused, work: &Work, plan: &Plan) -> u64 {
    let depth = run.depth();
    let mut hash = mix(depth as u64);
    let mut add_frame = |work: &Work, base: usize| {
        let passes =
            work.enclosing_passes.iter().map(|slot| run.get(frame_slot(base, *slot)) as u64);
        for part in passes.chain([work.identity.into()]) {
            hash = mix(hash ^ part).rotate_left(1);
        }
    };
    let running = depth - 1;
    let outermost = 0..CONTEXT_FRAMES.min(running);
    let innermost = CONTEXT_FRAMES.max(depth.saturating_sub(CONTEXT_FRAMES))..running;
    for caller in outermost.chain(innermost) {
        let (pc, base) = run.frame(caller);
        if let Some(call) = plan.work_at[pc as usize] {
            add_frame(&plan.works[call as usize], base);
        }
    }
    let (_, base) = run.frame(running);
    add_frame(work, base);
    hash
}

/// The context of the passes that start with `pass`, given that of their whole loop.
pub(super) fn context_of_passes(whole_loop: u64, pass: i64) -> u64 {
    mix(whole_loop ^ pass as u64)
}
