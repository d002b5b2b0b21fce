//! Addresses that stay the same from one version of a program to the next.
//!
//! A *context* is a `new` and the outermost calls that lead to it. Each has a pool of its own. The
//! k-th block of a pool always has the same address, whatever other contexts allocate. In the heap
//! a pool is two words, its free list and its number of blocks, and a block names its pool in a
//! word in front of its header. A pool's blocks lie in *extents*, which are ranges of the heap.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::frames::Memory;
use super::location::WordAddress;
use super::objects::HEADER;
use crate::bytecode::Pc;
use crate::random::mix;

/// How far in front of a block's first cell the address of its pool is kept.
pub(super) const POOL_OFFSET: i64 = HEADER + 1;
/// So many of the outermost calls are part of a context.
const CONTEXT_DEPTH: usize = 5;
/// A pool's extents double in size until they have so many words.
const LARGEST_EXTENT: u64 = 1 << 12;
/// The room of the main object, so that it stays where it is when it gets more fields.
const MAIN_ROOM: u64 = 1 << 8;

/// What the versions of one program share. Nothing in it is ever given to another pool.
#[derive(Debug, Default)]
pub struct AddressSpace(Mutex<Table>);

#[derive(Debug, Default)]
struct Table {
    /// The pools, by the hash of their context.
    pools: FxHashMap<u64, Pool>,
    /// The number of words that have been given out.
    words: u64,
}

#[derive(Debug)]
struct Pool {
    address: u64,
    /// The address of each extent.
    extents: Vec<u64>,
}

/// What one version of a program needs to allocate from the shared address space.
#[derive(Debug)]
pub struct Pools {
    pub space: Arc<AddressSpace>,
    /// At the position of each call and each `new`, a number that it keeps across versions.
    pub identities: Vec<u32>,
}

impl AddressSpace {
    /// The number of words that have been given out.
    pub fn words(&self) -> u64 {
        self.0.lock().words
    }
}

/// Where a pool's next new block goes.
#[derive(Clone, Copy)]
pub(super) struct PoolSlot {
    /// The address of the pool's two words.
    pub(super) pool: u64,
    /// The address of the block's first cell.
    pub(super) address: u64,
    /// The address after the block.
    pub(super) end: u64,
}

/// Takes `words` from the end of the address space, and gives their address.
fn claim(end: &mut u64, words: u64) -> u64 {
    let start = *end;
    *end = end.saturating_add(words);
    start
}

/// The extent that holds the block with this number, counted from 1, and the block's index in it.
/// Extent `k` starts at block `2^k`, until the extents have doubled so many times.
fn extent_and_index(number: u64, doublings: u64) -> (u64, u64) {
    let largest = 1 << doublings;
    if number < largest {
        let extent = u64::from(number.ilog2());
        (extent, number - (1 << extent))
    } else {
        (doublings + (number >> doublings) - 1, number % largest)
    }
}

impl Pools {
    /// Finds where the instruction at `pc` is to put a new block with `room` cells.
    pub(super) fn locate(&self, memory: &Memory, pc: Pc, room: u64) -> PoolSlot {
        let calls = &memory.frames()[1..];
        let room = if calls.is_empty() { room.max(MAIN_ROOM) } else { room };
        let call_sites = calls.iter().take(CONTEXT_DEPTH).map(|frame| frame.site);
        let mut context = mix(room);
        for site in call_sites.chain([pc]) {
            context = mix(context ^ u64::from(self.identities[site as usize]));
        }
        let Table { pools, words } = &mut *self.space.0.lock();
        let new_pool = || Pool { address: claim(words, 2), extents: Vec::new() };
        let pool = pools.entry(context).or_insert_with(new_pool);

        let blocks_so_far = memory.load(WordAddress(pool.address as i64 + 1)) as u64;
        let stride = room.saturating_add(POOL_OFFSET as u64);
        let doublings = u64::from(LARGEST_EXTENT.ilog2().saturating_sub(stride.ilog2()));
        let (extent, index) = extent_and_index(blocks_so_far + 1, doublings);
        while pool.extents.len() as u64 <= extent {
            let blocks = 1 << doublings.min(pool.extents.len() as u64);
            pool.extents.push(claim(words, stride.saturating_mul(blocks)));
        }
        let start = pool.extents[extent as usize].saturating_add(index * stride);
        PoolSlot {
            pool: pool.address,
            address: start.saturating_add(POOL_OFFSET as u64),
            end: start.saturating_add(stride),
        }
    }
}
