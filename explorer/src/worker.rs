//! One thread's depth-first search. It backtracks by running the machine backward, and hands its
//! oldest untried transition to a thread that is idle.
//!
//! A round that guesses that there is no cycle has to notice one. So there a state is *open* until
//! some worker has searched all that follows it, and only a closed state is skipped. A worker that
//! comes to an open state helps with it, and one that comes to a state that it has opened itself has
//! gone round a cycle. If all states get closed, they did so in an order in which no edge leads
//! forward, so there is none. For that a worker also keeps what it hands out.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::{Execution, Keep, Stuck, Transition};
use rustc_hash::FxHashSet;

use crate::chain::{Chain, Link};
use crate::collector::Collector;
use crate::findings::Gap;
use crate::guesses::Cycles;
use crate::independence::Independence;
use crate::liveness::{EdgeLog, Node, START, sink_of};
use crate::races::{self, Key};
use crate::round::Round;
use crate::settings::Goal;
use crate::tasks::Task;
use crate::untried::Untried;
use crate::visited::{BYTES_PER_STATE, Visit};

/// Transitions between two looks at the limits and at idle threads.
const BATCH: u64 = 256;

/// So many independent transitions in a row count as a state, so that the limit on states holds
/// for a process that goes on by itself for ever. So do so many ways of one choice, which may all
/// lead to the same state.
const CHAIN_PER_STATE: u64 = 1 << 10;

/// After so many states in a row in which only one process's choice was tried, all processes are.
/// One that goes on choosing for ever must not hide what the others do.
const MOST_LONE_CHOICES: u32 = 64;

/// Changes a fingerprint into that of the first visit to its state.
const FIRST_VISIT: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;

/// The note of a state that no worker has open.
const CLOSED: u32 = 0;

/// The round is over, or the whole search is.
struct GiveUp;

/// Why a worker branches on a state.
#[derive(Clone, Copy)]
enum Branching {
    /// Where edges are kept, it has got this node.
    New(Node),
    /// Another worker has it open.
    Helping,
}

pub(crate) struct Worker<'a> {
    execution: Execution<'a>,
    untried: Vec<Untried>,
    /// So many of the oldest of those have been handed out, and kept too.
    handed_out: usize,
    /// The depth and the fingerprint of each state that it has open.
    open: Vec<(usize, u128)>,
    /// What it adds to the note of a state that it opens. Two workers with the same bit only take a
    /// meeting for a cycle.
    bit: u32,
    /// As in [`Untried`], for the state that the current one came from.
    lone_choices: u32,
    chain: Chain,
    independence: Independence,
    log: EdgeLog,
    known_races: FxHashSet<Key>,
    /// What it has not yet added to the round's counts.
    transitions: u64,
    states: u64,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(collector: &Collector<'a>, number: u32) -> Self {
        let execution = Execution::new(collector.system, Keep::Trail);
        collector.add_stuck(&execution, 0, None);
        Worker {
            execution,
            untried: Vec::new(),
            handed_out: 0,
            open: Vec::new(),
            bit: 1 << (number % u32::BITS),
            lone_choices: 0,
            chain: Chain::default(),
            independence: Independence::default(),
            log: EdgeLog::default(),
            known_races: FxHashSet::default(),
            transitions: 0,
            states: 0,
        }
    }

    pub(crate) fn take_log(&mut self) -> EdgeLog {
        std::mem::take(&mut self.log)
    }

    pub(crate) fn explore(&mut self, round: &Round, task: &Task) {
        self.untried.clear();
        self.open.clear();
        self.independence.thaw_from(0);
        self.handed_out = 0;
        self.lone_choices = 0;
        let (Ok(()) | Err(GiveUp)) = self.start(round, task).and_then(|()| self.depth_first(round));
        self.publish_counts(round);
    }

    fn start(&mut self, round: &Round, task: &Task) -> Result<(), GiveUp> {
        let Some((&last, path)) = task.path.split_last() else {
            self.back_to(0)?;
            self.execution.update_surveys();
            self.log.begin_at_start();
            self.look_for_endless(round, 0);
            return Ok(());
        };
        let common = self.execution.path().iter().zip(path).take_while(|(a, b)| a == b).count();
        self.back_to(common)?;
        self.execution.update_surveys();
        path[common..].iter().try_for_each(|transition| self.take(round, *transition))?;
        self.branch(round, task.source, last)
    }

    fn depth_first(&mut self, round: &Round) -> Result<(), GiveUp> {
        loop {
            if round.collector.settings.reduce {
                self.take_chain(round)?;
            }
            self.expand(round);
            let Some(last) = self.untried.len().checked_sub(1) else {
                self.close_from(round, 0);
                return Ok(());
            };
            let Untried { depth, transition, lone_choices, source, .. } =
                Untried::take(&mut self.untried, last);
            self.handed_out = self.handed_out.min(self.untried.len());
            self.lone_choices = lone_choices;
            self.states += u64::from(transition.way % CHAIN_PER_STATE == CHAIN_PER_STATE - 1);
            self.close_from(round, depth + 1);
            self.back_to(depth)?;
            self.branch(round, source, transition)?;
        }
    }

    /// Takes one of the transitions of a state that it has branched on.
    #[inline]
    fn branch(
        &mut self,
        round: &Round,
        source: Node,
        transition: Transition,
    ) -> Result<(), GiveUp> {
        if round.guesses.cycles == Cycles::Present {
            self.log.begin(source, transition, &self.execution);
        }
        self.take(round, transition)
    }

    fn take_chain(&mut self, round: &Round) -> Result<(), GiveUp> {
        self.chain.restart();
        loop {
            let execution = &self.execution;
            let is_independent = |process| self.independence.ways(round, execution, process) == 1;
            match self.chain.next(execution, round.guesses.chain_bound, is_independent) {
                Link::Take(process) => self.take(round, Transition::of(process))?,
                Link::End => return Ok(()),
                Link::Cycle => {
                    round.meet_cycle();
                    return Ok(());
                }
                Link::Cut => {
                    round.was_cut.store(true, Relaxed);
                    for process in self.chain.independent() {
                        self.independence.freeze(*process, execution.path().len());
                    }
                    return Ok(());
                }
            }
            self.states += u64::from(self.chain.length().is_multiple_of(CHAIN_PER_STATE));
        }
    }

    /// Branches on the current state, unless it is an end or has been dealt with.
    fn expand(&mut self, round: &Round) {
        let collector = round.collector;
        let keeps_edges = round.guesses.cycles == Cycles::Present;
        if self.execution.enabled().next().is_none() {
            collector.add_at_rest(&self.execution, None);
            match keeps_edges.then(|| sink_of(&self.execution)) {
                None => return,
                Some(Some(sink)) => return self.end_edge(sink),
                Some(None) => {}
            }
        }
        if !keeps_edges && self.expand_lone_choice(round) {
            return;
        }
        let Some(branching) = self.visit(round) else { return };
        if collector.settings.goal == Goal::Races {
            self.note_races(collector);
            if self.execution.abandoned().is_some() {
                return collector.check(&self.execution, round.states.load(Relaxed), 0);
            }
        }
        let depth = self.execution.path().len();
        let known = self.untried.len();
        let source = if let Branching::New(node) = branching { node } else { START };
        for &process in self.execution.waiting() {
            let end = self.execution.ways(process);
            if end > 0 && !self.independence.is_frozen(process) {
                let transition = Transition::of(process);
                self.untried.push(Untried { depth, transition, end, lone_choices: 0, source });
            }
        }
        // The process after the last one is tried first. Fair schedules end, and so show early
        // what an endless search has to show.
        let last = self.execution.path().last().map_or(usize::MAX, |last| last.process.get());
        let distance = |untried: &Untried| last.wrapping_sub(untried.transition.process.get());
        self.untried[known..].sort_unstable_by_key(distance);
        if let Branching::Helping = branching {
            // A helper starts at the other end.
            self.untried[known..].reverse();
        }
    }

    /// Branches only on the choice of one process, if there is one that commutes with all others.
    ///
    /// That is done only on the first visit to a state, and a second visit tries every process. Each
    /// cycle has a state that is visited again, so no process is shut out for ever.
    fn expand_lone_choice(&mut self, round: &Round) -> bool {
        let collector = round.collector;
        let may_reduce = collector.settings.reduce && self.lone_choices < MOST_LONE_CHOICES;
        if !(may_reduce && collector.system.bytecode().features.choices) {
            return false;
        }
        for position in 0..self.execution.waiting().len() {
            let process = self.execution.waiting()[position];
            let end = self.independence.ways(round, &self.execution, process);
            if end < 2 {
                continue;
            }
            // With nobody else to try, the first visit is the whole of it.
            let is_alone = self.execution.enabled().all(|other| other == process);
            let first_visit = || self.execution.fingerprint() ^ FIRST_VISIT;
            if is_alone || self.remember(round, first_visit(), CLOSED, |note| note).is_some() {
                return false;
            }
            self.untried.push(Untried {
                depth: self.execution.path().len(),
                transition: Transition::of(process),
                end,
                lone_choices: self.lone_choices + 1,
                source: START,
            });
            return true;
        }
        false
    }

    /// Comes to the current state, and tells whether to branch on it.
    #[inline]
    fn visit(&mut self, round: &Round) -> Option<Branching> {
        let fingerprint = self.execution.fingerprint();
        match round.guesses.cycles {
            Cycles::Ignored => self
                .remember(round, fingerprint, CLOSED, |note| note)
                .is_none()
                .then_some(Branching::New(START)),
            Cycles::Suspected => self.open(round, fingerprint),
            Cycles::Present => {
                let Some(node) = self.log.next_node(&round.nodes) else {
                    round.collector.run_out_of_memory();
                    return None;
                };
                let known = self.remember(round, fingerprint, node, |note| note);
                self.end_edge(known.unwrap_or(node));
                known.is_none().then(|| {
                    self.log.add_node(&self.execution);
                    Branching::New(node)
                })
            }
        }
    }

    #[inline]
    fn open(&mut self, round: &Round, fingerprint: u128) -> Option<Branching> {
        let bit = self.bit;
        let join = |note| if note == CLOSED { CLOSED } else { note | bit };
        let branching = match self.remember(round, fingerprint, bit, join) {
            None => Branching::New(START),
            Some(CLOSED) => return None,
            Some(openers) if openers & bit == 0 => Branching::Helping,
            Some(_) => {
                round.meet_cycle();
                return None;
            }
        };
        self.open.push((self.execution.path().len(), fingerprint));
        Some(branching)
    }

    /// Closes its open states at `depth` and further down, all of whose transitions it has tried.
    #[inline]
    fn close_from(&mut self, round: &Round, depth: usize) {
        while let Some((_, fingerprint)) = self.open.pop_if(|(at, _)| *at >= depth) {
            round.visited.set_note(fingerprint, CLOSED);
        }
    }

    /// Remembers a state with `note`. If it is known, this revises its note instead, and gives the old one.
    #[inline]
    fn remember(
        &mut self,
        round: &Round,
        fingerprint: u128,
        note: u32,
        revise: impl FnOnce(u32) -> u32,
    ) -> Option<u32> {
        match round.visited.visit(fingerprint, note, revise) {
            Visit::New => {
                self.states += 1;
                None
            }
            Visit::Known(old) => Some(old),
            Visit::Full => {
                round.collector.run_out_of_memory();
                Some(CLOSED)
            }
        }
    }

    fn end_edge(&mut self, target: Node) {
        // With a process held still, the chain is not one that could be taken again.
        if !self.independence.has_frozen() {
            self.log.end(target);
        }
    }

    fn note_races(&mut self, collector: &Collector) {
        for (key, pair) in races::imminent(&mut self.execution, collector.system.bytecode()) {
            if self.known_races.insert(key) {
                collector.add_race(key, [self.execution.path(), &pair].concat());
            }
        }
    }

    /// A process that goes round by itself is a cycle too. The first so many stuck ones are `known`.
    fn look_for_endless(&self, round: &Round, known: usize) {
        if self.execution.stuck()[known..]
            .iter()
            .any(|(_, stuck)| matches!(stuck, Stuck::Endless { .. }))
        {
            round.meet_cycle();
        }
    }

    fn take(&mut self, round: &Round, transition: Transition) -> Result<(), GiveUp> {
        let collector = round.collector;
        let stuck = self.execution.stuck().len();
        self.execution.take(transition);
        self.transitions += 1;
        if round.guesses.cycles == Cycles::Present {
            self.log.extend(transition, &self.execution);
        }
        if self.execution.stuck().len() > stuck {
            collector.add_stuck(&self.execution, stuck, None);
            self.look_for_endless(round, stuck);
        }
        if round.has_met_cycle() {
            return Err(GiveUp);
        }
        let is_batch_done = self.transitions >= BATCH.min(collector.settings.warm_up);
        if is_batch_done || self.execution.abandoned().is_some() {
            self.end_batch(round)?;
        }
        if collector.is_stopped() { Err(GiveUp) } else { Ok(()) }
    }

    /// Backtracks until the path is so long.
    fn back_to(&mut self, depth: usize) -> Result<(), GiveUp> {
        while self.execution.abandoned().is_none() {
            if self.execution.path().len() <= depth {
                self.independence.thaw_from(depth + 1);
                return Ok(());
            }
            self.execution.backtrack();
        }
        Err(GiveUp)
    }

    /// Looks at the limits and at idle threads.
    fn end_batch(&mut self, round: &Round) -> Result<(), GiveUp> {
        let settings = &round.collector.settings;
        self.publish_counts(round);
        if round.states.load(Relaxed) > settings.max_states {
            round.collector.stop(Gap::States(settings.max_states));
        }
        let transitions = round.transitions.load(Relaxed);
        if transitions > settings.warm_up && round.tasks.open() < settings.threads {
            self.hand_out(round);
        }
        if transitions < round.deadline.load(Relaxed) { Ok(()) } else { Err(GiveUp) }
    }

    fn hand_out(&mut self, round: &Round) {
        let Some(&oldest) = self.untried.get(self.handed_out) else { return };
        if round.guesses.cycles == Cycles::Suspected {
            self.handed_out += 1;
        } else {
            Untried::take(&mut self.untried, 0);
        }
        let path = [&self.execution.path()[..oldest.depth], &[oldest.transition]].concat();
        round.tasks.add(Task { path, source: oldest.source });
    }

    fn publish_counts(&mut self, round: &Round) {
        round.transitions.fetch_add(std::mem::take(&mut self.transitions), Relaxed);
        round.states.fetch_add(std::mem::take(&mut self.states), Relaxed);
        let graph = round
            .graph_bytes
            .fetch_add(self.log.take_new_bytes(round.collector.settings.threads), Relaxed);
        let states = round.states.load(Relaxed);
        // Each worker's vectors may be twice as large as what they hold.
        let trail =
            self.execution.trail_bytes() + size_of_val(&*self.untried) + size_of_val(&*self.open);
        let trails = (2 * trail * round.collector.settings.threads) as u64;
        let bytes = states * BYTES_PER_STATE + trails + graph + round.conflicts.lock().bytes;
        round.collector.check(&self.execution, states, bytes);
    }
}
