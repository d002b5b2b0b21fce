//! The driver that gives each branch an OS thread.
//!
//! A forking thread goes on as the first branch, and offers each of the others to a parked thread
//! or to a new one. Past the limit on threads, branches wait in their thread's deque, newest
//! first, which keeps a large tree's live part small. Idle threads steal from there, and at the
//! end of each slice the oldest waiting branch moves to a common queue, so none starves.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize, fence};
use std::thread::{self, Scope};

use crossbeam_deque::{Injector, Steal, Stealer, Worker};
use crossbeam_utils::CachePadded;
use parking_lot::Mutex;

use super::advance::{Next, SHORT_SLICES, advance, past_daemons};
use super::chaos::{Chaos, Others};
use super::idle::{IdleThreads, ShutDownOnDrop, spin_until};
use super::wait_queues::WaitQueues;
use crate::direction::Direction;
use crate::interpreter::{Engine, Slice};
use crate::process::{Leaves, Process, World};

/// Frames are on the heap, so a thread needs little stack.
const THREAD_STACK: usize = 256 << 10;

/// More threads than this would only slow a run down.
const MAX_THREADS: usize = 4096;

/// The runnable processes that wait for one thread.
type Deque = Worker<Box<Process>>;

/// What the threads of one run share.
struct ThreadPool<'p, 'w> {
    world: &'p World<'w>,
    engine: &'p Engine,
    direction: Direction,
    chaos: Option<&'p Chaos>,
    blocked: WaitQueues<'p, 'w>,
    /// Runnable processes that any thread may take, oldest first.
    common_queue: Injector<Box<Process>>,
    /// The far end of each thread's deque. A thread fills in its entry when it starts.
    stealers: Box<[OnceLock<Stealer<Box<Process>>>]>,
    started_threads: AtomicUsize,
    /// The system refused a thread, so the run goes on with those it has.
    spawn_failed: AtomicBool,
    /// The number of processes that run or could run. At 0 the run has finished or deadlocked.
    active: CachePadded<AtomicUsize>,
    idle: CachePadded<IdleThreads>,
    leaves: Mutex<Leaves>,
}

/// Runs a process and all its descendants until none of them can go on.
pub(crate) fn drive(
    root: Box<Process>,
    direction: Direction,
    world: &World,
    engine: &Engine,
    chaos: Option<&Chaos>,
) -> Leaves {
    past_daemons(vec![root], world, |ready| {
        drive_to_standstill(ready, direction, world, engine, chaos)
    })
}

fn drive_to_standstill(
    ready: Vec<Box<Process>>,
    direction: Direction,
    world: &World,
    engine: &Engine,
    chaos: Option<&Chaos>,
) -> Leaves {
    let thread_limit = world.limits().threads.clamp(1, MAX_THREADS);
    let pool = ThreadPool {
        world,
        engine,
        direction,
        chaos,
        blocked: WaitQueues::new(world),
        common_queue: Injector::new(),
        stealers: (0..thread_limit).map(|_| OnceLock::new()).collect(),
        started_threads: AtomicUsize::new(1),
        spawn_failed: AtomicBool::new(false),
        active: AtomicUsize::new(ready.len()).into(),
        idle: CachePadded::default(),
        leaves: Mutex::default(),
    };
    for process in ready {
        pool.common_queue.push(process);
    }
    thread::scope(|scope| pool.work(0, scope));
    let mut leaves = pool.leaves.into_inner();
    pool.blocked.drain(&mut leaves.processes);
    leaves
}

impl ThreadPool<'_, '_> {
    /// The main loop of the thread with this index.
    fn work<'s>(&'s self, index: usize, scope: &'s Scope<'s, '_>) {
        let _guard = ShutDownOnDrop(&self.idle);
        let deque = Deque::new_lifo();
        let own_stealer = self.stealers[index].get_or_init(|| deque.stealer());
        let mut current = None;
        let mut slices_since_rotation = 0;
        // A thread that has just started or woken up gets the next one going, if work is left.
        let mut is_fresh = true;
        loop {
            let Some(process) = current.take().or_else(|| self.find_work(&deque)) else {
                if !self.idle.park(|| self.has_work()) {
                    return;
                }
                is_fresh = true;
                continue;
            };
            if is_fresh && self.has_work() {
                self.recruit_thread(scope);
            }
            is_fresh = false;
            let mut wake = |key| {
                for woken in self.blocked.wake(key) {
                    self.active.fetch_add(1, SeqCst);
                    self.offer(woken, &deque, scope);
                }
            };
            let accesses = match self.chaos {
                Some(chaos) if !process.is_root() => {
                    chaos.disturb(process.ticks == 0, || self.others())
                }
                _ => u64::MAX,
            };
            let mut slice = Slice { accesses, wake: Some(&mut wake), ..Slice::new(self.world) };
            let next = advance(process, self.direction, &mut slice, |process, slice| {
                self.engine.run(process, slice)
            });
            let only_read_shared = slice.accesses != accesses && slice.fuel == 0 && !slice.wrote;
            slices_since_rotation += 1;
            current = match next {
                Next::Preempted(process) => {
                    slices_since_rotation = SHORT_SLICES;
                    // The process may be busy-waiting for a thread that has no core.
                    if only_read_shared {
                        thread::yield_now();
                    }
                    Some(process)
                }
                Next::Resumed(process) => Some(process),
                Next::Forked(mut children) => {
                    self.active.fetch_add(children.len() - 1, SeqCst);
                    for child in children.drain(1..).rev() {
                        self.offer(child, &deque, scope);
                    }
                    children.pop()
                }
                Next::Blocked(process) => self.wait(process),
                Next::Merged => {
                    self.deactivate();
                    None
                }
                Next::Ended { process, finished } => {
                    let mut leaves = self.leaves.lock();
                    leaves.processes.push(process);
                    leaves.finished = finished;
                    self.deactivate();
                    None
                }
            };
            if slices_since_rotation >= SHORT_SLICES {
                slices_since_rotation = 0;
                self.world.flush();
                current = self.rotate(current, own_stealer, scope);
            }
        }
    }

    /// What a thread that chaos holds back can wait for.
    fn others(&self) -> Option<Others> {
        let is_short_of_threads = self.spawn_failed.load(SeqCst)
            || self.started_threads.load(SeqCst) == self.stealers.len();
        let has_work = self.has_work();
        if has_work && is_short_of_threads {
            return None;
        }
        Some(Others { active: self.active.load(SeqCst) - 1, are_starting: has_work })
    }

    /// Exchanges the current process for the one that has waited longest.
    fn rotate<'s>(
        &'s self,
        current: Option<Box<Process>>,
        own_stealer: &Stealer<Box<Process>>,
        scope: &'s Scope<'s, '_>,
    ) -> Option<Box<Process>> {
        if let Some(oldest) = steal(|| own_stealer.steal()) {
            self.common_queue.push(oldest);
        }
        let Some(next) = steal(|| self.common_queue.steal()) else { return current };
        if let Some(current) = current {
            self.common_queue.push(current);
        }
        // A thread may have parked while a process was in neither the deque nor the queue.
        if !self.common_queue.is_empty() {
            self.recruit_thread(scope);
        }
        Some(next)
    }

    /// Puts a blocked process to sleep, or returns it if it turns out that it can go on.
    fn wait(&self, process: Box<Process>) -> Option<Box<Process>> {
        let worth_spinning = self.active.load(SeqCst) > 1 && !self.has_work();
        if worth_spinning && spin_until(|| process.is_wait_over(self.world)) {
            return Some(process);
        }
        let still_awake = self.blocked.sleep(process);
        if still_awake.is_none() {
            self.deactivate();
        }
        still_awake
    }

    /// Notes that a process has stopped running. The last one to stop ends the run.
    fn deactivate(&self) {
        if self.active.fetch_sub(1, SeqCst) == 1 {
            self.idle.shut_down();
        }
    }

    /// Makes a process available to this thread and to the others.
    fn offer<'s>(&'s self, process: Box<Process>, deque: &Deque, scope: &'s Scope<'s, '_>) {
        deque.push(process);
        self.recruit_thread(scope);
    }

    /// Gets one more thread to look for work, if there is one to be had.
    fn recruit_thread<'s>(&'s self, scope: &'s Scope<'s, '_>) {
        fence(SeqCst);
        // A thread that has been woken, and has yet to get a core, will recruit the next.
        let one_is_coming = self.idle.has_pending_wakeup();
        if one_is_coming || self.idle.wake_one() || self.spawn_failed.load(SeqCst) {
            return;
        }
        let one_more = |threads| (threads < self.stealers.len()).then_some(threads + 1);
        if let Ok(index) = self.started_threads.fetch_update(SeqCst, SeqCst, one_more) {
            let builder = thread::Builder::new().stack_size(THREAD_STACK);
            if builder.spawn_scoped(scope, move || self.work(index, scope)).is_err() {
                self.spawn_failed.store(true, SeqCst);
            }
        }
    }

    fn stealers(&self) -> impl Iterator<Item = &Stealer<Box<Process>>> {
        self.stealers[..self.started_threads.load(SeqCst)].iter().filter_map(OnceLock::get)
    }

    fn has_work(&self) -> bool {
        !self.common_queue.is_empty() || self.stealers().any(|stealer| !stealer.is_empty())
    }

    /// Takes a process from this thread's deque, the common queue or another deque, in that order.
    fn find_work(&self, deque: &Deque) -> Option<Box<Process>> {
        let elsewhere = || {
            let others = self.stealers().filter(|stealer| !stealer.is_empty());
            self.common_queue.steal().or_else(|| others.map(Stealer::steal).collect())
        };
        deque.pop().or_else(|| steal(elsewhere))
    }
}

/// Repeats an attempt to steal for as long as it loses a race with another thread.
fn steal<T>(mut attempt: impl FnMut() -> Steal<T>) -> Option<T> {
    loop {
        match attempt() {
            Steal::Success(stolen) => return Some(stolen),
            Steal::Empty => return None,
            Steal::Retry => {}
        }
    }
}
