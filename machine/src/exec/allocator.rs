//! `new` and `delete`, in constant time for a block's size, and exactly reversible.
//!
//! A deleted block goes on the free list for its size, whose head is one of the heap's first
//! words, or that of its [pool](super::pools). It keeps its shape, and its count becomes the complement of the next address.

use std::sync::atomic::Ordering::Relaxed;

use super::{Stop, Tracker};
use crate::bytecode::Pc;
use crate::process::objects::{HEADER, Shape, WILD, pointer};
use crate::process::{Fault, Process};
use crate::world::World;

const LISTS: usize = 256;
/// So far in front of a block is the address of its pool.
const POOL: i64 = HEADER + 1;

/// The free list for blocks of so many cells, and the cells that its blocks have room for.
fn size_class(cells: i64) -> (usize, u64) {
    let cells = cells as u64;
    if cells <= 32 {
        return (cells as usize, cells);
    }
    // Larger sizes are rounded up to three significant bits.
    let shift = (cells - 1).ilog2() - 2;
    let steps = ((cells - 1) >> shift) + 1;
    ((4 * shift as usize + steps as usize + 16).min(LISTS - 1), steps << shift)
}

fn class_of(shape: Shape, world: &World) -> Result<(usize, u64), Fault> {
    shape.cells(world.bytecode).map(size_class).ok_or(WILD)
}

impl Process {
    fn heap_word(&mut self, address: i64) -> Result<&mut i64, Fault> {
        self.memory.heap.get_mut(address as usize).map(|word| word.get_mut()).ok_or(WILD)
    }

    /// Takes the first block off a free list, or gives 0.
    fn unlink(&mut self, list: usize) -> Result<i64, Fault> {
        let address = self.heap_word(list as i64).map_or(0, |head| *head);
        if address != 0 {
            *self.heap_word(list as i64)? =
                !std::mem::replace(self.heap_word(address.wrapping_sub(1))?, 1);
        }
        Ok(address)
    }

    fn link(&mut self, list: usize, address: i64) -> Result<(), Fault> {
        *self.heap_word(address - 1)? = !std::mem::replace(self.heap_word(list as i64)?, address);
        Ok(())
    }

    /// The free list that a block goes on.
    fn list_of(&self, reference: i64, world: &World) -> Result<usize, Fault> {
        match world.bytecode.pools {
            Some(_) => {
                Ok(self.memory.at((reference >> 1) - POOL).ok_or(WILD)?.load(Relaxed) as usize)
            }
            None => Ok(class_of(self.memory.shape(reference), world)?.0),
        }
    }

    /// Takes a block off a free list, or else from the end of the heap.
    fn take_block(&mut self, (list, room): (usize, u64), world: &World) -> Result<i64, Fault> {
        let mut address = self.unlink(list)?;
        if address == 0 {
            let front = HEADER as u64 + if self.memory.heap.is_empty() { LISTS as u64 } else { 0 };
            address = (self.memory.grow_heap(front + room, world)? as u64 + front) as i64;
            *self.heap_word(address - 1)? = 1;
        }
        Ok(address)
    }

    fn take_pooled_block(
        &mut self,
        [pool, fresh, end]: [u64; 3],
        tracker: Option<&mut Tracker>,
        world: &World,
    ) -> Result<i64, Fault> {
        let (pool, heap) = (pool as i64, self.memory.heap.len() as u64);
        let freed = self.heap_word(pool).map_or(0, |head| *head);
        let address = if freed == 0 { fresh as i64 } else { freed };
        if freed == 0 && end > heap {
            self.memory.grow_heap(end - heap, world)?;
        }
        if let Some(tracker) = tracker {
            tracker.fit(&self.memory);
            (pool..pool + 2)
                .chain(address - POOL..address)
                .for_each(|word| tracker.touch(&self.memory, word));
        }
        if self.unlink(pool as usize)? == 0 {
            *self.heap_word(pool + 1)? += 1;
            *self.heap_word(address - POOL)? = pool;
            *self.heap_word(address - 1)? = 1;
        }
        Ok(address)
    }

    /// Checks that `reference` is the only one to its block, and that the block is all zero.
    fn check_unused(&self, reference: i64, world: &World) -> Result<(), Fault> {
        let cells = self.memory.cells(reference, world.bytecode).ok_or(WILD)?;
        if let Some(cell) = cells.iter().position(|cell| cell.load(Relaxed) != 0) {
            return Err(Fault::NotCleared { reference, cell: cell as i64 });
        }
        match self.memory.header(reference).ok_or(WILD)?[1].load(Relaxed) {
            1 => Ok(()),
            count => Err(Fault::StillReferenced(count.wrapping_sub(1))),
        }
    }
}

#[inline(never)]
pub(super) fn new(
    process: &mut Process,
    (shape, pc): (Shape, Pc),
    tracker: Option<&mut Tracker>,
    world: &World,
) -> Result<i64, Stop> {
    if world.poll() {
        return Err(Stop::Halted);
    }
    let allocate = || {
        let class = class_of(shape, world)?;
        let address = match &world.bytecode.pools {
            None => process.take_block(class, world),
            Some(_) if class.1 > world.limits.memory / 8 => Err(world.out_of_memory()),
            Some(pools) => process.take_pooled_block(
                pools.locate(&process.memory, pc, class.1),
                tracker,
                world,
            ),
        }?;
        let old_shape = std::mem::replace(process.heap_word(address - HEADER)?, shape.0);
        if world.logs {
            process.past.keep(old_shape, world);
        }
        Ok(pointer(address))
    };
    allocate().map_err(|fault| process.fail(fault))
}

#[inline(never)]
pub(super) fn unnew(process: &mut Process, reference: i64, world: &World) -> Result<(), Stop> {
    let mut release = || {
        process.check_unused(reference, world)?;
        let (address, list) = (reference >> 1, process.list_of(reference, world)?);
        let (_, room) = class_of(process.memory.shape(reference), world)?;
        let old_shape = process.past.recall(world);
        *process.heap_word(address - HEADER)? = old_shape;
        if old_shape != 0 {
            return process.link(list, address);
        } else if world.bytecode.pools.is_some() {
            *process.heap_word(list as i64 + 1)? -= 1;
            return (address - POOL..address)
                .try_for_each(|word| process.heap_word(word).map(|it| *it = 0));
        }
        let (start, heap) = ((address - HEADER) as usize, &process.memory.heap);
        if address as u64 + room != heap.len() as u64 {
            return Err(WILD);
        }
        let was_first = start == LISTS && heap[..LISTS].iter().all(|head| head.load(Relaxed) == 0);
        process.memory.shrink_heap(if was_first { 0 } else { start }, world);
        Ok(())
    };
    release().map_err(|fault| process.fail(fault))
}

/// Deletes an object of `class`, or with none an array.
#[inline(never)]
pub(super) fn delete(
    process: &mut Process,
    reference: i64,
    class: Option<u32>,
    tracker: Option<&Tracker>,
    world: &World,
) -> Result<(), Stop> {
    let mut release = || {
        let shape = process.memory.shape(reference);
        if !class.map_or(shape.length().is_some(), |class| shape == Shape::object(class)) {
            return Err(Fault::WrongShape { reference, class });
        }
        process.check_unused(reference, world)?;
        let (address, list) = (reference >> 1, process.list_of(reference, world)?);
        if let Some(tracker) = tracker {
            let block = address - POOL..address + shape.cells(world.bytecode).unwrap_or(0);
            block.chain([list as i64]).for_each(|word| tracker.touch(&process.memory, word));
        }
        process.link(list, address)
    };
    release().map_err(|fault| process.fail(fault))
}

#[inline(never)]
pub(super) fn undelete(process: &mut Process, reference: i64, world: &World) -> Result<(), Stop> {
    let address = process.list_of(reference, world).and_then(|list| process.unlink(list));
    if address.map(pointer) == Ok(reference) { Ok(()) } else { Err(process.fail(WILD)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_free_list_has_one_size_that_fits_its_blocks() {
        let mut rooms = [None; LISTS];
        for cells in
            (0..5000).chain((13..48).flat_map(|bits| [(1 << bits) - 1, 1 << bits, (1 << bits) + 1]))
        {
            let (list, room) = size_class(cells);
            assert!((cells..=cells + cells / 4).contains(&(room as i64)));
            assert_eq!(*rooms[list].get_or_insert(room), room);
        }
    }
}
