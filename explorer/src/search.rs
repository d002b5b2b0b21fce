//! Depth-first search of all schedules. Each thread has one execution, which backtracks by running
//! the machine backward, and hands its oldest untried choice to a thread that is idle.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use ebbvm_machine::{Execution, Id, Keep, Limit, Location, TransitionSystem};
use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use super::conflicts::Conflicts;
use super::visited::{BYTES_PER_STATE, Visited};
use super::{Collector, End, Findings, Gap, Settings};

/// Steps between two looks at the limits and at idle threads.
const BATCH: u64 = 256;

pub fn search<'a>(course: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Findings {
    let (collector, conflicts) = (Collector::new(course, settings), Mutex::<Conflicts>::default());
    let pool = collector.pool();
    let workers: Vec<_> = (0..pool.current_num_threads()).map(|_| Mutex::new(None)).collect();
    let states = loop {
        let round = Round {
            collector: &collector,
            conflicts: &conflicts,
            workers: &workers,
            disputed: conflicts.lock().disputed.clone(),
            visited: Visited::new(),
            states: 0.into(),
            steps: 0.into(),
            deadline: u64::MAX.into(),
            tasks: 1.into(),
        };
        pool.scope(|scope| round.explore(&[], scope));
        if collector.is_stopped() || round.deadline.into_inner() == u64::MAX {
            break round.states.into_inner();
        }
    };
    Findings { covered: states.max(1), ..collector.findings.into_inner() }
}

/// One search, with one guess at which cells are disputed.
struct Round<'r, 'a> {
    collector: &'r Collector<'a>,
    conflicts: &'r Mutex<Conflicts>,
    workers: &'r [Mutex<Option<Worker<'a>>>],
    disputed: FxHashSet<Location>,
    visited: Visited,
    states: AtomicU64,
    steps: AtomicU64,
    /// Once the guess is known to be wrong, the steps at which to give the round up. It goes on
    /// for a while, to find other disputed cells.
    deadline: AtomicU64,
    /// Subtrees being searched or waiting for a thread.
    tasks: AtomicUsize,
}

struct Worker<'a> {
    execution: Execution<'a>,
    /// The untried choices on the way here, each with the length of the path at which it is one.
    choices: Vec<(usize, Id)>,
    /// The accesses that `Conflicts` already knows: by cell, process and whether they write.
    noted: FxHashSet<(Location, u64, bool)>,
    /// Not yet added to the round's counts.
    steps: u64,
    states: u64,
}

impl<'a> Round<'_, 'a> {
    /// Searches all that follows `path`.
    fn explore<'s>(&'s self, path: &[Id], scope: &rayon::Scope<'s>) {
        let mut worker = self.workers[rayon::current_thread_index().unwrap_or(0)].lock();
        let worker = worker.get_or_insert_with(|| {
            let execution = Execution::new(self.collector.course, Keep::Trail, true);
            self.collector.add_stuck(&execution, 0, None);
            Worker {
                execution,
                choices: Vec::new(),
                noted: FxHashSet::default(),
                steps: 0,
                states: 0,
            }
        });
        worker.choices.clear();
        let common = worker.execution.path().iter().zip(path).take_while(|(a, b)| a == b).count();
        if worker.back_to(common) && path[common..].iter().all(|id| self.step(worker, *id, None)) {
            self.depth_first(worker, scope);
        }
        self.check(worker, None);
        self.tasks.fetch_sub(1, Relaxed);
    }

    fn depth_first<'s>(&'s self, worker: &mut Worker, scope: &rayon::Scope<'s>) -> Option<()> {
        loop {
            if self.collector.settings.reduce {
                self.make_free_moves(worker, scope)?;
            }
            self.add_choices(worker);
            let (depth, id) = worker.choices.pop()?;
            (worker.back_to(depth) && self.step(worker, id, Some(scope))).then_some(())?;
        }
    }

    /// Makes accesses to undisputed cells, taking the processes in turn, until there is none or
    /// the state repeats. Then the others must get their choice, or a loop could shut them out.
    fn make_free_moves<'s>(&'s self, worker: &mut Worker, scope: &rayon::Scope<'s>) -> Option<()> {
        let (mut saved, mut moves, mut turn) = (worker.execution.fingerprint(), 0u64, 0);
        loop {
            let count = worker.execution.waiting().len();
            let Some(position) = (turn..turn + count)
                .find(|at| self.is_free(worker, worker.execution.waiting()[at % count]))
            else {
                break;
            };
            turn = position % count + 1;
            self.step(worker, worker.execution.waiting()[position % count], Some(scope))
                .then_some(())?;
            if worker.execution.fingerprint() == saved {
                break;
            }
            moves += 1;
            saved = if moves.is_power_of_two() { worker.execution.fingerprint() } else { saved };
        }
        Some(())
    }

    /// Whether a process can go on without a choice. Even a blocked one counts as at its cell.
    fn is_free(&self, worker: &mut Worker, id: Id) -> bool {
        let access = worker.execution.access(id);
        if self.disputed.contains(&access.cell)
            || access.is_observed(self.collector.course.bytecode())
        {
            return false;
        }
        self.note(worker, id);
        worker.execution.is_enabled(id)
    }

    fn note(&self, worker: &mut Worker, id: Id) {
        let (execution, access) = (&worker.execution, worker.execution.access(id));
        if worker.noted.insert((access.cell, execution.identity(id), access.kind.writes()))
            && self.conflicts.lock().note(execution, id)
        {
            self.deadline.fetch_min(2 * self.steps.load(Relaxed) + 4 * BATCH, Relaxed);
        }
    }

    fn add_choices(&self, worker: &mut Worker) {
        let Worker { execution, choices, .. } = worker;
        let (depth, known) = (execution.path().len(), choices.len());
        if execution.enabled().next().is_none() {
            return End::at_rest(execution, self.collector.course)
                .into_iter()
                .for_each(|end| self.collector.add(end, execution, None));
        }
        match self.visited.insert(execution.fingerprint()) {
            Some(true) => worker.states += 1,
            Some(false) => return,
            None => {
                return self
                    .collector
                    .stop(Gap::Limit(Limit::Memory(self.collector.settings.max_memory)));
            }
        }
        // The process after the last one is tried first. Fair schedules end, and so show early
        // what an endless search has to show.
        let last = execution.path().last().copied().unwrap_or(Id::MAX);
        choices.extend(execution.enabled().map(|id| (depth, id)));
        choices[known..].sort_unstable_by_key(|(_, id)| last.wrapping_sub(*id));
        // After a cycle of free moves, some of these may not have been noted.
        for at in known..worker.choices.len() {
            if self.collector.settings.reduce {
                self.is_free(worker, worker.choices[at].1);
            }
        }
    }

    /// Takes a step, and tells whether the round goes on.
    fn step<'s>(&'s self, worker: &mut Worker, id: Id, scope: Option<&rayon::Scope<'s>>) -> bool {
        let stuck = worker.execution.stuck().len();
        worker.execution.step(id);
        worker.steps += 1;
        if worker.execution.stuck().len() > stuck {
            self.collector.add_stuck(&worker.execution, stuck, None);
        }
        let is_due = worker.steps >= BATCH.min(self.collector.settings.warm_up)
            || worker.execution.spent().is_some();
        (!is_due || self.check(worker, scope)) && !self.collector.is_stopped()
    }

    /// Looks at the limits and at idle threads, and tells whether the round goes on.
    fn check<'s>(&'s self, worker: &mut Worker, scope: Option<&rayon::Scope<'s>>) -> bool {
        let add =
            |count: &AtomicU64, own: &mut u64| count.fetch_add(*own, Relaxed) + std::mem::take(own);
        let (steps, states) =
            (add(&self.steps, &mut worker.steps), add(&self.states, &mut worker.states));
        let Settings { max_states, warm_up, .. } = self.collector.settings;
        let trails = (worker.execution.trail_bytes() + size_of_val(&*worker.choices))
            * 2
            * self.workers.len();
        let bytes = states * BYTES_PER_STATE + trails as u64 + self.conflicts.lock().bytes;
        self.collector.check(&worker.execution, states, bytes);
        if states > max_states && scope.is_some() {
            self.collector.stop(Gap::States(max_states));
        }
        let is_idle = steps > warm_up && self.tasks.load(Relaxed) < self.workers.len();
        if let Some(scope) = scope.filter(|_| is_idle && !worker.choices.is_empty()) {
            let (depth, id) = worker.choices.remove(0);
            let path = [&worker.execution.path()[..depth], &[id]].concat();
            self.tasks.fetch_add(1, Relaxed);
            scope.spawn(move |scope| self.explore(&path, scope));
        }
        steps < self.deadline.load(Relaxed)
    }
}

impl Worker<'_> {
    /// Runs backward until the path is so long, and tells whether the execution is still of use.
    fn back_to(&mut self, depth: usize) -> bool {
        while self.execution.path().len() > depth && self.execution.spent().is_none() {
            self.execution.step_back();
        }
        self.execution.spent().is_none()
    }
}
