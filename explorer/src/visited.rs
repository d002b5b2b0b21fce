//! The states seen so far, shared by all threads. Each has a small note beside it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasherDefault, Hash, Hasher};

use parking_lot::{Mutex, MutexGuard};

const SHARDS: usize = 1 << 8;

/// Allows for a table that is under half full, just after it has grown.
pub(crate) const BYTES_PER_STATE: u64 = 40;

/// The low 96 bits of a fingerprint. Its top 8 pick the shard.
#[derive(PartialEq, Eq)]
struct Key([u32; 3]);

impl Key {
    #[inline(always)]
    fn of(fingerprint: u128) -> Key {
        Key([0, 32, 64].map(|shift| (fingerprint >> shift) as u32))
    }
}

impl Hash for Key {
    #[inline(always)]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(u64::from(self.0[1]) << 32 | u64::from(self.0[0]));
    }
}

/// A fingerprint is a hash already.
#[derive(Default)]
struct Identity(u64);

impl Hasher for Identity {
    fn write(&mut self, _: &[u8]) {
        unreachable!("only fingerprints are hashed");
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

type Table = HashMap<Key, u32, BuildHasherDefault<Identity>>;

/// Aligned so that two threads on different shards do not share a cache line.
#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<Table>);

pub(crate) struct Visited(Vec<Shard>);

pub(crate) enum Visit {
    New,
    /// With the note that it had.
    Known(u32),
    /// There is no memory to remember it.
    Full,
}

impl Visited {
    pub(crate) fn new() -> Visited {
        Visited((0..SHARDS).map(|_| Shard::default()).collect())
    }

    #[inline(always)]
    fn shard(&self, fingerprint: u128) -> MutexGuard<'_, Table> {
        self.0[(fingerprint >> 120) as usize % SHARDS].0.lock()
    }

    /// Remembers a new state with `note`, or has `revise` change the note of a known one.
    #[inline]
    pub(crate) fn visit(
        &self,
        fingerprint: u128,
        note: u32,
        revise: impl FnOnce(u32) -> u32,
    ) -> Visit {
        let mut shard = self.shard(fingerprint);
        if shard.try_reserve(1).is_err() {
            return Visit::Full;
        }
        match shard.entry(Key::of(fingerprint)) {
            Entry::Occupied(mut known) => {
                let old = *known.get();
                let new = revise(old);
                // Most visits change nothing, and then leave the cache line shared.
                if new != old {
                    known.insert(new);
                }
                Visit::Known(old)
            }
            Entry::Vacant(place) => {
                place.insert(note);
                Visit::New
            }
        }
    }

    #[inline]
    pub(crate) fn set_note(&self, fingerprint: u128, note: u32) {
        if let Some(known) = self.shard(fingerprint).get_mut(&Key::of(fingerprint)) {
            *known = note;
        }
    }
}
