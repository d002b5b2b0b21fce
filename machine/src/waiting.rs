//! Blocked processes. They sleep here as data, and their threads go on to other work.
//!
//! No wake-up is lost: a sleeper counts itself in before it looks at its cell a last time, and a
//! writer looks at the counts after it has claimed the cell. All four steps are `SeqCst`.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::SeqCst};

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;

use crate::cell::{Awaited, Cell};
use crate::process::Process;
use crate::world::World;

/// The address of a value or a stamp, and what is awaited there.
type Key = (usize, Awaited);

#[derive(Default)]
struct Bucket {
    count: AtomicUsize,
    queues: Mutex<HashMap<Key, VecDeque<Box<Process>>>>,
}

pub(crate) struct Sleepers {
    count: CachePadded<AtomicUsize>,
    buckets: Box<[Bucket]>,
}

pub(crate) fn address(word: &AtomicI64) -> usize {
    std::ptr::from_ref(word).addr()
}

impl Process {
    /// The key to sleep under, or `None` if the wait is over.
    pub(crate) fn obstacle(&self, world: &World) -> Option<Key> {
        let wait = self.wait?;
        let (value, stamp) = match wait.place {
            None => (world.output_cell().value, Some(&world.output_stamp)),
            Some(place) => self.memory.spot(place, world).map(|s| (s.value, s.stamp)).ok()?,
        };
        let cell = Cell { value, stamp: stamp.unwrap_or(world.output_cell().value) };
        let is_turn = matches!(wait.awaited, Awaited::Version(_) | Awaited::Stamp(_));
        let word = if is_turn { cell.stamp } else { value };
        (!cell.offers(wait.awaited)).then_some((address(word), wait.awaited))
    }
}

impl Sleepers {
    pub(crate) fn new(parallel: bool) -> Sleepers {
        let buckets = (0..if parallel { 256 } else { 1 }).map(|_| Bucket::default()).collect();
        Sleepers { count: CachePadded::default(), buckets }
    }

    fn bucket(&self, (address, awaited): Key) -> &Bucket {
        let salt = match awaited {
            Awaited::Zero | Awaited::Positive => 0,
            Awaited::Version(version) => version,
            Awaited::Stamp(stamp) => stamp.version() + stamp.reads(),
        };
        let hash = (address as u64 ^ salt << 8).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        &self.buckets[hash as usize & (self.buckets.len() - 1)]
    }

    /// Puts a blocked process to sleep, or gives it back if its wait is already over.
    pub(crate) fn sleep(&self, process: Box<Process>, world: &World) -> Option<Box<Process>> {
        let Some(key) = process.obstacle(world) else { return Some(process) };
        let bucket = self.bucket(key);
        let mut queues = bucket.queues.lock();
        self.count.fetch_add(1, SeqCst);
        bucket.count.fetch_add(1, SeqCst);
        if process.obstacle(world).is_some() {
            queues.entry(key).or_default().push_back(process);
            return None;
        }
        self.count.fetch_sub(1, SeqCst);
        bucket.count.fetch_sub(1, SeqCst);
        Some(process)
    }

    #[inline(always)]
    pub(crate) fn any(&self) -> bool {
        self.count.load(SeqCst) > 0
    }

    /// Wakes those who await this in the cell at `address`. Of those who want a lock or a
    /// semaphore it wakes one, whose own write then wakes the next if there is more to have.
    pub(crate) fn wake(
        &self,
        address: usize,
        awaited: Awaited,
        wake: &mut dyn FnMut(Box<Process>),
    ) {
        let key = (address, awaited);
        let bucket = self.bucket(key);
        if bucket.count.load(SeqCst) == 0 {
            return;
        }
        let mut queues = bucket.queues.lock();
        let Some(queue) = queues.get_mut(&key) else { return };
        let count = if matches!(awaited, Awaited::Version(_)) { queue.len() } else { 1 };
        let woken: Vec<_> = queue.drain(..count).collect();
        if queue.is_empty() {
            queues.remove(&key);
        }
        bucket.count.fetch_sub(count, SeqCst);
        self.count.fetch_sub(count, SeqCst);
        drop(queues);
        woken.into_iter().for_each(wake);
    }

    /// Takes out every sleeper, once nothing runs any more.
    pub(crate) fn drain(&self, into: &mut Vec<Box<Process>>) {
        if self.count.swap(0, SeqCst) > 0 {
            for bucket in &self.buckets {
                bucket.count.store(0, SeqCst);
                into.extend(bucket.queues.lock().drain().flat_map(|(_, queue)| queue));
            }
        }
    }
}
