//! A process's frames and heap, and its view of its ancestors'.
//!
//! Words are atomic only so that descendants may share them. The owner runs only while it has no
//! descendants, and uses plain loads and stores.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::{Fault, Origin, ProcessId};
use crate::bytecode::{GLOBAL, Pc, Slot, Variable};
use crate::limits::Limit;
use crate::world::{Order, World};

/// Marks a static link that leads into an ancestor. The other bits are the frame's level.
pub(super) const FOREIGN: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    /// The call that made it.
    pub(crate) site: Pc,
    /// The index of its slot 0. Frames overlap where arguments and results pass.
    pub(crate) base: u32,
    /// The frame of the enclosing unit.
    link: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Memory {
    /// Long enough for every frame in `frames`. It never shrinks.
    pub(crate) stack: Vec<AtomicI64>,
    pub(crate) heap: Vec<AtomicI64>,
    pub(crate) frames: Vec<Frame>,
    /// A call may be made without further checks while there are fewer frames than this.
    pub(super) room: usize,
    /// Calls under way in ancestors.
    pub(super) depth: u64,
    pub(crate) origin: Option<Origin>,
    /// Whose it is.
    pub(crate) tag: ProcessId,
    /// A bit for each routine that a `within` names and that has a call under way, here or in
    /// an ancestor.
    pub(crate) within: i64,
    /// Bytes counted against the memory limit.
    pub(super) charged: u64,
}

/// A variable or element that other processes may be using.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shared {
    pub(crate) hops: u32,
    pub(crate) var: u32,
    pub(crate) index: i64,
}

/// The words of a [`Shared`] place.
pub(crate) struct Spot<'a> {
    pub(crate) value: &'a AtomicI64,
    pub(crate) holder: Option<&'a AtomicI64>,
    /// Present if the access has to take a turn.
    pub(crate) stamp: Option<&'a AtomicI64>,
    pub(crate) owned: bool,
}

impl Memory {
    /// Memory with one frame, whose enclosing unit is at the level below `level`.
    pub(crate) fn new(level: u32, frame_size: u32, origin: Option<Origin>) -> Memory {
        let mut stack = Vec::new();
        stack.resize_with(frame_size as usize, AtomicI64::default);
        let frames = vec![Frame { link: FOREIGN | level.saturating_sub(1), ..Frame::default() }];
        let charged = Memory::first_cost(frame_size);
        Memory { stack, frames, origin, charged, ..Memory::default() }
    }

    pub(crate) fn first_cost(frame_size: u32) -> u64 {
        (size_of::<super::Process>() + size_of::<Frame>()) as u64 + 8 * u64::from(frame_size)
    }

    #[inline(always)]
    pub(crate) fn base(&self) -> u32 {
        self.frames.last().map_or(0, |frame| frame.base)
    }

    pub(crate) fn word(&self, base: u32, slot: Slot) -> &AtomicI64 {
        &self.stack[base as usize + slot as usize]
    }

    pub(crate) fn get(&self, base: u32, slot: Slot) -> i64 {
        self.word(base, slot).load(Relaxed)
    }

    pub(crate) fn set(&self, base: u32, slot: Slot, value: i64) {
        self.word(base, slot).store(value, Relaxed);
    }

    /// The position and base of each frame, innermost first.
    pub(crate) fn positions(&self, mut pc: Pc) -> impl Iterator<Item = (Pc, u32)> + '_ {
        self.frames
            .iter()
            .rev()
            .map(move |frame| (std::mem::replace(&mut pc, frame.site), frame.base))
    }

    /// Follows static links from the running frame.
    #[inline(always)]
    pub(crate) fn link(&self, hops: u32) -> u32 {
        if hops == GLOBAL {
            return if self.origin.is_some() { FOREIGN } else { 0 };
        }
        let mut link = self.frames.len() as u32 - 1;
        for left in (0..hops).rev() {
            link = self.frames[link as usize].link;
            if link & FOREIGN != 0 {
                return link - left;
            }
        }
        link
    }

    /// The memory and base of the frame that is `hops` static links away.
    #[inline(always)]
    pub(crate) fn enclosing(&self, hops: u32) -> (&Memory, u32) {
        match &self.origin {
            None if hops == GLOBAL => (self, 0),
            origin => match (self.link(hops), origin) {
                (link, Some(origin)) if link & FOREIGN != 0 => origin.fork.frame(link - FOREIGN),
                (link, _) => (self, self.frames[link as usize].base),
            },
        }
    }

    #[inline(always)]
    pub(crate) fn outer(&self, hops: u32, at: Slot) -> &AtomicI64 {
        let (memory, base) = self.enclosing(hops);
        memory.word(base, at)
    }

    #[inline(always)]
    pub(crate) fn item(&self, address: i64, length: i64, index: i64) -> Result<&AtomicI64, Fault> {
        match self.heap.get(address.wrapping_add(index) as usize) {
            Some(word) if (index as u64) < length as u64 => Ok(word),
            _ => Err(Fault::Index { index, length }),
        }
    }

    #[inline(always)]
    pub(crate) fn spot<'a>(&'a self, place: Shared, world: &'a World) -> Result<Spot<'a>, Fault> {
        let variable = &world.bytecode.variables[place.var as usize];
        let (memory, base) = self.enclosing(place.hops);
        let plane = |plane: u32| {
            if !variable.array {
                return Ok(memory.word(base, variable.slot + plane));
            }
            let (address, length) = memory.array(base, variable);
            memory.item(
                address.wrapping_add(length.wrapping_mul(plane.into())),
                length,
                place.index,
            )
        };
        let owned = std::ptr::eq(memory, self);
        let ordered = variable.shared && !owned && world.order != Order::Free;
        Ok(Spot {
            value: plane(0)?,
            holder: variable.lock.then(|| plane(1)).transpose()?,
            stamp: match ordered {
                true if world.bytecode.total_order => Some(&world.output_stamp),
                true => Some(plane(variable.planes() - 1)?),
                false => None,
            },
            owned,
        })
    }

    /// The address and length of an array.
    #[inline(always)]
    pub(crate) fn array(&self, base: u32, variable: &Variable) -> (i64, i64) {
        (self.get(base, variable.slot), self.get(base, variable.slot + 1))
    }

    /// Pushes a frame of `size` slots, `offset` slots above the running one, and gives its base.
    #[inline(always)]
    pub(crate) fn push_frame(
        &mut self,
        site: Pc,
        offset: u32,
        size: u32,
        hops: u32,
        world: &World,
    ) -> Result<u32, Fault> {
        let base = self.base() as usize + offset as usize;
        if self.frames.len() >= self.room || base + size as usize > self.stack.len() {
            self.make_room(base + size as usize, world)?;
        }
        let link = self.link(hops);
        self.frames.push(Frame { site, base: base as u32, link });
        Ok(base as u32)
    }

    #[cold]
    #[inline(never)]
    fn make_room(&mut self, top: usize, world: &World) -> Result<(), Fault> {
        // Neither the first frame nor the call of a main method is a nested call.
        let uncounted = 1 + u64::from(!world.bytecode.classes.is_empty());
        let most = world.limits.depth.saturating_sub(self.depth).saturating_add(uncounted);
        if self.frames.len() as u64 >= most {
            return Err(Fault::Limit(Limit::Depth(world.limits.depth)));
        }
        if top >= FOREIGN as usize {
            return Err(world.out_of_memory());
        }
        let frames = self.frames.len() + 1;
        self.charged += reserve(&mut self.frames, frames, world)?;
        self.room = (self.frames.capacity() as u64).min(most).min(FOREIGN.into()) as usize;
        if top > self.stack.len() {
            self.charged += reserve(&mut self.stack, top, world)?;
            self.stack.resize_with(self.stack.capacity(), AtomicI64::default);
        }
        Ok(())
    }

    /// So many words of the heap. Those past its end are 0.
    #[inline]
    pub(crate) fn line<const N: usize>(&self, address: usize) -> [i64; N] {
        let words = self.heap.get(address..).unwrap_or_default();
        match words.first_chunk::<N>() {
            Some(whole) => std::array::from_fn(|at| whole[at].load(Relaxed)),
            None => std::array::from_fn(|at| words.get(at).map_or(0, |word| word.load(Relaxed))),
        }
    }

    /// Adds zeroed words to the heap, and gives their address.
    pub(crate) fn grow_heap(&mut self, words: u64, world: &World) -> Result<usize, Fault> {
        let address = self.heap.len();
        let end = usize::try_from(words).ok().and_then(|words| address.checked_add(words));
        let end = end.ok_or_else(|| world.out_of_memory())?;
        self.charged += reserve(&mut self.heap, end, world)?;
        self.heap.resize_with(end, AtomicI64::default);
        Ok(address)
    }

    /// Cuts the heap off at `address`.
    pub(crate) fn shrink_heap(&mut self, address: usize, world: &World) {
        self.heap.truncate(address);
        self.trim_heap(address, world);
    }

    /// Gives spare room back, down to `slack` words. A little more than that is kept, so that a
    /// loop does not ask the system for it again and again.
    pub(super) fn trim_heap(&mut self, slack: usize, world: &World) {
        let (before, little) = (self.heap.capacity(), (world.limits.memory >> 13).min(1 << 22));
        if before - self.heap.len() > 3 * slack + little as usize {
            self.heap.shrink_to(self.heap.len() + slack);
            let freed = 8 * (before - self.heap.capacity()) as u64;
            self.charged -= freed;
            world.memory.give_back(freed);
        }
    }
}

/// Makes room for `length` items within the memory limit, and gives the bytes that it took.
fn reserve<T>(vector: &mut Vec<T>, length: usize, world: &World) -> Result<u64, Fault> {
    let capacity = vector.capacity();
    if length <= capacity {
        return Ok(0);
    }
    // Doubling keeps growth cheap, but must not be what breaks the limit.
    for wanted in [2 * capacity, capacity + capacity / 16, 0].map(|roomy| roomy.max(length)) {
        let bytes = ((wanted - capacity) as u64).saturating_mul(size_of::<T>() as u64);
        if world.memory.take(bytes) {
            if vector.try_reserve_exact(wanted - vector.len()).is_ok() {
                return Ok(bytes);
            }
            world.memory.give_back(bytes);
        }
    }
    Err(world.out_of_memory())
}
