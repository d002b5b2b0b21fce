//! Blocked processes. They sleep here as data, and their threads go on to other work.
//!
//! No wake-up is lost: a sleeper counts itself in before it looks at its cell a last time, and a
//! writer looks at the counts after it has claimed the cell. All four steps are `SeqCst`.
//!
//! A process in front of an atomic block waits out any claim during that last look, and meanwhile
//! keeps its wakers waiting. So nobody may offer [`Awaited::Change`] while it has a cell claimed.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use parking_lot::Mutex;

use super::watchers::Watchers;
use crate::memory::Awaited;
use crate::process::{Process, Wait, WaitKey, World};

/// The queues of the keys that hash alike. Each bucket has a lock of its own.
#[derive(Default)]
struct Bucket {
    /// Lets a writer see without the lock that nobody sleeps here.
    sleepers: AtomicUsize,
    queues: Mutex<HashMap<WaitKey, VecDeque<Box<Process>>>>,
}

pub(super) struct WaitQueues<'q, 'w> {
    world: &'q World<'w>,
    /// Their number is a power of two.
    buckets: Box<[Bucket]>,
    watchers: Watchers<Box<Process>>,
}

impl<'q, 'w> WaitQueues<'q, 'w> {
    pub(super) fn new(world: &'q World<'w>) -> Self {
        let buckets = if world.bytecode.pars.is_empty() { 1 } else { 256 };
        let watchers =
            Watchers::new(if world.bytecode.features.atomic_blocks { buckets } else { 1 });
        WaitQueues { world, buckets: (0..buckets).map(|_| Bucket::default()).collect(), watchers }
    }

    fn bucket(&self, key: WaitKey) -> &Bucket {
        let salt = match key.awaited {
            Awaited::Zero
            | Awaited::Positive
            | Awaited::Change
            | Awaited::Other(_)
            | Awaited::Revival => 0,
            Awaited::Version(version) => version,
            Awaited::Stamp(stamp) => stamp.version() + stamp.reads(),
        };
        let hash = (key.address as u64 ^ salt << 8).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        &self.buckets[hash as usize & (self.buckets.len() - 1)]
    }

    /// Puts a blocked process to sleep, or gives it back if its wait is already over.
    pub(super) fn sleep(&self, process: Box<Process>) -> Option<Box<Process>> {
        if let Some(Wait::Block) = process.wait {
            return self.watch(process);
        }
        let Some(key) = process.obstacle(self.world) else { return Some(process) };
        let bucket = self.bucket(key);
        let mut queues = bucket.queues.lock();
        self.world.sleepers.fetch_add(1, SeqCst);
        bucket.sleepers.fetch_add(1, SeqCst);
        if process.obstacle(self.world) == Some(key) {
            queues.entry(key).or_default().push_back(process);
            return None;
        }
        self.count_out(bucket, 1);
        Some(process)
    }

    /// The same, for a process in front of an atomic block.
    fn watch(&self, process: Box<Process>) -> Option<Box<Process>> {
        let key = |stamp| WaitKey::new(stamp, Awaited::Change).address;
        let cells: Vec<usize> = process.watched_stamps(self.world).map(key).collect();
        self.world.sleepers.fetch_add(1, SeqCst);
        let awake =
            self.watchers.sleep(process, &cells, |process| process.is_wait_over(self.world))?;
        self.world.sleepers.fetch_sub(1, SeqCst);
        Some(awake)
    }

    fn count_out(&self, bucket: &Bucket, sleepers: usize) {
        bucket.sleepers.fetch_sub(sleepers, SeqCst);
        self.world.sleepers.fetch_sub(sleepers, SeqCst);
    }

    /// Takes out the processes that can go on now that `key` is offered. All readers of a version
    /// can. Of those who want a lock, a semaphore or a channel it takes one, whose own write then wakes the
    /// next if there is more to have.
    pub(super) fn wake(&self, key: WaitKey) -> Vec<Box<Process>> {
        if key.awaited == Awaited::Change {
            let woken = self.watchers.wake(key.address);
            if !woken.is_empty() {
                self.world.sleepers.fetch_sub(woken.len(), SeqCst);
            }
            return woken;
        }
        let bucket = self.bucket(key);
        if bucket.sleepers.load(SeqCst) == 0 {
            return Vec::new();
        }
        let mut queues = bucket.queues.lock();
        let Some(queue) = queues.get_mut(&key) else { return Vec::new() };
        let count = if !matches!(key.awaited, Awaited::Zero | Awaited::Positive | Awaited::Stamp(_))
        {
            queue.len()
        } else {
            1
        };
        let woken = queue.drain(..count).collect();
        if queue.is_empty() {
            queues.remove(&key);
        }
        self.count_out(bucket, count);
        woken
    }

    /// Takes out every sleeper, once nothing runs any more.
    pub(super) fn drain(self, into: &mut Vec<Box<Process>>) {
        self.world.sleepers.store(0, SeqCst);
        self.watchers.drain(into);
        for bucket in self.buckets {
            into.extend(bucket.queues.into_inner().into_values().flatten());
        }
    }
}
