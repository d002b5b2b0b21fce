//! One thread's depth-first search of one task. It backtracks by running the machine backward, and hands
//! its oldest untried transition to a thread that is idle.
//!
//! A round that guesses that there is no cycle has to notice one. So there a state is *open* until
//! some worker has searched all that follows it, and only a closed state is skipped. A worker that
//! comes to an open state helps with it, and one that comes to a state that is on its own path has
//! gone round a cycle. If all states get closed, they did so in an order in which no edge leads
//! forward, so there is none. For that a worker also keeps what it hands out.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::{Equivalence, ProcessIndex, Stuck, Transition};
use rustc_hash::FxHashSet;

use crate::agenda::{Agenda, Item, Job, Untried, take_next};
use crate::chain::{Chain, Link};
use crate::findings::Gap;
use crate::guesses::Cycles;
use crate::liveness::{Node, UNKNOWN, sink_of};
use crate::races;
use crate::reduction::{Atlas, Reducer};
use crate::round::{BATCH, Round};
use crate::settings::{Goal, Hangs};
use crate::tasks::Task;
use crate::visited::{LAST_NOTE, Lease, Note, Visit};
use crate::worker::Worker;

/// So many independent transitions in a row count as a state, so that the limit on states holds
/// for a process that goes on by itself for ever. So do so many ways of one choice, which may all
/// lead to the same state.
const CHAIN_PER_STATE: u64 = 1 << 10;

/// The note of a state that no worker has open. The notes above it say which worker has opened a
/// state, and the last is for all workers that have none of their own.
const CLOSED: Note = 1;

/// Where edges are kept, the note of a state in which a chain has come round. Any other node is one in
/// which no chain starts.
const ON_CHAIN: Note = 2;

/// The round is over, or the whole search is.
struct GiveUp;

/// Why a worker branches on a state.
#[derive(Clone, Copy)]
enum Branching {
    /// It has got this node, which is [`UNKNOWN`] unless edges are kept.
    New(Node),
    /// Another worker has it open.
    Helping,
}

/// What has not yet been added to the round's counts.
#[derive(Default)]
struct Unpublished {
    transitions: u64,
    states: u64,
    strange_states: u64,
}

pub(crate) struct Descent<'d, 'a> {
    round: &'d Round<'d, 'a>,
    worker: &'d mut Worker<'a>,
    visited: Lease<'d>,
    reducer: Option<Reducer<'d>>,
    chain: Chain,
    agenda: Agenda,
    /// So many of the oldest items have been handed out, or cannot be.
    handed_out: usize,
    /// A part of the fingerprint of each state on its path whose note does not say so.
    helped: FxHashSet<u64>,
    /// As in [`Untried`], for the state that the current one came from.
    streak: u32,
    /// The processes to try in the current state.
    tried: Vec<ProcessIndex>,
    /// For each of those, the fingerprint that it is known to lead to, and the label of that edge.
    foreseen: Vec<Option<(u128, Option<u32>)>>,
    /// The cause of the last transition, if that was plain and the first of an edge.
    last_cause: Option<u128>,
    /// The edge under way is to be kept.
    is_logging: bool,
    /// Whether the round was [warm](Round::is_warm) at the last look.
    is_warm: bool,
    unpublished: Unpublished,
}

impl<'d, 'a> Descent<'d, 'a> {
    pub(crate) fn new(round: &'d Round<'d, 'a>, worker: &'d mut Worker<'a>) -> Self {
        Descent {
            round,
            worker,
            visited: round.visited.lease(),
            reducer: round.guesses.reducer(round.collector),
            chain: Chain::default(),
            agenda: Agenda::default(),
            handed_out: 0,
            helped: FxHashSet::default(),
            streak: 0,
            tried: Vec::new(),
            foreseen: Vec::new(),
            last_cause: None,
            is_logging: false,
            is_warm: round.is_warm(),
            unpublished: Unpublished::default(),
        }
    }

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

    /// Branches on the current state, unless it is an end or has been dealt with.
    fn expand(&mut self, tries_all: bool) {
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

    /// Comes to the current state, and tells whether to branch on it.
    #[inline]
    fn visit(&mut self, is_on_chain: bool) -> Option<Branching> {
        let round = self.round;
        let fingerprint = self.worker.execution.fingerprint();
        if round.guesses.cycles == Cycles::Suspected {
            return self.open(fingerprint);
        } else if !round.guesses.keeps_edges {
            return self
                .remember(fingerprint, CLOSED, UNKNOWN)
                .is_none()
                .then_some(Branching::New(UNKNOWN));
        }
        let Some(node) = self.worker.log.next_node(&round.counts.nodes) else {
            round.collector.run_out_of_memory();
            return None;
        };
        let known = self.remember(fingerprint, if is_on_chain { ON_CHAIN } else { CLOSED }, node);
        self.end_edge(known.map_or(node, |(_, known)| known));
        known.is_none().then_some(Branching::New(node))
    }

    #[inline]
    fn open(&mut self, fingerprint: u128) -> Option<Branching> {
        let own = (CLOSED + 1 + self.worker.number).min(LAST_NOTE);
        let known = self.remember(fingerprint, own, UNKNOWN).map(|(note, _)| note);
        if known == Some(CLOSED) {
            return None;
        }
        let is_on_path = if known.unwrap_or(own) == own && own < LAST_NOTE {
            known.is_some()
        } else {
            !self.helped.insert(fingerprint as u64)
        };
        if is_on_path {
            self.round.meet_cycle();
            return None;
        }
        let job = Job::Close(Some([fingerprint as u64, (fingerprint >> 64) as u64]));
        self.agenda.push(Item { depth: self.worker.execution.path().len(), job });
        Some(if known.is_some() { Branching::Helping } else { Branching::New(UNKNOWN) })
    }

    #[inline]
    fn close(&mut self, fingerprint: u128) {
        self.visited.set_note(fingerprint, CLOSED);
        if !self.helped.is_empty() {
            self.helped.remove(&(fingerprint as u64));
        }
    }

    /// Remembers a state with a note and a node. If it is known, this gives those that it has.
    #[inline]
    fn remember(&mut self, fingerprint: u128, note: Note, node: Node) -> Option<(Note, Node)> {
        match self.visited.visit(fingerprint, note, node) {
            Visit::New => {
                self.unpublished.states += 1;
                None
            }
            Visit::Known { note, node } => Some((note, node)),
            Visit::Full => {
                self.round.collector.run_out_of_memory();
                Some((CLOSED, UNKNOWN))
            }
        }
    }

    fn end_edge(&mut self, target: Node) {
        // With a process held still, the chain is not one that could be taken again.
        if self.is_logging && !self.reducer.as_ref().is_some_and(Reducer::has_frozen) {
            let Worker { execution, log, foresight, .. } = self.worker;
            let label = log.end(target, execution);
            if let Some(cause) = self.last_cause.filter(|_| !self.round.guesses.has_seats()) {
                foresight.set_label(cause, label);
            }
        }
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

    /// Looks at the limits, at the atlas and at idle threads.
    #[inline(never)]
    fn end_batch(&mut self) {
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

    fn publish_counts(&mut self) {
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
