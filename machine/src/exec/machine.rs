//! The state that the interpreter keeps in machine registers, and the unchecked access to it.
//!
//! Invariant: `ip` points at an operation of the running frame's unit, and `fp` at that frame,
//! which lies wholly inside the process's stack. The verifier proves that operations keep the
//! first half and name only slots of their frame. `Memory::push_frame` keeps the second half, and
//! `Process::revive` checks both for frames that come from a file. Debug builds check each access.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::code::Code;
use super::tracker::Sight;
use super::{Slice, Stop, advice};
use crate::bytecode::{Pc, Slot};
use crate::process::{Fault, Process};
use crate::world::World;

/// A word that a rule can read and write.
pub(super) trait Word {
    fn get(&self) -> i64;
    fn set(&self, word: i64);
}

impl Word for AtomicI64 {
    #[inline(always)]
    fn get(&self) -> i64 {
        self.load(Relaxed)
    }

    #[inline(always)]
    fn set(&self, word: i64) {
        self.store(word, Relaxed);
    }
}

#[cold]
#[inline(never)]
fn halt(note: &Cell<Option<Fault>>, fault: Fault) -> Stop {
    note.set(Some(fault));
    std::hint::black_box(Stop::Halted)
}

pub(super) struct Machine<'a, 's, 'w, T, S = ()> {
    ip: *const T,
    fp: *const Cell<i64>,
    fuel: u64,
    ops: *const T,
    /// Faults go here and not into results, whose size would crowd the loop's registers.
    fault: &'a Cell<Option<Fault>>,
    pub(super) code: &'a Code<T>,
    pub(super) process: &'a mut Process,
    pub(super) slice: &'a mut Slice<'s, 'w>,
    pub(super) world: &'s World<'w>,
    pub(super) sight: S,
}

impl<'a, 's, 'w, T, S: Sight> Machine<'a, 's, 'w, T, S> {
    #[inline(always)]
    pub(super) fn load(
        code: &'a Code<T>,
        process: &'a mut Process,
        slice: &'a mut Slice<'s, 'w>,
        fault: &'a Cell<Option<Fault>>,
        sight: S,
    ) -> Self {
        let ops = code.ops.as_ptr();
        let ip = ops.wrapping_byte_add(code.entry[process.pc as usize] as usize);
        let (fuel, world, base) = (slice.fuel, slice.world, process.memory.base());
        let mut machine = Machine {
            ip,
            fp: std::ptr::null(),
            fuel,
            ops,
            fault,
            code,
            process,
            slice,
            world,
            sight,
        };
        machine.point_at(base);
        machine
    }

    #[inline(always)]
    pub(super) fn index(&self) -> usize {
        (self.ip.addr() - self.ops.addr()) / size_of::<T>()
    }

    #[inline(always)]
    pub(super) fn note_position(&mut self) -> Pc {
        self.process.pc = self.code.position[self.index()];
        self.process.pc
    }

    #[inline(always)]
    pub(super) fn save(mut self) {
        self.note_position();
        self.slice.fuel = self.fuel;
    }

    #[inline(always)]
    fn point_at(&mut self, base: u32) {
        self.fp = self.process.memory.stack.as_ptr().wrapping_add(base as usize).cast();
    }

    /// # Safety
    /// Control must have moved only as the operations of verified code say.
    #[inline(always)]
    pub(super) unsafe fn op(&self) -> &'a T {
        debug_assert!(self.code.ops.as_ptr_range().contains(&self.ip));
        // SAFETY: see the invariant.
        unsafe { &*self.ip }
    }

    /// # Safety
    /// `slot` must be an operand of the current operation.
    #[inline(always)]
    pub(super) unsafe fn slot(&self, slot: Slot) -> &Cell<i64> {
        let word = self.fp.wrapping_add(slot as usize);
        debug_assert!(self.process.memory.stack.as_ptr_range().contains(&word.cast()));
        // SAFETY: see the invariant. An atomic word has the layout of a cell, and no other thread
        // sees a running process's memory.
        unsafe { &*word }
    }

    /// # Safety
    /// `array` and the slot after it must be operands of what the current operation was fused from.
    #[inline(always)]
    pub(super) unsafe fn own_item(&self, array: Slot, index: i64) -> Result<&AtomicI64, Stop> {
        // SAFETY: the caller vouches for both slots.
        unsafe { self.item(self.slot(array).get(), self.slot(array + 1).get(), index) }
    }

    #[inline(always)]
    pub(super) fn checked<V>(&self, result: Result<V, Fault>) -> Result<V, Stop> {
        result.map_err(|fault| self.halt(fault))
    }

    #[inline(always)]
    pub(super) fn halt(&self, fault: Fault) -> Stop {
        halt(self.fault, fault)
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        self.ip = self.ip.wrapping_add(1);
    }

    #[inline(always)]
    pub(super) fn goto(&mut self, op: u32) {
        self.ip = self.ops.wrapping_byte_add(op as usize);
    }

    #[inline(always)]
    pub(super) fn fuel(&self) -> Result<(), Stop> {
        if self.fuel == 0 { Err(Stop::OutOfFuel) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn tick(&mut self) -> Result<(), Stop> {
        self.fuel()?;
        self.fuel -= 1;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn unmeter(&mut self) {
        self.slice.aside = Some(std::mem::replace(&mut self.fuel, advice::FUEL));
    }

    #[inline(always)]
    pub(super) fn meter(&mut self) {
        self.fuel = self.slice.aside.take().unwrap_or(0);
    }

    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        site: Pc,
        offset: u32,
        size: u32,
        hops: u32,
    ) -> Result<(), Stop> {
        let base = self.process.memory.push_frame(site, offset, size, hops, self.world);
        let base = self.checked(base)?;
        self.point_at(base);
        Ok(())
    }

    /// Pops the running frame, and gives the call that made it.
    #[inline(always)]
    pub(super) fn pop_frame(&mut self) -> Pc {
        let frames = &mut self.process.memory.frames;
        let [.., caller, callee] = frames[..] else { unreachable!("a routine has a caller") };
        frames.pop();
        self.point_at(caller.base);
        callee.site
    }

    /// The object of the running method.
    #[inline(always)]
    pub(super) fn this(&self) -> i64 {
        // SAFETY: the verifier gives every frame a slot 0.
        unsafe { self.slot(0).get() }
    }
}
