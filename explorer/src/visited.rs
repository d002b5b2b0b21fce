//! The states seen so far, shared by all threads.
//!
//! This is a hash table with open addressing, whose buckets are cache lines. Threads find and add states
//! with no lock. Each holds a *lease* on the table, and renews that between two batches of transitions,
//! which is when the table can grow. It grows one shard at a time, so that never takes twice the memory.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use parking_lot::{RwLock, RwLockReadGuard};

const SHARD_BITS: u32 = 6;
const FIRST_BUCKETS: usize = 8;
const ENTRIES: usize = 5;

/// The table grows once so many of each 100 entries are taken.
const MOST_LOAD: usize = 85;

/// A shard with fewer buckets than this doubles, and a larger one grows by a third.
const SMALL_SHARD: usize = 1 << 11;

const NOTE_BITS: u32 = 6;

/// A small number beside each state. It is never 0.
pub(crate) type Note = u32;
pub(crate) const LAST_NOTE: Note = (1 << NOTE_BITS) - 1;

/// The 96 bits of a fingerprint that are kept.
#[derive(Clone, Copy)]
struct Key {
    shard: usize,
    /// It is never 0.
    head: u64,
    /// Its low bits are free for a note.
    tail: u32,
}

impl Key {
    #[inline(always)]
    fn of(fingerprint: u128) -> Key {
        Key {
            shard: (fingerprint >> (u128::BITS - SHARD_BITS)) as usize,
            head: (fingerprint as u64).max(1),
            tail: (fingerprint >> 64) as u32 & !LAST_NOTE,
        }
    }
}

/// An entry is taken by writing its head. Its tail is 0 until the entry is complete.
#[derive(Default)]
#[repr(align(64))]
struct Bucket {
    heads: [AtomicU64; ENTRIES],
    tails: [AtomicU32; ENTRIES],
}

struct Shard {
    buckets: Vec<Bucket>,
    /// Where edges are kept, the node of each entry.
    nodes: Vec<[AtomicU32; ENTRIES]>,
}

pub(crate) enum Visit {
    New,
    Known {
        note: Note,
        node: u32,
    },
    /// There is no memory to remember it.
    Full,
}

fn zeros<T: Default>(count: usize) -> Option<Vec<T>> {
    let mut zeros = Vec::new();
    zeros.try_reserve_exact(count).ok()?;
    zeros.resize_with(count, T::default);
    Some(zeros)
}

impl Shard {
    fn new(buckets: usize, has_nodes: bool) -> Option<Shard> {
        Some(Shard { buckets: zeros(buckets)?, nodes: zeros(if has_nodes { buckets } else { 0 })? })
    }

    /// The buckets in which an entry with this head may be, in order. Heads in ascending order start in
    /// ascending buckets, so growing reads and writes memory from front to back.
    #[inline(always)]
    fn probes(&self, head: u64) -> impl Iterator<Item = usize> + use<> {
        let count = self.buckets.len();
        let first = ((u128::from(head) * count as u128) >> 64) as usize;
        (first..first + count).map(move |at| if at < count { at } else { at - count })
    }

    #[inline]
    fn visit(&self, key: Key, note: Note, node: u32) -> Visit {
        for at in self.probes(key.head) {
            let Bucket { heads, tails } = &self.buckets[at];
            for entry in 0..ENTRIES {
                let mut head = heads[entry].load(Relaxed);
                if head == 0 {
                    let Err(other) = heads[entry].compare_exchange(0, key.head, Relaxed, Relaxed)
                    else {
                        if let Some(nodes) = self.nodes.get(at) {
                            nodes[entry].store(node, Relaxed);
                        }
                        tails[entry].store(key.tail | note, Release);
                        return Visit::New;
                    };
                    head = other;
                }
                if head != key.head {
                    continue;
                }
                let tail = complete(&tails[entry]);
                if tail & !LAST_NOTE == key.tail {
                    return Visit::Known { note: tail & LAST_NOTE, node: self.node(at, entry) };
                }
            }
        }
        Visit::Full
    }

    /// The bucket and the entry of a key.
    #[inline]
    fn find(&self, key: Key) -> Option<(usize, usize)> {
        for at in self.probes(key.head) {
            let Bucket { heads, tails } = &self.buckets[at];
            for entry in 0..ENTRIES {
                let head = heads[entry].load(Relaxed);
                if head == key.head && complete(&tails[entry]) & !LAST_NOTE == key.tail {
                    return Some((at, entry));
                } else if head == 0 {
                    return None;
                }
            }
        }
        None
    }

    #[inline]
    fn node(&self, at: usize, entry: usize) -> u32 {
        self.nodes.get(at).map_or(0, |nodes| nodes[entry].load(Relaxed))
    }

    fn grown(&mut self) -> Option<Shard> {
        let count = self.buckets.len();
        let more = if count < SMALL_SHARD { count } else { count / 3 };
        let mut grown = Shard::new(count + more, !self.nodes.is_empty())?;
        let mut taken: Vec<u8> = zeros(count + more)?;
        for (from, bucket) in self.buckets.iter_mut().enumerate() {
            for (entry, head) in bucket.heads.iter_mut().map(|head| *head.get_mut()).enumerate() {
                if head == 0 {
                    break;
                }
                let at = grown.probes(head).find(|at| usize::from(taken[*at]) < ENTRIES)?;
                let place = usize::from(taken[at]);
                taken[at] += 1;
                *grown.buckets[at].heads[place].get_mut() = head;
                *grown.buckets[at].tails[place].get_mut() = *bucket.tails[entry].get_mut();
                if let Some(nodes) = self.nodes.get_mut(from) {
                    *grown.nodes[at][place].get_mut() = *nodes[entry].get_mut();
                }
            }
        }
        Some(grown)
    }
}

/// The tail of an entry that is taken. The thread that has taken it is about to write that.
#[inline]
fn complete(tail: &AtomicU32) -> u32 {
    loop {
        match tail.load(Acquire) {
            0 => std::thread::yield_now(),
            tail => return tail,
        }
    }
}

pub(crate) struct Visited {
    shards: RwLock<Vec<Shard>>,
    /// The entries that have been taken, as of the last renewal of each lease.
    count: AtomicUsize,
}

impl Visited {
    pub(crate) fn new(has_nodes: bool) -> Visited {
        let shard = |_| Shard::new(FIRST_BUCKETS, has_nodes).expect("it is small");
        Visited { shards: RwLock::new((0..1 << SHARD_BITS).map(shard).collect()), count: 0.into() }
    }

    pub(crate) fn lease(&self) -> Lease<'_> {
        Lease { visited: self, shards: self.shards.read(), added: 0 }
    }
}

pub(crate) struct Lease<'v> {
    visited: &'v Visited,
    shards: RwLockReadGuard<'v, Vec<Shard>>,
    added: usize,
}

impl Lease<'_> {
    /// Remembers a state with a note and a node, unless it is known.
    #[inline]
    pub(crate) fn visit(&mut self, fingerprint: u128, note: Note, node: u32) -> Visit {
        let key = Key::of(fingerprint);
        loop {
            match self.shards[key.shard].visit(key, note, node) {
                Visit::Full if self.grow() => {}
                Visit::New => {
                    self.added += 1;
                    return Visit::New;
                }
                other => return other,
            }
        }
    }

    #[inline]
    pub(crate) fn set_note(&self, fingerprint: u128, note: Note) {
        let key = Key::of(fingerprint);
        let shard = &self.shards[key.shard];
        if let Some((at, entry)) = shard.find(key) {
            shard.buckets[at].tails[entry].store(key.tail | note, Release);
        }
    }

    /// The node of a state, if it is known and has this note.
    #[inline]
    pub(crate) fn find(&self, fingerprint: u128, note: Note) -> Option<u32> {
        let key = Key::of(fingerprint);
        let shard = &self.shards[key.shard];
        let (at, entry) = shard.find(key)?;
        let tail = shard.buckets[at].tails[entry].load(Acquire);
        (tail & LAST_NOTE == note).then(|| shard.node(at, entry))
    }

    /// Starts to fetch what finding a state will need. Several such fetches overlap, and finds do not.
    #[inline]
    pub(crate) fn fetch(&self, fingerprint: u128) {
        let key = Key::of(fingerprint);
        let shard = &self.shards[key.shard];
        if let Some(at) = shard.probes(key.head).next() {
            std::hint::black_box((shard.buckets[at].heads[0].load(Relaxed), shard.node(at, 0)));
        }
    }

    /// The bytes that the table takes.
    pub(crate) fn bytes(&self) -> u64 {
        let shard = &self.shards[0];
        ((size_of_val(&*shard.buckets) + size_of_val(&*shard.nodes)) << SHARD_BITS) as u64
    }

    /// Lets the table grow if it has to, unless it would then take more than `most_bytes`. Tells whether
    /// it has room.
    pub(crate) fn renew(&mut self, most_bytes: u64) -> bool {
        RwLockReadGuard::bump(&mut self.shards);
        let added = std::mem::take(&mut self.added);
        let count = self.visited.count.fetch_add(added, Relaxed) + added;
        let buckets = self.shards[0].buckets.len();
        let thirds = if buckets < SMALL_SHARD { 6 } else { 4 };
        100 * count < MOST_LOAD * ((buckets * ENTRIES) << SHARD_BITS)
            || self.bytes() * thirds / 3 <= most_bytes && self.grow()
    }

    /// Does something slow, during which the table may grow.
    pub(crate) fn set_aside(&mut self, job: impl FnOnce()) {
        RwLockReadGuard::unlocked(&mut self.shards, job);
    }

    /// Tells whether there was memory for that.
    #[cold]
    fn grow(&mut self) -> bool {
        let buckets = self.shards[0].buckets.len();
        let visited = self.visited;
        RwLockReadGuard::unlocked(&mut self.shards, || {
            let mut shards = visited.shards.write();
            // Another thread may have come first.
            shards[0].buckets.len() > buckets
                || shards
                    .iter_mut()
                    .all(|shard| shard.grown().map(|grown| *shard = grown).is_some())
        })
    }
}
