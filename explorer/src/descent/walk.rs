//! Going down the graph of states, and back up.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::{Stuck, Transition};

use super::state::Descent;
use crate::agenda::{Item, Job, Untried, take_next};
use crate::chain::Link;
use crate::liveness::UNKNOWN;
use crate::round::BATCH;
use crate::settings::Hangs;
use crate::tasks::Task;
use crate::worker::Worker;

/// So many independent transitions in a row count as a state, so that the limit on states holds
/// for a process that goes on by itself for ever. So do so many ways of one choice, which may all
/// lead to the same state.
const CHAIN_PER_STATE: u64 = 1 << 10;

/// The round is over, or the whole search is.
struct GiveUp;

impl Descent<'_, '_> {
    pub(crate) fn explore(mut self, task: &Task) {
        let (Ok(()) | Err(GiveUp)) = self.start(task).and_then(|()| self.depth_first());
        self.publish_counts();
        if let Some(reducer) = &self.reducer {
            let has_twins = self.worker.execution.has_had_twins();
            self.round.collector.count(|counts| counts.add(&reducer.counts, has_twins));
        }
    }

    fn start(&mut self, task: &Task) -> Result<(), GiveUp> {
        let own_path = self.worker.execution.path().iter();
        let common = own_path.zip(task.path.iter()).take_while(|(a, b)| a == b).count();
        self.back_to(common)?;
        self.worker.execution.update_surveys();
        task.path.iter().skip(common).try_for_each(|transition| self.take(transition))?;
        let Some(untried) = task.last else {
            self.is_logging = self.round.guesses.keeps_edges;
            self.worker.log.begin_at_start();
            self.look_for_endless(0);
            return Ok(());
        };
        self.streak = untried.streak;
        self.branch(untried)
    }

    fn depth_first(&mut self) -> Result<(), GiveUp> {
        loop {
            let has_come_round = self.take_chain()?;
            self.expand(has_come_round);
            let Some(untried) = self.backtrack()? else { return Ok(()) };
            self.streak = untried.streak;
            let ways = untried.transition.way + 1;
            self.unpublished.states += u64::from(ways.is_multiple_of(CHAIN_PER_STATE));
            self.branch(untried)?;
        }
    }

    /// Goes back to the latest state with a transition that is untried, and gives that.
    #[inline]
    fn backtrack(&mut self) -> Result<Option<Untried>, GiveUp> {
        while let Some(Item { depth, job }) = take_next(&mut self.agenda) {
            self.handed_out = self.handed_out.min(self.agenda.len());
            match job {
                // All its ways have been handed out.
                Job::Try(untried) if untried.transition.way == untried.end => {}
                Job::Try(untried) => return self.back_to(depth).map(|()| Some(untried)),
                Job::Close(Some([low, high])) => {
                    self.close(u128::from(high) << 64 | u128::from(low))
                }
                Job::Close(None) => {
                    self.back_to(depth)?;
                    self.close(self.worker.execution.fingerprint());
                }
            }
        }
        Ok(None)
    }

    /// Takes one of the transitions of a state that it has branched on.
    #[inline]
    fn branch(&mut self, untried: Untried) -> Result<(), GiveUp> {
        self.is_logging = untried.source != UNKNOWN;
        if self.is_logging {
            self.worker.log.begin(untried.source, untried.transition, &self.worker.execution);
        }
        let cause = self.worker.execution.cause(untried.transition);
        let before = self.worker.execution.outline();
        self.take(untried.transition)?;
        let Worker { execution, foresight, .. } = self.worker;
        self.last_cause = cause.filter(|_| execution.was_plain());
        if let Some(cause) = self.last_cause {
            foresight.remember(cause, execution.outline().wrapping_sub(before));
        }
        Ok(())
    }

    /// Takes independent transitions for as long as there are any, and tells whether those have led
    /// round a cycle.
    #[inline]
    fn take_chain(&mut self) -> Result<bool, GiveUp> {
        let guesses = self.round.guesses;
        self.chain.restart();
        while let Some(reducer) = &mut self.reducer {
            let Worker { execution, log, .. } = self.worker;
            match self.chain.next(execution, guesses.chain_bound, reducer) {
                Link::Take(process) => {
                    if self.is_logging {
                        log.note_disabled(execution);
                    }
                    self.last_cause = None;
                    self.take(Transition::of(process))?
                }
                Link::End => break,
                Link::Cycle => {
                    self.round.meet_cycle();
                    return Ok(true);
                }
                Link::Cut => {
                    self.round.was_cut.store(true, Relaxed);
                    for process in self.chain.independent() {
                        reducer.freeze(*process, execution.path().len());
                    }
                    break;
                }
            }
            let length = self.chain.length();
            self.unpublished.states += u64::from(length.is_multiple_of(CHAIN_PER_STATE));
        }
        Ok(false)
    }

    /// A process that goes round by itself is a cycle too. The first so many stuck ones are `known`.
    fn look_for_endless(&self, known: usize) {
        let mut stuck = self.worker.execution.stuck()[known..].iter();
        if self.round.collector.settings.hangs != Hangs::None
            && stuck.any(|(_, stuck)| matches!(stuck, Stuck::Endless { .. }))
        {
            self.round.meet_cycle();
        }
    }

    #[inline]
    fn take(&mut self, transition: Transition) -> Result<(), GiveUp> {
        let round = self.round;
        let collector = round.collector;
        let Worker { execution, learner, log, age, .. } = self.worker;
        let stuck = execution.stuck().len();
        let from = self.is_logging.then(|| execution.position_hash(transition.process));
        execution.take(transition);
        *age += 1;
        self.unpublished.transitions += 1;
        let is_abandoned = execution.abandoned().is_some();
        if !is_abandoned && learner.learn(execution, round.knowledge) {
            round.hear_news();
        }
        if let Some(from) = from.filter(|_| !is_abandoned) {
            log.extend(transition, from, execution);
        }
        if execution.stuck().len() > stuck {
            collector.add_stuck(execution, stuck, None);
            self.look_for_endless(stuck);
        }
        if is_abandoned || self.unpublished.transitions >= BATCH.min(collector.settings.warm_up) {
            self.end_batch();
        }
        if round.is_spoilt() || collector.is_stopped() { Err(GiveUp) } else { Ok(()) }
    }

    /// Backtracks until the path is so long.
    #[inline]
    fn back_to(&mut self, depth: usize) -> Result<(), GiveUp> {
        let execution = &mut self.worker.execution;
        while execution.abandoned().is_none() {
            if execution.path().len() <= depth {
                if let Some(reducer) = &mut self.reducer {
                    reducer.thaw_from(depth + 1);
                }
                return Ok(());
            }
            execution.backtrack();
        }
        Err(GiveUp)
    }
}
