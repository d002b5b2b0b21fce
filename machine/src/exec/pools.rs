//! Addresses that stay the same from one version of a program to the next.
//!
//! Each context has a pool of its own: the `new`, and the outermost calls that lead to it. The
//! k-th block of a pool always has the same address, whatever other contexts allocate. In the heap
//! a pool is two words, its free list and its number of blocks, and a block names its pool in a
//! word in front of its header.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::bytecode::Pc;
use crate::drivers::serial::mix;
use crate::process::Memory;
use crate::process::objects::HEADER;

/// So many of the outermost calls are part of a context.
const CALLS: usize = 5;
/// A pool's extents double in size until they have so many words.
const LARGEST_EXTENT: u64 = 1 << 12;
/// The room of the main object, so that it stays where it is when it gets more fields.
const MAIN_ROOM: u64 = 1 << 8;

/// What the versions of one program share. Nothing in it is ever given to another pool.
#[derive(Debug, Default)]
pub struct AddressSpace(Mutex<Table>);

#[derive(Debug, Default)]
struct Table {
    pools: FxHashMap<u64, Pool>,
    words: u64,
}

#[derive(Debug)]
struct Pool {
    address: u64,
    extents: Vec<u64>,
}

#[derive(Debug)]
pub struct Pools {
    pub space: Arc<AddressSpace>,
    /// At the position of each call and each `new`, a number that it keeps across versions.
    pub identities: Vec<u32>,
}

impl AddressSpace {
    pub fn words(&self) -> u64 {
        self.0.lock().words
    }
}

fn claim(end: &mut u64, words: u64) -> u64 {
    let start = *end;
    *end = end.saturating_add(words);
    start
}

impl Pools {
    /// For a block with so much room that the instruction at `pc` makes: its pool, the address of
    /// the pool's next new block, and where that ends.
    pub(super) fn locate(&self, memory: &Memory, pc: Pc, mut room: u64) -> [u64; 3] {
        if memory.frames.len() == 1 {
            room = room.max(MAIN_ROOM);
        }
        let calls = memory.frames[1..].iter().take(CALLS).map(|frame| frame.site);
        let context = calls
            .chain([pc])
            .fold(mix(room), |hash, pc| mix(hash ^ u64::from(self.identities[pc as usize])));
        let Table { pools, words } = &mut *self.space.0.lock();
        let pool = pools
            .entry(context)
            .or_insert_with(|| Pool { address: claim(words, 2), extents: Vec::new() });
        let made = memory
            .at(pool.address as i64 + 1)
            .map_or(0, |it| it.load(std::sync::atomic::Ordering::Relaxed))
            as u64;
        let stride = room.saturating_add(HEADER as u64 + 1);
        let doublings = u64::from((LARGEST_EXTENT.ilog2()).saturating_sub(stride.ilog2()));
        let (extent, offset) = match (made + 1) >> doublings {
            0 => ((made + 1).ilog2().into(), (made + 1) - (1 << (made + 1).ilog2())),
            full => (doublings + full - 1, (made + 1) & ((1 << doublings) - 1)),
        };
        while pool.extents.len() as u64 <= extent {
            pool.extents.push(claim(
                words,
                stride.saturating_mul(1 << doublings.min(pool.extents.len() as u64)),
            ));
        }
        let start = pool.extents[extent as usize].saturating_add(offset * stride);
        [pool.address, start.saturating_add(HEADER as u64 + 1), start.saturating_add(stride)]
    }
}
