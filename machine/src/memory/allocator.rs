//! `new` and `delete`, which take constant time and are exactly reversible.
//!
//! A deleted block goes on a free list. Without [pools](super::pools) there is one list for each
//! size, and the first words of the heap are the heads of those lists. With them, each pool has a
//! list. A block on a list keeps its shape, and its count of references becomes the complement of
//! the next block's address.

use std::sync::atomic::Ordering::Relaxed;

use super::fault::Fault;
use super::frames::Memory;
use super::image::Image;
use super::location::WordAddress;
use super::objects::{HEADER, Shape, WILD_POINTER, pointer};
use super::pools::{POOL_OFFSET, PoolSlot};
use crate::bytecode::Pc;
use crate::limits::Budgets;

const FREE_LISTS: usize = 256;

/// Blocks of similar sizes, which can take one another's place.
#[derive(Clone, Copy)]
struct SizeClass {
    /// The address of the head of its free list.
    list: i64,
    /// The cells that each of its blocks has room for.
    room: u64,
}

impl SizeClass {
    fn of(cells: i64) -> SizeClass {
        if cells <= 32 {
            return SizeClass { list: cells, room: cells as u64 };
        }
        // Larger sizes are rounded up to three significant bits.
        let shift = (cells - 1).ilog2() - 2;
        let leading = ((cells - 1) >> shift) + 1;
        let list = (4 * i64::from(shift) + leading + 16).min(FREE_LISTS as i64 - 1);
        SizeClass { list, room: (leading as u64) << shift }
    }
}

/// The object heap of a process, with all that allocating in it needs.
pub(crate) struct Heap<'a> {
    pub(crate) memory: &'a mut Memory,
    pub(crate) image: &'a Image,
    pub(crate) budgets: &'a Budgets,
}

/// Each `touch` is told of the words that are about to change, for differential execution.
impl Heap<'_> {
    /// Makes a block for the `new` at `pc`. Gives a reference to it, and the shape that it had
    /// before, which is 0 unless it comes from a free list.
    #[inline]
    pub(crate) fn allocate(
        &mut self,
        shape: Shape,
        pc: Pc,
        touch: impl FnOnce(&Memory, &mut dyn Iterator<Item = i64>),
    ) -> Result<(i64, Shape), Fault> {
        let class = self.size_class(shape)?;
        let address = match &self.image.pools {
            None => self.take_block(class)?,
            Some(_) if class.room > self.budgets.limits.memory / 8 => {
                return Err(Fault::Limit(self.budgets.memory_limit()));
            }
            Some(pools) => {
                let slot = pools.locate(self.memory, pc, class.room);
                self.take_pooled_block(slot, touch)?
            }
        };
        let old_shape = std::mem::replace(self.word(address - HEADER)?, shape.0);
        Ok((pointer(address), Shape(old_shape)))
    }

    /// Undoes [`Heap::allocate`], for a block that has passed [`Heap::check_unused`].
    pub(crate) fn unallocate(&mut self, reference: i64, old_shape: Shape) -> Result<(), Fault> {
        let address = reference >> 1;
        let list = self.free_list_of(reference)?;
        let class = self.size_class(self.memory.shape(reference))?;
        *self.word(address - HEADER)? = old_shape.0;
        if old_shape.0 != 0 {
            return self.push_free(list, address);
        }
        if self.image.pools.is_some() {
            *self.word(list + 1)? -= 1;
            for word in address - POOL_OFFSET..address {
                *self.word(word)? = 0;
            }
            return Ok(());
        }
        // A block that came from no list was the last on the heap.
        let heap = &self.memory.heap;
        if address as u64 + class.room != heap.len() as u64 {
            return Err(WILD_POINTER);
        }
        let start = (address - HEADER) as usize;
        let was_first =
            start == FREE_LISTS && heap[..FREE_LISTS].iter().all(|head| head.load(Relaxed) == 0);
        self.memory.shrink_heap(if was_first { 0 } else { start }, self.budgets);
        Ok(())
    }

    /// Deletes an object of `class`, or with no class an array.
    #[inline]
    pub(crate) fn delete(
        &mut self,
        reference: i64,
        class: Option<u32>,
        touch: impl FnOnce(&Memory, &mut dyn Iterator<Item = i64>),
    ) -> Result<(), Fault> {
        let shape = self.memory.shape(reference);
        let fits = match class {
            Some(class) => shape == Shape::object(class),
            None => shape.length().is_some(),
        };
        if !fits {
            return Err(Fault::WrongShape { reference, class });
        }
        self.check_unused(reference)?;
        let address = reference >> 1;
        let list = self.free_list_of(reference)?;
        let block = address - POOL_OFFSET..address + shape.cells(self.image).unwrap_or(0);
        touch(self.memory, &mut block.chain([list]));
        self.push_free(list, address)
    }

    /// Undoes [`Heap::delete`]. The block must be the first on its list.
    pub(crate) fn undelete(&mut self, reference: i64) -> Result<(), Fault> {
        let list = self.free_list_of(reference)?;
        if pointer(self.pop_free(list)?) == reference { Ok(()) } else { Err(WILD_POINTER) }
    }

    /// Checks that `reference` is the only one to its block, and that the block is all zero.
    pub(crate) fn check_unused(&self, reference: i64) -> Result<(), Fault> {
        let cells = self.memory.cells(reference, self.image).ok_or(WILD_POINTER)?;
        if let Some(cell) = cells.iter().position(|cell| cell.load(Relaxed) != 0) {
            return Err(Fault::NotCleared { reference, cell: cell as i64 });
        }
        let [_, count] = self.memory.header(reference).ok_or(WILD_POINTER)?;
        match count.load(Relaxed) {
            1 => Ok(()),
            count => Err(Fault::StillReferenced(count.wrapping_sub(1))),
        }
    }

    fn word(&mut self, address: i64) -> Result<&mut i64, Fault> {
        self.memory.heap.get_mut(address as usize).map(|word| word.get_mut()).ok_or(WILD_POINTER)
    }

    fn size_class(&self, shape: Shape) -> Result<SizeClass, Fault> {
        shape.cells(self.image).map(SizeClass::of).ok_or(WILD_POINTER)
    }

    /// The address of the head of the free list that a block goes on.
    fn free_list_of(&self, reference: i64) -> Result<i64, Fault> {
        if self.image.pools.is_none() {
            return Ok(self.size_class(self.memory.shape(reference))?.list);
        }
        let pool = self.memory.at(WordAddress((reference >> 1) - POOL_OFFSET));
        Ok(pool.ok_or(WILD_POINTER)?.load(Relaxed))
    }

    /// Takes the first block off a free list, or gives 0.
    fn pop_free(&mut self, list: i64) -> Result<i64, Fault> {
        let address = self.word(list).map_or(0, |head| *head);
        if address != 0 {
            let next = !std::mem::replace(self.word(address.wrapping_sub(1))?, 1);
            *self.word(list)? = next;
        }
        Ok(address)
    }

    fn push_free(&mut self, list: i64, address: i64) -> Result<(), Fault> {
        let next = std::mem::replace(self.word(list)?, address);
        *self.word(address - 1)? = !next;
        Ok(())
    }

    /// Takes a block off its free list, or else from the end of the heap.
    fn take_block(&mut self, class: SizeClass) -> Result<i64, Fault> {
        let freed = self.pop_free(class.list)?;
        if freed != 0 {
            return Ok(freed);
        }
        let heads = if self.memory.heap.is_empty() { FREE_LISTS as u64 } else { 0 };
        let front = heads + HEADER as u64;
        let start = self.memory.grow_heap(front + class.room, self.budgets)?;
        let address = start as i64 + front as i64;
        *self.word(address - 1)? = 1;
        Ok(address)
    }

    /// Takes a block off its pool's free list, or else the pool's next new one.
    fn take_pooled_block(
        &mut self,
        slot: PoolSlot,
        touch: impl FnOnce(&Memory, &mut dyn Iterator<Item = i64>),
    ) -> Result<i64, Fault> {
        let pool = slot.pool as i64;
        let freed = self.word(pool).map_or(0, |head| *head);
        let address = if freed == 0 { slot.address as i64 } else { freed };
        let missing = slot.end.saturating_sub(self.memory.heap.len() as u64);
        if freed == 0 && missing > 0 {
            self.memory.grow_heap(missing, self.budgets)?;
        }
        touch(self.memory, &mut (pool..pool + 2).chain(address - POOL_OFFSET..address));
        if self.pop_free(pool)? == 0 {
            *self.word(pool + 1)? += 1;
            *self.word(address - POOL_OFFSET)? = pool;
            *self.word(address - 1)? = 1;
        }
        Ok(address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_free_list_has_one_size_that_fits_its_blocks() {
        let mut rooms = [None; FREE_LISTS];
        let large = (13..48).flat_map(|bits| [(1 << bits) - 1, 1 << bits, (1 << bits) + 1]);
        for cells in (0..5000).chain(large) {
            let SizeClass { list, room } = SizeClass::of(cells);
            assert!((cells..=cells + cells / 4).contains(&(room as i64)));
            assert_eq!(*rooms[list as usize].get_or_insert(room), room);
        }
    }
}
