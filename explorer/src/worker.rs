//! One thread's depth-first search. It backtracks by running the machine backward, and hands its
//! oldest untried transition to a thread that is idle.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use ebbvm_machine::{Execution, Keep, Location, ProcessIndex, Transition};
use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use crate::collector::Collector;
use crate::conflicts::Conflicts;
use crate::findings::Gap;
use crate::races::{self, Key};
use crate::settings::Goal;
use crate::tasks::Tasks;
use crate::visited::{BYTES_PER_STATE, Visited};

/// Transitions between two looks at the limits and at idle threads.
const BATCH: u64 = 256;

/// So many independent transitions in a row count as a state, so that the limit on states holds
/// for a process that goes on by itself for ever.
const CHAIN_PER_STATE: u64 = 1 << 10;

/// What the workers share in one round.
pub(crate) struct Round<'r, 'a> {
    collector: &'r Collector<'a>,
    conflicts: &'r Mutex<Conflicts>,
    /// The locations that had a conflict when the round began.
    known_conflicts: FxHashSet<Location>,
    /// The most independent transitions in a row.
    chain_bound: u64,
    /// Some chain has reached that bound, so the round does not cover everything.
    pub(crate) was_cut: AtomicBool,
    visited: Visited,
    pub(crate) states: AtomicU64,
    transitions: AtomicU64,
    /// Once there is a new conflict, the transitions at which to give the round up. It goes on for
    /// a while, to find further conflicts.
    deadline: AtomicU64,
    pub(crate) tasks: Tasks,
}

impl<'r, 'a> Round<'r, 'a> {
    pub(crate) fn new(
        collector: &'r Collector<'a>,
        conflicts: &'r Mutex<Conflicts>,
        chain_bound: u64,
    ) -> Self {
        Round {
            collector,
            conflicts,
            known_conflicts: conflicts.lock().locations.clone(),
            chain_bound,
            was_cut: AtomicBool::new(false),
            visited: Visited::new(),
            states: AtomicU64::new(0),
            transitions: AtomicU64::new(0),
            deadline: AtomicU64::new(u64::MAX),
            tasks: Tasks::new(),
        }
    }

    pub(crate) fn has_new_conflict(&self) -> bool {
        self.deadline.load(Relaxed) != u64::MAX
    }
}

/// The round is over, or the whole search is.
struct GiveUp;

/// A transition that is still to be tried, from the state at `depth` on the current path.
#[derive(Clone, Copy)]
struct Untried {
    depth: usize,
    transition: Transition,
}

/// A process that may be going on by itself for ever. Below the state at `depth` it is held still,
/// so that the others get their schedules tried.
struct Frozen {
    depth: usize,
    process: ProcessIndex,
}

/// An access that [`Conflicts`] has been told of.
#[derive(PartialEq, Eq, Hash)]
struct NotedAccess {
    location: Location,
    process_identity: u64,
    writes: bool,
}

pub(crate) struct Worker<'a> {
    execution: Execution<'a>,
    untried: Vec<Untried>,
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
        if self.go_to(round, path).is_ok() {
            let (Ok(()) | Err(GiveUp)) = self.depth_first(round);
        }
        self.publish_counts(round);
    }

    fn go_to(&mut self, round: &Round, path: &[Transition]) -> Result<(), GiveUp> {
        let common = self.execution.path().iter().zip(path).take_while(|(a, b)| a == b).count();
        self.back_to(common)?;
        path[common..].iter().try_for_each(|transition| self.take(round, *transition))
    }

    fn depth_first(&mut self, round: &Round) -> Result<(), GiveUp> {
        loop {
            if round.collector.settings.reduce {
                self.take_independent(round)?;
            }
            self.expand(round);
            let Some(Untried { depth, transition }) = self.untried.pop() else { return Ok(()) };
            self.back_to(depth)?;
            self.take(round, transition)?;
        }
    }

    /// Takes independent transitions, of each process in turn, until there is none or the state
    /// repeats. In a cycle the others must get their choice, or they would be shut out for ever.
    fn take_independent(&mut self, round: &Round) -> Result<(), GiveUp> {
        // Brent's way to find a cycle: compare with a state that is saved ever more rarely.
        let mut saved_state = self.execution.fingerprint();
        let mut next_position = 0;
        for length in 1..=round.chain_bound {
            let count = self.execution.waiting().len();
            let mut positions = (next_position..next_position + count).map(|at| at % count);
            let Some(position) =
                positions.find(|at| self.is_independent(round, self.execution.waiting()[*at]))
            else {
                return Ok(());
            };
            next_position = position + 1;
            self.take(round, Transition { process: self.execution.waiting()[position] })?;
            self.states += u64::from(length % CHAIN_PER_STATE == 0);
            if self.execution.fingerprint() == saved_state {
                return Ok(());
            } else if length.is_power_of_two() {
                saved_state = self.execution.fingerprint();
            }
        }
        self.freeze_independent(round);
        Ok(())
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

    /// Whether a process can take a transition that commutes with all others. This also notes its
    /// access, even if it is blocked.
    fn is_independent(&mut self, round: &Round, process: ProcessIndex) -> bool {
        let execution = &self.execution;
        let access = execution.access(process);
        if round.known_conflicts.contains(&access.location)
            || access.is_observed(round.collector.system.bytecode())
        {
            return false;
        }
        let noted = NotedAccess {
            location: access.location,
            process_identity: execution.identity(process),
            writes: access.kind.writes(),
        };
        if self.noted.insert(noted) && round.conflicts.lock().note(execution, process, access) {
            round.deadline.fetch_min(2 * round.transitions.load(Relaxed) + 4 * BATCH, Relaxed);
        }
        execution.is_enabled(process) && !self.is_frozen(process)
    }

    /// Branches on the current state, unless it is an end or has been seen.
    fn expand(&mut self, round: &Round) {
        let collector = round.collector;
        if self.execution.enabled().next().is_none() {
            return collector.add_at_rest(&self.execution, None);
        }
        match round.visited.insert(self.execution.fingerprint()) {
            Some(true) => self.states += 1,
            Some(false) => return,
            None => return collector.run_out_of_memory(),
        }
        // A chain that ended in a cycle has not looked at every process.
        if collector.settings.reduce {
            for position in 0..self.execution.waiting().len() {
                self.is_independent(round, self.execution.waiting()[position]);
            }
        }
        if collector.settings.goal == Goal::Races {
            self.note_races(collector);
        }
        let depth = self.execution.path().len();
        let known = self.untried.len();
        for process in self.execution.enabled() {
            if !self.is_frozen(process) {
                self.untried.push(Untried { depth, transition: Transition { process } });
            }
        }
        // The process after the last one is tried first. Fair schedules end, and so show early
        // what an endless search has to show.
        let last = self.execution.path().last().map_or(usize::MAX, |last| last.process.get());
        let distance = |untried: &Untried| last.wrapping_sub(untried.transition.process.get());
        self.untried[known..].sort_unstable_by_key(distance);
    }

    fn note_races(&mut self, collector: &Collector) {
        for (key, pair) in races::imminent(&self.execution, collector.system.bytecode()) {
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
            let Untried { depth, transition } = self.untried.remove(0);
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
