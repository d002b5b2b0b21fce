//! Addresses that stay the same from one version of a program to the next.
//!
//! Each context has a pool of its own: the `new`, and the outermost calls that lead to it. The
//! k-th block of a pool always has the same address, whatever other contexts allocate. In the heap
//! a pool is two words, its free list and its number of blocks, and a block names its pool in a
//! word in front of its header.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::frames::Memory;
use super::location::WordAddress;
use super::objects::HEADER;
use crate::bytecode::Pc;
use crate::random::mix;

/// So far in front of a block's first cell is the address of its pool.
pub(super) const POOL_OFFSET: i64 = HEADER + 1;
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

/// Where a pool's next new block goes.
#[derive(Clone, Copy)]
pub(super) struct PoolSlot {
    /// The address of the pool's two words.
    pub(super) pool: u64,
    /// The address of the block's first cell.
    pub(super) address: u64,
    pub(super) end: u64,
}

/// Takes `words` from the end of the address space, and gives their address.
fn claim(end: &mut u64, words: u64) -> u64 {
    let start = *end;
    *end = end.saturating_add(words);
    start
}

impl Pools {
    /// The place for a block with so much room, which the instruction at `pc` makes.
    pub(super) fn locate(&self, memory: &Memory, pc: Pc, room: u64) -> PoolSlot {
        let calls = &memory.frames()[1..];
        let room = if calls.is_empty() { room.max(MAIN_ROOM) } else { room };
        let sites = calls.iter().take(CALLS).map(|frame| frame.site).chain([pc]);
        let identities = sites.map(|site| u64::from(self.identities[site as usize]));
        let context = identities.fold(mix(room), |hash, identity| mix(hash ^ identity));
        let Table { pools, words } = &mut *self.space.0.lock();
        let new_pool = || Pool { address: claim(words, 2), extents: Vec::new() };
        let pool = pools.entry(context).or_insert_with(new_pool);

        // Counting blocks from 1, extent k starts at block 2^k until the extents stop growing.
        let number = memory.load(WordAddress(pool.address as i64 + 1)) as u64 + 1;
        let stride = room.saturating_add(POOL_OFFSET as u64);
        let doublings = u64::from(LARGEST_EXTENT.ilog2().saturating_sub(stride.ilog2()));
        let (extent, offset) = match number >> doublings {
            0 => (number.ilog2().into(), number - (1 << number.ilog2())),
            full_extents => (doublings + full_extents - 1, number % (1 << doublings)),
        };
        while pool.extents.len() as u64 <= extent {
            let blocks = 1 << doublings.min(pool.extents.len() as u64);
            pool.extents.push(claim(words, stride.saturating_mul(blocks)));
        }
        let start = pool.extents[extent as usize].saturating_add(offset * stride);
        PoolSlot {
            pool: pool.address,
            address: start.saturating_add(POOL_OFFSET as u64),
            end: start.saturating_add(stride),
        }
    }
}
