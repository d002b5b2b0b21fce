//! What one thread of the search keeps from task to task, and from round to round.

use ebbvm_machine::{Equivalence, Execution, Keep, Transition, mix};
use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use crate::collector::Collector;
use crate::foresight::Foresight;
use crate::guesses::Guesses;
use crate::liveness::EdgeLog;
use crate::races::Key;
use crate::reduction::{Knowledge, Learner};

/// Priming ends after so many runs in a row with no news, or after so many transitions or ticks in all.
const DULL_RUNS: u32 = 8;
const PRIMING_TRANSITIONS: u64 = 1 << 15;
const PRIMING_TICKS: u64 = 1 << 20;

/// A priming run ends after so many transitions in a row with no news.
const DULL_TRANSITIONS: u32 = 256;

pub(crate) struct Worker<'a> {
    pub(crate) number: u32,
    pub(crate) execution: Execution<'a>,
    pub(crate) learner: Learner,
    pub(crate) log: EdgeLog,
    pub(crate) foresight: Foresight,
    pub(crate) known_races: FxHashSet<Key>,
    /// What it has added to the round's bytes for its trail and its agenda.
    pub(crate) counted_bytes: u64,
    /// The transitions that it has taken in all, and those at which to look at the values of a state.
    pub(crate) age: u64,
    pub(crate) next_census: u64,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(
        collector: &Collector<'a>,
        knowledge: &Mutex<Knowledge>,
        equivalence: Equivalence,
        number: u32,
    ) -> Self {
        let execution = Execution::new(collector.system, Keep::Trail(equivalence));
        collector.add_stuck(&execution, 0, None);
        let mut learner = Learner::default();
        learner.learn(&execution, knowledge);
        Worker {
            number,
            execution,
            learner,
            log: EdgeLog::default(),
            foresight: Foresight::default(),
            known_races: FxHashSet::default(),
            counted_bytes: 0,
            age: 0,
            next_census: 0,
        }
    }

    pub(crate) fn begin_round(&mut self, guesses: &Guesses) {
        self.log = EdgeLog::new(guesses.has_seats());
        self.foresight = Foresight::default();
        self.counted_bytes = 0;
    }

    /// Learns from a few random runs, so that the first round has an atlas that is nearly right.
    pub(crate) fn prime(&mut self, collector: &Collector, knowledge: &Mutex<Knowledge>) {
        let patience = if collector.settings.warm_up == 0 { 1 } else { DULL_RUNS };
        let execution = &mut self.execution;
        let first_ticks = execution.ticks();
        let mut transitions = 0;
        let mut ticks = 0;
        let mut dull_runs = 0;
        while dull_runs < patience && transitions < PRIMING_TRANSITIONS && ticks < PRIMING_TICKS {
            dull_runs += 1;
            let mut dull_transitions = 0;
            while dull_transitions < DULL_TRANSITIONS
                && transitions < PRIMING_TRANSITIONS
                && ticks + execution.ticks() - first_ticks < PRIMING_TICKS
                && let Some(transition) = any_transition(execution, mix(transitions))
            {
                execution.take(transition);
                if execution.abandoned().is_some() {
                    return;
                }
                transitions += 1;
                dull_transitions += 1;
                if self.learner.learn(execution, knowledge) {
                    dull_transitions = 0;
                    dull_runs = u32::from(patience == 1);
                }
            }
            ticks += execution.ticks() - first_ticks;
            while !execution.path().is_empty() && execution.abandoned().is_none() {
                execution.backtrack();
            }
            if execution.abandoned().is_some() {
                return;
            }
            execution.update_surveys();
        }
    }
}

/// The transition that a random number picks, if there is any.
fn any_transition(execution: &Execution, random: u64) -> Option<Transition> {
    let waiting = execution.waiting();
    let (behind, ahead) = waiting.split_at((random as u32 as usize).checked_rem(waiting.len())?);
    let process = *ahead.iter().chain(behind).find(|process| execution.is_enabled(**process))?;
    Some(Transition { process, way: (random >> 32) % execution.ways(process) })
}
