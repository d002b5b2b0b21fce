//! Processes that sleep in front of an atomic block until any one of several cells is written.
//!
//! No wake-up is lost. A sleeper enters itself under each cell, and then looks at their stamps a
//! last time. A writer looks for sleepers after it has claimed the cell. All of this is `SeqCst`, so
//! either the writer sees the sleeper, or the sleeper sees the claim and waits for its outcome.

use std::ops::DerefMut;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;

use rustc_hash::FxHashMap;

use crate::memory::Word;

/// The means of synchronisation. The tests substitute loom's.
pub(super) trait Primitives {
    type Word: Word + Default;
    type Lock<T>;

    fn new_lock<T>(value: T) -> Self::Lock<T>;
    fn lock<T>(lock: &Self::Lock<T>) -> impl DerefMut<Target = T>;
}

pub(super) struct Native;

impl Primitives for Native {
    type Word = AtomicI64;
    type Lock<T> = parking_lot::Mutex<T>;

    fn new_lock<T>(value: T) -> Self::Lock<T> {
        parking_lot::Mutex::new(value)
    }

    fn lock<T>(lock: &Self::Lock<T>) -> impl DerefMut<Target = T> {
        lock.lock()
    }
}

/// A sleeper, whom the first writer of any of its cells takes out. The entries under its other
/// cells are then stale.
struct Bed<T, P: Primitives> {
    sleeper: P::Lock<Option<T>>,
    /// It is 1 once the bed is empty.
    is_stale: P::Word,
}

type Beds<T, P> = Vec<Arc<Bed<T, P>>>;

/// The sleepers of the cells that hash alike.
struct Bucket<T, P: Primitives> {
    /// The cells that have sleepers. It lets a writer see without the lock that there are none.
    cells: P::Word,
    beds: P::Lock<FxHashMap<usize, Beds<T, P>>>,
}

/// A cell is known by the machine address of its stamp.
pub(super) struct Watchers<T, P: Primitives = Native> {
    /// Their number is a power of two.
    buckets: Box<[Bucket<T, P>]>,
}

impl<T, P: Primitives> Watchers<T, P> {
    pub(super) fn new(buckets: usize) -> Self {
        let bucket =
            |_| Bucket { cells: P::Word::default(), beds: P::new_lock(FxHashMap::default()) };
        Watchers { buckets: (0..buckets).map(bucket).collect() }
    }

    fn bucket(&self, cell: usize) -> &Bucket<T, P> {
        let hash = (cell as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        &self.buckets[hash as usize & (self.buckets.len() - 1)]
    }

    /// Puts `sleeper` to sleep until one of `cells` is written, or gives it back if one of them
    /// already `is_outdated`. With no cells it sleeps for ever.
    pub(super) fn sleep(
        &self,
        sleeper: T,
        cells: &[usize],
        is_outdated: impl FnOnce(&T) -> bool,
    ) -> Option<T> {
        const NO_CELL: usize = 0;
        let bed =
            Arc::new(Bed::<T, P> { sleeper: P::new_lock(None), is_stale: P::Word::default() });
        // A writer that finds the bed waits at this lock until the sleeper has had its last look.
        let mut place = P::lock(&bed.sleeper);
        for &cell in if cells.is_empty() { &[NO_CELL] } else { cells } {
            let bucket = self.bucket(cell);
            let mut all_beds = P::lock(&bucket.beds);
            let beds = all_beds.entry(cell).or_default();
            if beds.is_empty() {
                bucket.cells.add(1);
            } else if beds.len() == beds.capacity() {
                beds.retain(|bed| bed.is_stale.get(SeqCst) == 0);
                beds.reserve(beds.len());
            }
            beds.push(bed.clone());
        }
        if is_outdated(&sleeper) {
            bed.is_stale.set(1, SeqCst);
            return Some(sleeper);
        }
        *place = Some(sleeper);
        None
    }

    /// Takes out those who sleep on a cell that has just been written.
    pub(super) fn wake(&self, cell: usize) -> Vec<T> {
        let bucket = self.bucket(cell);
        if bucket.cells.get(SeqCst) == 0 {
            return Vec::new();
        }
        let Some(beds) = P::lock(&bucket.beds).remove(&cell) else { return Vec::new() };
        bucket.cells.add(-1);
        beds.iter().filter_map(|bed| bed.empty()).collect()
    }

    /// Takes out every sleeper, once nothing runs any more.
    pub(super) fn drain(&self, into: &mut Vec<T>) {
        for bucket in &self.buckets {
            let beds = std::mem::take(&mut *P::lock(&bucket.beds));
            into.extend(beds.values().flatten().filter_map(|bed| bed.empty()));
        }
    }
}

impl<T, P: Primitives> Bed<T, P> {
    fn empty(&self) -> Option<T> {
        let sleeper = P::lock(&self.sleeper).take();
        self.is_stale.set(1, SeqCst);
        sleeper
    }
}

#[cfg(test)]
mod tests;
