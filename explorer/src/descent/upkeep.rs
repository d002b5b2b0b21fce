//! What a worker does between two batches of transitions.

use std::sync::atomic::Ordering::Relaxed;

use super::state::{Descent, Unpublished};
use crate::agenda::{Item, Job};
use crate::findings::Gap;
use crate::guesses::Cycles;
use crate::reduction::Atlas;
use crate::round::Round;
use crate::tasks::Task;

impl Descent<'_, '_> {
    /// Looks at the limits, at the atlas and at idle threads.
    #[inline(never)]
    pub(super) fn end_batch(&mut self) {
        let round = self.round;
        let settings = &round.collector.settings;
        let is_scout_due = round.scout.earn(self.unpublished.transitions);
        self.publish_counts();
        if round.counts.states.load(Relaxed) > settings.max_states {
            round.collector.stop(Gap::States(settings.max_states));
        }
        if !self.is_warm {
            self.is_warm = round.is_warm();
            round.try_boldness(&self.worker.log);
        }
        if self.is_warm && round.tasks.open() < settings.threads {
            self.hand_out();
        }
        round.review();
        if is_scout_due {
            self.visited.set_aside(|| round.scout.sample(round.collector));
        }
    }

    /// A worker that is very deep hands nothing out, since the other would need as long a trail.
    fn hand_out(&mut self) {
        let keeps_it = self.round.guesses.cycles == Cycles::Suspected;
        let Some(items) = self.agenda.as_mut_slice() else { return };
        while let Some(Item { depth, job }) = items.get_mut(self.handed_out) {
            match job {
                Job::Try(untried) if untried.transition.way < untried.end => {
                    let mut path = self.worker.execution.path().clone();
                    path.truncate(*depth);
                    self.round.tasks.add(Task { path, last: Some(*untried) });
                    self.handed_out += usize::from(keeps_it);
                    untried.transition.way += u64::from(!keeps_it);
                    return;
                }
                _ => self.handed_out += 1,
            }
        }
    }

    pub(super) fn publish_counts(&mut self) {
        let Round { collector, guesses, knowledge, ref counts, .. } = *self.round;
        let Unpublished { transitions, states, strange_states } =
            std::mem::take(&mut self.unpublished);
        counts.transitions.fetch_add(transitions, Relaxed);
        counts.strange_states.fetch_add(strange_states, Relaxed);
        let states = counts.states.fetch_add(states, Relaxed) + states;

        // Its vectors may be twice as large as what they hold.
        let worker = &mut *self.worker;
        let held = worker.execution.trail_bytes() + self.agenda.bytes() + 8 * self.helped.len();
        let counted = std::mem::replace(&mut worker.counted_bytes, 2 * held as u64);
        let edges = worker.log.take_new_bytes(collector.settings.threads);
        let growth = (edges + worker.counted_bytes).wrapping_sub(counted);
        let of_workers = counts.bytes.fetch_add(growth, Relaxed).wrapping_add(growth);
        let of_reduction =
            knowledge.lock().bytes() + guesses.atlas.as_ref().map_or(0, Atlas::bytes);
        let bytes = of_workers + of_reduction;
        if !self.visited.renew(collector.memory_left().saturating_sub(bytes)) {
            collector.run_out_of_memory();
        }
        collector.check(&worker.execution, states, bytes + self.visited.bytes());
    }
}
