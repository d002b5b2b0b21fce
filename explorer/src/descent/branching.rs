//! Coming to the end of a chain: which transitions to try from there, and what to keep of the state.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::{Equivalence, Transition};

use super::state::Descent;
use super::visits::{Branching, CLOSED};
use crate::agenda::{Item, Job, Untried};
use crate::guesses::Cycles;
use crate::liveness::{Node, UNKNOWN, sink_of};
use crate::races;
use crate::reduction::Reducer;
use crate::round::Round;
use crate::settings::Goal;
use crate::worker::Worker;

impl Descent<'_, '_> {
    /// Branches on the current state, unless it is an end or has been dealt with.
    pub(super) fn expand(&mut self, tries_all: bool) {
        let Round { collector, guesses, .. } = *self.round;
        if self.worker.execution.enabled().next().is_none() {
            collector.add_at_rest(&self.worker.execution, None);
            match guesses.keeps_edges.then(|| sink_of(&self.worker.execution)) {
                None => return,
                Some(Some(sink)) => return self.end_edge(sink),
                Some(None) => {}
            }
        }
        let Some(branching) = self.visit(tries_all) else { return };
        if self.worker.age >= self.worker.next_census {
            self.worker.next_census =
                collector.take_census(&self.worker.execution, self.worker.age);
        }
        if collector.settings.goal == Goal::Races && !self.note_races() {
            return;
        }
        let is_partial = self.pick_processes(tries_all);
        let source = match branching {
            Branching::New(node) if guesses.keeps_edges && self.log_node(is_partial) => node,
            _ => UNKNOWN,
        };
        if source == UNKNOWN {
            self.drop_twins();
        }
        self.drop_foreseen(source);

        // The process after the last one is tried first. Fair schedules end, and so show early
        // what an endless search has to show. A helper starts at the other end.
        let execution = &self.worker.execution;
        let last = execution.path().last().map_or(usize::MAX, |last| last.process.get());
        self.tried.sort_unstable_by_key(|process| last.wrapping_sub(process.get()));
        if let Branching::Helping = branching {
            self.tried.reverse();
        }
        let streak = if is_partial { self.streak + 1 } else { 0 };
        for &process in &self.tried {
            let end = execution.ways(process);
            let untried = Untried { transition: Transition::of(process), end, streak, source };
            self.agenda.push(Item { depth: execution.path().len(), job: Job::Try(untried) });
        }
    }

    /// Lists the processes to try, and tells whether that leaves out one that is enabled.
    #[inline]
    fn pick_processes(&mut self, tries_all: bool) -> bool {
        let round = self.round;
        let execution = &self.worker.execution;
        self.tried.clear();
        self.tried.extend(execution.enabled());
        let Some(reducer) = &mut self.reducer else { return false };
        self.unpublished.strange_states += u64::from(reducer.has_stranger(execution, &self.tried));
        loop {
            self.tried.retain(|process| !reducer.is_frozen(*process));
            if tries_all || !reducer.narrow(execution, &mut self.tried) {
                return false;
            } else if u64::from(self.streak) < round.guesses.chain_bound {
                break;
            }
            round.was_cut.store(true, Relaxed);
            self.streak = 0;
            for process in self.tried.drain(..) {
                reducer.freeze(process, execution.path().len());
            }
            self.tried.extend(execution.enabled());
        }
        if round.guesses.cycles == Cycles::Harmless
            && !round.was_bold.load(Relaxed)
            && reducer.may_repeat(execution, &self.tried)
        {
            round.was_bold.store(true, Relaxed);
        }
        true
    }

    /// Adds the current state to the graph, and tells whether its edges are to be kept.
    #[inline]
    fn log_node(&mut self, is_partial: bool) -> bool {
        let Worker { execution, log, .. } = self.worker;
        let drops_edges = self.is_warm && self.round.guesses.drops_edges;
        if let Some(reducer) = self.reducer.as_mut().filter(|_| drops_edges)
            && reducer.has_transient(execution, &self.tried)
        {
            if reducer.counts.transient_states == 0 {
                self.round.has_dropped_edges.store(true, Relaxed);
            }
            reducer.counts.transient_states += 1;
            log.skip_node();
            return false;
        }
        if !self.is_logging {
            log.arrive(execution);
        }
        log.add_node(execution, is_partial.then_some(&self.tried));
        true
    }

    /// Of twins in the same state, one will do.
    #[inline]
    fn drop_twins(&mut self) {
        let execution = &self.worker.execution;
        if self.round.guesses.equivalence == Equivalence::Symmetric && execution.has_had_twins() {
            self.tried.sort_unstable_by_key(|process| (execution.likeness(*process), *process));
            self.tried.dedup_by_key(|process| execution.likeness(*process));
        }
    }

    /// Drops each process whose one transition is known to lead to a state that has been dealt with.
    #[inline]
    fn drop_foreseen(&mut self, source: Node) {
        let Worker { execution, log, foresight, .. } = self.worker;
        let keeps_edges = source != UNKNOWN;
        if self.reducer.as_ref().is_none_or(Reducer::has_frozen) || execution.has_heap() {
            return;
        }
        self.foreseen.clear();
        for &process in &self.tried {
            let effect = foresight.effect(execution, Transition::of(process));
            let effect = effect.filter(|effect| effect.label.is_some() || !keeps_edges);
            let effect = effect.filter(|_| execution.ways(process) == 1);
            self.foreseen
                .push(effect.map(|it| (execution.outline().wrapping_add(it.change), it.label)));
        }
        self.foreseen
            .iter()
            .flatten()
            .for_each(|(fingerprint, _)| self.visited.fetch(*fingerprint));
        let mut foreseen = self.foreseen.iter();
        self.tried.retain(|_| {
            let Some(&Some((fingerprint, label))) = foreseen.next() else { return true };
            let target = self.visited.find(fingerprint, CLOSED);
            if let (Some(target), Some(label)) = (target, label.filter(|_| keeps_edges)) {
                log.add_labelled(source, target, label);
            }
            target.is_none()
        });
    }

    /// Tells whether the execution is still of use.
    fn note_races(&mut self) -> bool {
        let collector = self.round.collector;
        let Worker { execution, known_races, .. } = self.worker;
        for (key, pair) in races::imminent(execution, collector.system.bytecode()) {
            if known_races.insert(key) {
                collector.add_race(key, execution.path().iter().chain(pair).collect());
            }
        }
        let is_abandoned = execution.abandoned().is_some();
        if is_abandoned {
            self.publish_counts();
        }
        !is_abandoned
    }
}
