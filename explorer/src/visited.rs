//! The states seen so far, shared by all threads.

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, Hasher};

use parking_lot::Mutex;

const SHARDS: usize = 1 << 8;

/// Allows for a table that is under half full, just after it has grown.
pub(crate) const BYTES_PER_STATE: u64 = 40;

/// A fingerprint is a hash already.
#[derive(Default)]
struct Identity(u64);

impl Hasher for Identity {
    fn write(&mut self, _: &[u8]) {
        unreachable!("only fingerprints are hashed");
    }

    fn write_u128(&mut self, fingerprint: u128) {
        self.0 = fingerprint as u64;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// Aligned so that two threads on different shards do not share a cache line.
#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<HashSet<u128, BuildHasherDefault<Identity>>>);

pub(crate) struct Visited(Vec<Shard>);

impl Visited {
    pub(crate) fn new() -> Visited {
        Visited((0..SHARDS).map(|_| Shard::default()).collect())
    }

    /// Whether the state is new. `None` if there is no memory to remember it.
    pub(crate) fn insert(&self, fingerprint: u128) -> Option<bool> {
        let mut shard = self.0[(fingerprint >> 64) as usize % SHARDS].0.lock();
        shard.try_reserve(1).ok()?;
        Some(shard.insert(fingerprint))
    }
}
