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
use parking_lot::{Condvar, Mutex};

use super::advance::{Next, SHORT_SLICES, advance};
use super::wait_queues::WaitQueues;
use crate::direction::Direction;
use crate::interpreter::{Engine, Slice};
use crate::process::{Leaves, Process, World};

/// Frames are on the heap, so a thread needs little stack.
const THREAD_STACK: usize = 256 << 10;

/// More threads than this would only slow a run down.
const MOST_THREADS: usize = 4096;

type Deque = Worker<Box<Process>>;

struct Pool<'p, 'w> {
    world: &'p World<'w>,
    engine: &'p Engine,
    direction: Direction,
    blocked: WaitQueues<'p, 'w>,
    queue: Injector<Box<Process>>,
    stealers: Box<[OnceLock<Stealer<Box<Process>>>]>,
    threads: AtomicUsize,
    /// The system refused a thread, so the run goes on with those it has.
    refused: AtomicBool,
    /// Processes that run or could run. At 0 the run is over, finished or deadlocked.
    active: CachePadded<AtomicUsize>,
    idle: CachePadded<Idle>,
    leaves: Mutex<Leaves>,
}

/// Parked threads. Whoever has work takes one off `unclaimed` and adds a call for it.
#[derive(Default)]
struct Idle {
    unclaimed: AtomicUsize,
    calls: AtomicUsize,
    /// Each of these looks for a call after it has stopped being counted, and so needs no bell.
    spinning: AtomicUsize,
    over: AtomicBool,
    lock: Mutex<()>,
    bell: Condvar,
}

fn take_one(count: &AtomicUsize) -> bool {
    count.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1)).is_ok()
}

/// Busy-waits for some microseconds, which is less than parking and waking would take.
fn spin_until(mut done: impl FnMut() -> bool) -> bool {
    (0..24).any(|round: u32| {
        (0..1 << round.min(5)).for_each(|_| std::hint::spin_loop());
        done()
    })
}

impl Idle {
    fn call(&self) -> bool {
        let claimed = take_one(&self.unclaimed);
        if claimed {
            let calls = self.calls.fetch_add(1, SeqCst) + 1;
            if calls > self.spinning.load(SeqCst) {
                drop(self.lock.lock());
                self.bell.notify_one();
            }
        }
        claimed
    }

    /// Waits for a call, and gives false if the run is over instead.
    fn park(&self, has_work: impl Fn() -> bool) -> bool {
        self.unclaimed.fetch_add(1, SeqCst);
        fence(SeqCst);
        // Work offered just before this thread counted as idle came with no call.
        if has_work() && take_one(&self.unclaimed) {
            return true;
        }
        let woken = || take_one(&self.calls) || self.over.load(SeqCst);
        self.spinning.fetch_add(1, SeqCst);
        spin_until(|| self.calls.load(SeqCst) > 0 || self.over.load(SeqCst));
        self.spinning.fetch_sub(1, SeqCst);
        if !woken() {
            self.bell.wait_while(&mut self.lock.lock(), |()| !woken());
        }
        !self.over.load(SeqCst)
    }

    fn dismiss(&self) {
        self.over.store(true, SeqCst);
        drop(self.lock.lock());
        self.bell.notify_all();
    }
}

/// Lets the other threads go if this one panics, so that a bug is no hang.
struct Dismissal<'a>(&'a Idle);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        self.0.dismiss();
    }
}

pub(crate) fn drive(
    root: Box<Process>,
    direction: Direction,
    world: &World,
    engine: &Engine,
) -> Leaves {
    let threads = world.limits().threads.clamp(1, MOST_THREADS);
    let pool = Pool {
        world,
        engine,
        direction,
        blocked: WaitQueues::new(world),
        queue: Injector::new(),
        stealers: (0..threads).map(|_| OnceLock::new()).collect(),
        threads: AtomicUsize::new(1),
        refused: AtomicBool::new(false),
        active: AtomicUsize::new(1).into(),
        idle: CachePadded::default(),
        leaves: Mutex::default(),
    };
    pool.queue.push(root);
    thread::scope(|scope| pool.work(0, scope));
    let mut leaves = pool.leaves.into_inner();
    pool.blocked.drain(&mut leaves.processes);
    leaves
}

impl Pool<'_, '_> {
    fn work<'s>(&'s self, index: usize, scope: &'s Scope<'s, '_>) {
        let _dismissal = Dismissal(&self.idle);
        let deque = Deque::new_lifo();
        let own = self.stealers[index].get_or_init(|| deque.stealer());
        let (mut current, mut streak, mut was_parked) = (None, 0, false);
        loop {
            let Some(process) = current.take().or_else(|| self.find(&deque)) else {
                was_parked = self.idle.park(|| self.has_work());
                if was_parked { continue } else { return }
            };
            if std::mem::take(&mut was_parked) && self.has_work() {
                self.summon(scope);
            }
            let mut wake = |key| {
                for woken in self.blocked.wake(key) {
                    self.active.fetch_add(1, SeqCst);
                    self.offer(woken, &deque, scope);
                }
            };
            let mut slice = Slice { wake: Some(&mut wake), ..Slice::new(self.world) };
            let next = advance(process, self.direction, &mut slice, |process, slice| {
                self.engine.run(process, slice)
            });
            let only_watched = slice.accesses != u64::MAX && !slice.wrote;
            streak += 1;
            current = match next {
                Next::Preempted(process) => {
                    streak = SHORT_SLICES;
                    // It may be spinning for a thread that has no core.
                    if only_watched {
                        thread::yield_now();
                    }
                    Some(process)
                }
                Next::Resumed(process) => Some(process),
                Next::Forked(mut children) => {
                    self.active.fetch_add(children.len() - 1, SeqCst);
                    children.drain(1..).rev().for_each(|child| self.offer(child, &deque, scope));
                    children.pop()
                }
                Next::Blocked(process) => self.wait(process),
                Next::Merged => self.deactivate(),
                Next::Ended { process, finished } => {
                    let mut leaves = self.leaves.lock();
                    leaves.processes.push(process);
                    leaves.finished = finished;
                    self.deactivate()
                }
            };
            if streak >= SHORT_SLICES {
                streak = 0;
                self.world.flush();
                current = self.rotate(current, own, scope);
            }
        }
    }

    /// Exchanges the current process for the one that has waited longest.
    fn rotate<'s>(
        &'s self,
        current: Option<Box<Process>>,
        own: &Stealer<Box<Process>>,
        scope: &'s Scope<'s, '_>,
    ) -> Option<Box<Process>> {
        steal(|| own.steal()).into_iter().for_each(|oldest| self.queue.push(oldest));
        let Some(next) = steal(|| self.queue.steal()) else { return current };
        if let Some(current) = current {
            self.queue.push(current);
        }
        // A thread may have parked while a process was in neither place.
        if !self.queue.is_empty() {
            self.summon(scope);
        }
        Some(next)
    }

    fn wait(&self, process: Box<Process>) -> Option<Box<Process>> {
        let worth_spinning = self.active.load(SeqCst) > 1 && !self.has_work();
        if worth_spinning && spin_until(|| process.obstacle(self.world).is_none()) {
            return Some(process);
        }
        self.blocked.sleep(process).or_else(|| self.deactivate())
    }

    fn deactivate(&self) -> Option<Box<Process>> {
        if self.active.fetch_sub(1, SeqCst) == 1 {
            self.idle.dismiss();
        }
        None
    }

    fn offer<'s>(&'s self, process: Box<Process>, deque: &Deque, scope: &'s Scope<'s, '_>) {
        deque.push(process);
        self.summon(scope);
    }

    /// Gets one more thread to look for work, if there is one to be had.
    fn summon<'s>(&'s self, scope: &'s Scope<'s, '_>) {
        fence(SeqCst);
        // A thread that has been called, and has yet to get a core, will summon the next.
        let is_coming = self.idle.calls.load(SeqCst) > 0;
        if is_coming || self.idle.call() || self.refused.load(SeqCst) {
            return;
        }
        let more = |threads| (threads < self.stealers.len()).then_some(threads + 1);
        if let Ok(index) = self.threads.fetch_update(SeqCst, SeqCst, more) {
            let builder = thread::Builder::new().stack_size(THREAD_STACK);
            if builder.spawn_scoped(scope, move || self.work(index, scope)).is_err() {
                self.refused.store(true, SeqCst);
            }
        }
    }

    fn stealers(&self) -> impl Iterator<Item = &Stealer<Box<Process>>> {
        self.stealers[..self.threads.load(SeqCst)].iter().filter_map(OnceLock::get)
    }

    fn has_work(&self) -> bool {
        !self.queue.is_empty() || self.stealers().any(|stealer| !stealer.is_empty())
    }

    fn find(&self, deque: &Deque) -> Option<Box<Process>> {
        let elsewhere = || {
            let others = self.stealers().filter(|stealer| !stealer.is_empty());
            self.queue.steal().or_else(|| others.map(Stealer::steal).collect())
        };
        deque.pop().or_else(|| steal(elsewhere))
    }
}

fn steal<T>(attempt: impl FnMut() -> Steal<T>) -> Option<T> {
    std::iter::repeat_with(attempt).find(|steal| !steal.is_retry())?.success()
}
