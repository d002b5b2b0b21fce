//! One thread's depth-first search. It backtracks by running the machine backward, and hands its
//! oldest untried transition to a thread that is idle.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::{Execution, Keep, Location, ProcessIndex, Transition};
use rustc_hash::FxHashSet;

use crate::collector::Collector;
use crate::cycle_finder::CycleFinder;
use crate::findings::Gap;
use crate::races::{self, Key};
use crate::round::Round;
use crate::settings::Goal;
use crate::visited::BYTES_PER_STATE;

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

/// The round is over, or the whole search is.
struct GiveUp;

/// The transitions of one process that are still to be tried, from the state at `depth` on the
/// current path. A choice may have too many ways to list.
#[derive(Clone, Copy)]
struct Untried {
    depth: usize,
    /// The first of them.
    transition: Transition,
    /// The number of the process's ways.
    ways: u64,
    /// The states in a row, up to that one, in which only one process's choice was tried.
    lone_choices: u32,
}

impl Untried {
    /// Takes the first transition out of the entry at `position`.
    fn take(all: &mut Vec<Untried>, position: usize) -> Untried {
        let first = all[position];
        all[position].transition.way += 1;
        if all[position].transition.way == first.ways {
            all.remove(position);
        }
        first
    }
}

/// A process that may be going on by itself for ever. Below the state at `depth` it is held still,
/// so that the others get their schedules tried.
struct Frozen {
    depth: usize,
    process: ProcessIndex,
}

/// An access that the learning of conflicts has been told of.
#[derive(PartialEq, Eq, Hash)]
struct NotedAccess {
    location: Location,
    process_identity: u64,
    writes: bool,
}

pub(crate) struct Worker<'a> {
    execution: Execution<'a>,
    untried: Vec<Untried>,
    /// As in [`Untried`], for the state that the current one came from.
    lone_choices: u32,
    frozen: Vec<Frozen>,
    noted: FxHashSet<NotedAccess>,
    known_races: FxHashSet<Key>,
    /// What it has not yet added to the round's counts.
    transitions: u64,
    states: u64,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(collector: &Collector<'a>) -> Self {
        let execution = Execution::new(collector.system, Keep::Trail);
        collector.add_stuck(&execution, 0, None);
        Worker {
            execution,
            untried: Vec::new(),
            lone_choices: 0,
            frozen: Vec::new(),
            noted: FxHashSet::default(),
            known_races: FxHashSet::default(),
            transitions: 0,
            states: 0,
        }
    }

    /// Searches all that follows `path`.
    pub(crate) fn explore(&mut self, round: &Round, path: &[Transition]) {
        self.untried.clear();
        self.frozen.clear();
        self.lone_choices = 0;
        if self.go_to(round, path).is_ok() {
            let (Ok(()) | Err(GiveUp)) = self.depth_first(round);
        }
        self.publish_counts(round);
    }

    fn go_to(&mut self, round: &Round, path: &[Transition]) -> Result<(), GiveUp> {
        let common = self.execution.path().iter().zip(path).take_while(|(a, b)| a == b).count();
        self.back_to(common)?;
        self.execution.update_surveys();
        path[common..].iter().try_for_each(|transition| self.take(round, *transition))
    }

    fn depth_first(&mut self, round: &Round) -> Result<(), GiveUp> {
        loop {
            let has_unnoted = round.collector.settings.reduce && !self.take_independent(round)?;
            self.expand(round, has_unnoted);
            let Some(last) = self.untried.len().checked_sub(1) else { return Ok(()) };
            let Untried { depth, transition, lone_choices, .. } =
                Untried::take(&mut self.untried, last);
            self.lone_choices = lone_choices;
            self.states += u64::from(transition.way % CHAIN_PER_STATE == CHAIN_PER_STATE - 1);
            self.back_to(depth)?;
            self.take(round, transition)?;
        }
    }

    /// Takes independent transitions, of each process in turn, until there is none or the state
    /// repeats. In a cycle the others must get their choice, or they would be shut out for ever.
    /// Tells whether it has looked at every process in the state that it ends in.
    fn take_independent(&mut self, round: &Round) -> Result<bool, GiveUp> {
        let mut cycle_finder = CycleFinder::new(&self.execution);
        let mut next_position = 0;
        for length in 1..=round.chain_bound {
            let count = self.execution.waiting().len();
            let mut positions = (next_position..next_position + count).map(|at| at % count);
            let Some(position) =
                positions.find(|at| self.is_independent(round, self.execution.waiting()[*at]))
            else {
                return Ok(true);
            };
            next_position = position + 1;
            self.take(round, Transition::of(self.execution.waiting()[position]))?;
            self.states += u64::from(length % CHAIN_PER_STATE == 0);
            if cycle_finder.has_come_round(&self.execution, length) {
                return Ok(false);
            }
        }
        self.freeze_independent(round);
        Ok(false)
    }

    #[cold]
    fn freeze_independent(&mut self, round: &Round) {
        let depth = self.execution.path().len();
        for process in self.execution.waiting().to_vec() {
            if self.is_independent(round, process) {
                round.was_cut.store(true, Relaxed);
                self.frozen.push(Frozen { depth, process });
            }
        }
    }

    fn is_frozen(&self, process: ProcessIndex) -> bool {
        self.frozen.iter().any(|frozen| frozen.process == process)
    }

    /// Whether a process has exactly one transition, and that commutes with all others.
    #[inline]
    fn is_independent(&mut self, round: &Round, process: ProcessIndex) -> bool {
        self.independent_ways(round, process) == 1
    }

    /// The number of a process's transitions if they commute with those of all others, and else 0.
    /// This also notes its accesses, even if it is blocked.
    #[inline]
    fn independent_ways(&mut self, round: &Round, process: ProcessIndex) -> u64 {
        let execution = &self.execution;
        let bytecode = round.collector.system.bytecode();
        let mut commutes = true;
        for access in execution.accesses(process) {
            commutes &= !access.is_observed(bytecode);
            for (location, writes) in access.footprint(bytecode) {
                let location = location.of_any_object();
                if round.known_conflicts.contains(&location) {
                    commutes = false;
                    continue;
                }
                let noted =
                    NotedAccess { location, process_identity: execution.identity(process), writes };
                if self.noted.insert(noted)
                    && round.conflicts.lock().note(execution, process, location, writes)
                {
                    round
                        .deadline
                        .fetch_min(2 * round.transitions.load(Relaxed) + 4 * BATCH, Relaxed);
                }
            }
        }
        if commutes && !execution.may_stop_others(process) && !self.is_frozen(process) {
            execution.ways(process)
        } else {
            0
        }
    }

    /// Branches on the current state, unless it is an end or has been seen. `has_unnoted` says
    /// that the accesses of some processes have yet to be noted, as after a chain that ended in a cycle.
    fn expand(&mut self, round: &Round, has_unnoted: bool) {
        let collector = round.collector;
        if self.execution.enabled().next().is_none() {
            return collector.add_at_rest(&self.execution, None);
        }
        if self.expand_lone_choice(round) || !self.visit(round, self.execution.fingerprint()) {
            return;
        }
        if has_unnoted {
            for position in 0..self.execution.waiting().len() {
                self.independent_ways(round, self.execution.waiting()[position]);
            }
        }
        if collector.settings.goal == Goal::Races {
            self.note_races(collector);
            if self.execution.abandoned().is_some() {
                return collector.check(&self.execution, round.states.load(Relaxed), 0);
            }
        }
        let depth = self.execution.path().len();
        let known = self.untried.len();
        for &process in self.execution.waiting() {
            let ways = self.execution.ways(process);
            if ways > 0 && !self.is_frozen(process) {
                let transition = Transition::of(process);
                self.untried.push(Untried { depth, transition, ways, lone_choices: 0 });
            }
        }
        // The process after the last one is tried first. Fair schedules end, and so show early
        // what an endless search has to show.
        let last = self.execution.path().last().map_or(usize::MAX, |last| last.process.get());
        let distance = |untried: &Untried| last.wrapping_sub(untried.transition.process.get());
        self.untried[known..].sort_unstable_by_key(distance);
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
            let ways = self.independent_ways(round, process);
            if ways < 2 {
                continue;
            }
            // With nobody else to try, the first visit is the whole of it.
            let is_alone = self.execution.enabled().all(|other| other == process);
            if is_alone || !self.visit(round, self.execution.fingerprint() ^ FIRST_VISIT) {
                return false;
            }
            self.untried.push(Untried {
                depth: self.execution.path().len(),
                transition: Transition::of(process),
                ways,
                lone_choices: self.lone_choices + 1,
            });
            return true;
        }
        false
    }

    /// Remembers a state, and tells whether it is new.
    #[inline]
    fn visit(&mut self, round: &Round, fingerprint: u128) -> bool {
        let is_new = round.visited.insert(fingerprint).unwrap_or_else(|| {
            round.collector.run_out_of_memory();
            false
        });
        self.states += u64::from(is_new);
        is_new
    }

    fn note_races(&mut self, collector: &Collector) {
        for (key, pair) in races::imminent(&mut self.execution, collector.system.bytecode()) {
            if self.known_races.insert(key) {
                collector.add_race(key, [self.execution.path(), &pair].concat());
            }
        }
    }

    fn take(&mut self, round: &Round, transition: Transition) -> Result<(), GiveUp> {
        let collector = round.collector;
        let stuck = self.execution.stuck().len();
        self.execution.take(transition);
        self.transitions += 1;
        if self.execution.stuck().len() > stuck {
            collector.add_stuck(&self.execution, stuck, None);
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
                self.frozen.retain(|frozen| frozen.depth <= depth);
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
        let is_some_idle = transitions > settings.warm_up && round.tasks.open() < settings.threads;
        if is_some_idle && !self.untried.is_empty() {
            let Untried { depth, transition, .. } = Untried::take(&mut self.untried, 0);
            round.tasks.add([&self.execution.path()[..depth], &[transition]].concat());
        }
        if transitions < round.deadline.load(Relaxed) { Ok(()) } else { Err(GiveUp) }
    }

    fn publish_counts(&mut self, round: &Round) {
        round.transitions.fetch_add(std::mem::take(&mut self.transitions), Relaxed);
        round.states.fetch_add(std::mem::take(&mut self.states), Relaxed);
        let states = round.states.load(Relaxed);
        // Each worker's vectors may be twice as large as what they hold.
        let trail = self.execution.trail_bytes() + size_of_val(&*self.untried);
        let trails = (2 * trail * round.collector.settings.threads) as u64;
        let bytes = states * BYTES_PER_STATE + trails + round.conflicts.lock().bytes;
        round.collector.check(&self.execution, states, bytes);
    }
}
