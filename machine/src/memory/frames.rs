//! The memory of one process: a stack of frames, and a heap.
//!
//! ```text
//! stack   | caller's variables, temporaries | result, arguments | callee's variables ... |
//!         ^ caller's base                   ^ callee's base
//!
//! scalar  | value | holder | stamp |               in its frame
//! array   | address | length |                     in its frame
//!         | values ... | holders ... | stamps ... | on the heap, `length` of each
//! ```
//!
//! Only a lock has a holder, and only a shared variable has a stamp. Words are atomic so that the
//! process's descendants may share them. The owner runs only while it has no descendants, and so
//! uses plain loads and stores.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::fault::Fault;
use super::location::WordAddress;
use crate::bytecode::{GLOBAL, Pc, Slot, Variable};
use crate::limits::{Budgets, Limit};

/// A static link: which frame holds the variables of an enclosing unit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Link(u32);

impl Link {
    /// With this bit the frame is an ancestor's, and the other bits are its unit's level. Without
    /// it, the link is an index into the process's own frames.
    const ANCESTOR: u32 = 1 << 31;

    /// The level of the frame's unit, if the frame is an ancestor's.
    #[inline(always)]
    pub(crate) fn ancestor_level(self) -> Option<u32> {
        self.0.checked_sub(Link::ANCESTOR)
    }

    /// The frame's index, if it is the process's own.
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    /// The position of the call that made it.
    pub(crate) site: Pc,
    /// The index of its slot 0 in the stack.
    pub(crate) base: u32,
    link: Link,
}

#[derive(Debug, Default)]
pub(crate) struct Memory {
    /// Long enough for every frame. It never shrinks, which unchecked code relies on.
    stack: Vec<AtomicI64>,
    frames: Vec<Frame>,
    pub(crate) heap: Vec<AtomicI64>,
    /// The link to the outermost frame of the program.
    global: Link,
    /// A call needs no further checks while there are fewer frames than this.
    unchecked_frames: usize,
    /// The calls under way in ancestors.
    inherited_calls: u64,
    /// The bytes that it has grown by, which are counted against the memory limit.
    charged: u64,
}

/// The words of an array's values.
#[derive(Clone, Copy)]
pub(crate) struct Array {
    pub(crate) address: i64,
    pub(crate) length: i64,
}

impl Memory {
    /// Memory with one frame, for a unit at `level`. Only process 0 starts at level 0.
    pub(crate) fn new(level: u32, frame_size: u32, inherited_calls: u64) -> Memory {
        let mut stack = Vec::new();
        stack.resize_with(frame_size as usize, AtomicI64::default);
        let link = Link(Link::ANCESTOR | level.saturating_sub(1));
        Memory {
            stack,
            frames: vec![Frame { site: 0, base: 0, link }],
            global: if level == 0 { Link(0) } else { Link(Link::ANCESTOR) },
            inherited_calls,
            ..Memory::default()
        }
    }

    /// The bytes that new memory takes.
    pub(crate) fn initial_bytes(frame_size: u32) -> u64 {
        size_of::<Frame>() as u64 + 8 * u64::from(frame_size)
    }

    pub(crate) fn charged(&self) -> u64 {
        self.charged
    }

    /// A copy with the same capacities, because those are what the budget was charged for.
    pub(crate) fn duplicate(&self) -> Memory {
        fn copy<T>(items: &Vec<T>, copy_item: fn(&T) -> T) -> Vec<T> {
            let mut copy = Vec::with_capacity(items.capacity());
            copy.extend(items.iter().map(copy_item));
            copy
        }
        let copy_word = |word: &AtomicI64| AtomicI64::new(word.load(Relaxed));
        Memory {
            stack: copy(&self.stack, copy_word),
            heap: copy(&self.heap, copy_word),
            frames: copy(&self.frames, |frame| *frame),
            ..*self
        }
    }
}

/// Words.
impl Memory {
    #[inline(always)]
    pub(crate) fn stack(&self) -> &[AtomicI64] {
        &self.stack
    }

    #[inline(always)]
    pub(crate) fn word(&self, base: u32, slot: Slot) -> &AtomicI64 {
        &self.stack[base as usize + slot as usize]
    }

    pub(crate) fn get(&self, base: u32, slot: Slot) -> i64 {
        self.word(base, slot).load(Relaxed)
    }

    pub(crate) fn set(&self, base: u32, slot: Slot, value: i64) {
        self.word(base, slot).store(value, Relaxed);
    }

    /// The value of a slot of the running frame.
    #[inline]
    pub(crate) fn slot(&self, slot: Slot) -> i64 {
        self.get(self.base(), slot)
    }

    #[inline(always)]
    pub(crate) fn at(&self, WordAddress(address): WordAddress) -> Option<&AtomicI64> {
        if address >= 0 {
            self.heap.get(address as usize)
        } else {
            self.stack.get(!address as usize)
        }
    }

    /// The value at an address, or 0 if there is no such word.
    #[inline]
    pub(crate) fn load(&self, address: WordAddress) -> i64 {
        self.at(address).map_or(0, |word| word.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn array(&self, base: u32, variable: &Variable) -> Array {
        Array { address: self.get(base, variable.slot), length: self.get(base, variable.slot + 1) }
    }

    /// An element of the array of `length` words at `address`.
    #[inline(always)]
    pub(crate) fn item(&self, address: i64, length: i64, index: i64) -> Result<&AtomicI64, Fault> {
        match self.heap.get(address.wrapping_add(index) as usize) {
            Some(word) if (index as u64) < length as u64 => Ok(word),
            _ => Err(Fault::Index { index, length }),
        }
    }

    /// `N` words of the heap. Those past its end are 0.
    #[inline]
    pub(crate) fn line<const N: usize>(&self, address: usize) -> [i64; N] {
        let words = self.heap.get(address..).unwrap_or_default();
        match words.first_chunk::<N>() {
            Some(whole) => std::array::from_fn(|at| whole[at].load(Relaxed)),
            None => std::array::from_fn(|at| words.get(at).map_or(0, |word| word.load(Relaxed))),
        }
    }
}

/// Frames.
impl Memory {
    /// Outermost first. There is always at least one.
    #[inline(always)]
    pub(crate) fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// The base of the running frame.
    #[inline(always)]
    pub(crate) fn base(&self) -> u32 {
        self.frames.last().map_or(0, |frame| frame.base)
    }

    /// The calls under way, in this process and its ancestors.
    pub(crate) fn calls(&self) -> u64 {
        self.inherited_calls + self.frames.len() as u64 - 1
    }

    /// The position and the base of each frame, innermost first. The running frame is at `pc`.
    pub(crate) fn positions(&self, mut pc: Pc) -> impl Iterator<Item = (Pc, u32)> + '_ {
        let position = move |frame: &Frame| (std::mem::replace(&mut pc, frame.site), frame.base);
        self.frames.iter().rev().map(position)
    }

    /// Follows `hops` static links from the running frame.
    #[inline(always)]
    pub(crate) fn link(&self, hops: u32) -> Link {
        if hops == GLOBAL {
            return self.global;
        }
        let mut link = Link(self.frames.len() as u32 - 1);
        for hops_left in (0..hops).rev() {
            link = self.frames[link.index()].link;
            if link.ancestor_level().is_some() {
                // Each further hop goes out by one level.
                return Link(link.0 - hops_left);
            }
        }
        link
    }

    /// Pushes a frame of `size` slots, `offset` slots above the running one, and gives its base.
    #[inline(always)]
    pub(crate) fn push_frame(
        &mut self,
        site: Pc,
        offset: u32,
        size: u32,
        hops: u32,
        budgets: &Budgets,
    ) -> Result<u32, Fault> {
        let base = self.base() as usize + offset as usize;
        let top = base + size as usize;
        if self.frames.len() >= self.unchecked_frames || top > self.stack.len() {
            self.make_room_for_frame(top, budgets)?;
        }
        let link = self.link(hops);
        self.frames.push(Frame { site, base: base as u32, link });
        Ok(base as u32)
    }

    /// Pops the running frame. Gives the position of its call, and the base of the caller.
    #[inline(always)]
    pub(crate) fn pop_frame(&mut self) -> (Pc, u32) {
        let [.., caller, callee] = self.frames[..] else { unreachable!("a routine has a caller") };
        self.frames.pop();
        (callee.site, caller.base)
    }

    #[cold]
    #[inline(never)]
    fn make_room_for_frame(&mut self, top: usize, budgets: &Budgets) -> Result<(), Fault> {
        let calls_left = budgets.limits.depth.saturating_sub(self.inherited_calls);
        let most_frames = calls_left.saturating_add(budgets.uncounted_frames);
        if self.frames.len() as u64 >= most_frames {
            return Err(Fault::Limit(Limit::Depth(budgets.limits.depth)));
        }
        if top >= Link::ANCESTOR as usize {
            return Err(Fault::Limit(budgets.memory_limit()));
        }
        let frames = self.frames.len() + 1;
        self.charged += reserve(&mut self.frames, frames, budgets)?;
        let capacity = self.frames.capacity() as u64;
        self.unchecked_frames = capacity.min(most_frames).min(Link::ANCESTOR.into()) as usize;
        if top > self.stack.len() {
            self.charged += reserve(&mut self.stack, top, budgets)?;
            self.stack.resize_with(self.stack.capacity(), AtomicI64::default);
        }
        Ok(())
    }
}

/// The size of the heap.
impl Memory {
    /// Adds zeroed words to the heap, and gives their address.
    pub(crate) fn grow_heap(&mut self, words: u64, budgets: &Budgets) -> Result<usize, Fault> {
        let address = self.heap.len();
        let end = usize::try_from(words).ok().and_then(|words| address.checked_add(words));
        let end = end.ok_or(Fault::Limit(budgets.memory_limit()))?;
        self.charged += reserve(&mut self.heap, end, budgets)?;
        self.heap.resize_with(end, AtomicI64::default);
        Ok(address)
    }

    /// Cuts the heap off at `address`.
    pub(crate) fn shrink_heap(&mut self, address: usize, budgets: &Budgets) {
        self.heap.truncate(address);
        self.trim_heap(address, budgets);
    }

    /// Gives spare capacity back, down to `slack` words. A small surplus is left alone, so that a
    /// loop does not ask the system for it again and again.
    pub(crate) fn trim_heap(&mut self, slack: usize, budgets: &Budgets) {
        let capacity = self.heap.capacity();
        let small_surplus = (budgets.limits.memory >> 13).min(1 << 22) as usize;
        if capacity - self.heap.len() > 3 * slack + small_surplus {
            self.heap.shrink_to(self.heap.len() + slack);
            let freed = 8 * (capacity - self.heap.capacity()) as u64;
            self.charged -= freed;
            budgets.memory.give_back(freed);
        }
    }
}

/// Makes room for `length` items within the memory limit, and gives the bytes that it took.
fn reserve<T>(vector: &mut Vec<T>, length: usize, budgets: &Budgets) -> Result<u64, Fault> {
    let capacity = vector.capacity();
    if length <= capacity {
        return Ok(0);
    }
    // Doubling keeps growth cheap, but must not be what breaks the limit.
    for roomy in [2 * capacity, capacity + capacity / 16, length] {
        let wanted = roomy.max(length);
        let bytes = ((wanted - capacity) as u64).saturating_mul(size_of::<T>() as u64);
        if budgets.memory.take(bytes) {
            if vector.try_reserve_exact(wanted - vector.len()).is_ok() {
                return Ok(bytes);
            }
            budgets.memory.give_back(bytes);
        }
    }
    Err(Fault::Limit(budgets.memory_limit()))
}
