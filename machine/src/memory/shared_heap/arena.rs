//! Words that stay where they are until the run ends, and that any thread can find without a lock.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::limits::Budgets;
use crate::memory::fault::Fault;

/// Each segment is a quarter of all before it, so these are enough for any machine.
const SEGMENTS: usize = 256;
const OFFSET_BITS: u32 = 40;
const SMALLEST_SEGMENT: u64 = 512;

/// A segment in the high bits, and an offset in the low ones. There is no segment 0, so 0 is no
/// address.
pub(super) type Address = i64;

pub(super) struct Arena {
    segments: Box<[OnceLock<Box<[AtomicI64]>>; SEGMENTS]>,
    supply: Mutex<Supply>,
}

#[derive(Clone, Default)]
struct Supply {
    /// The number of the last segment.
    segments: usize,
    total_words: u64,
    /// The words of a segment that have never been given out.
    next: Address,
    left: u64,
    /// The storage that arrays and channels have given back, by its size. It is used again only as
    /// such storage, so a word that was a stamp stays one.
    spare_storage: FxHashMap<u64, Vec<Address>>,
}

impl Arena {
    pub(super) fn new() -> Arena {
        Arena { segments: Box::new([const { OnceLock::new() }; _]), supply: Mutex::default() }
    }

    /// The words from an address on, as far as its segment goes.
    #[inline(always)]
    pub(super) fn from(&self, address: Address) -> Option<&[AtomicI64]> {
        let segment = self.segments[(address >> OFFSET_BITS) as usize % SEGMENTS].get()?;
        segment.get(address as usize % (1 << OFFSET_BITS)..)
    }

    /// Gives out so many words, which are all 0.
    pub(super) fn take(&self, words: u64, budgets: &Budgets) -> Result<Address, Fault> {
        let mut supply = self.supply.lock();
        if words <= supply.left {
            supply.left -= words;
            supply.next += words as i64;
            return Ok(supply.next - words as i64);
        }
        let out_of_memory = Fault::Limit(budgets.memory_limit());
        // Room to grow must not be what breaks the limit.
        let roomy = (supply.total_words / 4).max(SMALLEST_SEGMENT).min(budgets.memory.left() / 16);
        let size = roomy.max(words);
        let number = supply.segments + 1;
        if number == SEGMENTS || size >> OFFSET_BITS > 0 || !budgets.memory.take(8 * size) {
            return Err(out_of_memory);
        }
        let mut segment = Vec::new();
        if segment.try_reserve_exact(size as usize).is_err() {
            budgets.memory.give_back(8 * size);
            return Err(out_of_memory);
        }
        segment.resize_with(size as usize, AtomicI64::default);
        self.segments[number].get_or_init(|| segment.into());
        let address = (number as i64) << OFFSET_BITS;
        supply.segments = number;
        supply.total_words += size;
        if size - words > supply.left {
            supply.left = size - words;
            supply.next = address + words as i64;
        }
        Ok(address)
    }

    /// Gives out the storage of an array or a channel. Its stamps are 0, and its other words may not be.
    pub(super) fn take_storage(&self, words: u64, budgets: &Budgets) -> Result<Address, Fault> {
        let size = storage_size(words);
        let spare = self.supply.lock().spare_storage.get_mut(&size).and_then(Vec::pop);
        spare.map_or_else(|| self.take(size, budgets), Ok)
    }

    pub(super) fn give_back_storage(&self, address: Address, words: u64) {
        self.supply.lock().spare_storage.entry(storage_size(words)).or_default().push(address);
    }

    pub(super) fn duplicate(&self) -> Arena {
        let copy = Arena { supply: Mutex::new(self.supply.lock().clone()), ..Arena::new() };
        for (original, segment) in self.segments.iter().zip(copy.segments.iter()) {
            if let Some(words) = original.get() {
                segment
                    .get_or_init(|| words.iter().map(|word| word.load(Relaxed).into()).collect());
            }
        }
        copy
    }
}

/// Rounds up to four significant bits, so that storage of similar sizes is interchangeable.
fn storage_size(words: u64) -> u64 {
    let grain = 1 << words.max(8).ilog2().saturating_sub(3);
    words.checked_next_multiple_of(grain).unwrap_or(u64::MAX)
}
