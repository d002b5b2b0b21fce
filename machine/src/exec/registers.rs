//! The state that the interpreter keeps in machine registers, and the unchecked access to it.
//!
//! Invariant: `ip` points at an operation of the running frame's unit, and `fp` at that frame,
//! which lies wholly inside the process's stack. The verifier proves that operations keep the
//! first half and name only slots of their frame. `Memory::push_frame` keeps the second half, and
//! `Process::revive` checks both for frames that come from a file. Debug builds check each access.
#![allow(unsafe_code)]

use super::code::Code;
use super::{Slice, Stop};
use crate::bytecode::{Pc, Slot};
use crate::process::{Fault, Process};
use crate::world::World;

pub(super) struct Registers<'a, 's, 'w, T> {
    ip: *const T,
    fp: *mut i64,
    fuel: u64,
    ops: *const T,
    pub(super) code: &'a Code<T>,
    pub(super) process: &'a mut Process,
    pub(super) slice: &'a mut Slice<'s, 'w>,
    pub(super) world: &'s World<'w>,
}

impl<'a, 's, 'w, T> Registers<'a, 's, 'w, T> {
    #[inline(always)]
    pub(super) fn load(
        code: &'a Code<T>,
        process: &'a mut Process,
        slice: &'a mut Slice<'s, 'w>,
    ) -> Self {
        let ops = code.ops.as_ptr();
        let ip = ops.wrapping_add(code.entry[process.pc as usize] as usize);
        let (fuel, world, base) = (slice.fuel, slice.world, process.memory.base());
        let fp = std::ptr::null_mut();
        let mut registers = Registers { ip, fp, fuel, ops, code, process, slice, world };
        registers.enter(base);
        registers
    }

    #[inline(always)]
    pub(super) fn save(self) {
        let index = (self.ip.addr() - self.ops.addr()) / size_of::<T>();
        self.process.pc = self.code.position[index];
        self.slice.fuel = self.fuel;
    }

    #[inline(always)]
    fn enter(&mut self, base: u32) {
        // The words are atomics, so this pointer may write while shared references exist.
        self.fp = self.process.memory.stack.as_ptr().wrapping_add(base as usize) as *mut i64;
    }

    /// # Safety
    /// Control must have moved only as the operations of verified code say.
    #[inline(always)]
    pub(super) unsafe fn op(&self) -> &'a T {
        debug_assert!(self.code.ops.as_ptr_range().contains(&self.ip));
        // SAFETY: see the invariant.
        unsafe { &*self.ip }
    }

    #[inline(always)]
    fn word(&self, slot: Slot) -> *mut i64 {
        let word = self.fp.wrapping_add(slot as usize);
        let stack = &self.process.memory.stack;
        debug_assert!(stack.as_ptr_range().contains(&word.cast_const().cast()));
        word
    }

    /// # Safety
    /// `slot` must be an operand of the current operation.
    #[inline(always)]
    pub(super) unsafe fn get(&self, slot: Slot) -> i64 {
        // SAFETY: see the invariant. No other thread sees a running process's memory.
        unsafe { *self.word(slot) }
    }

    /// # Safety
    /// As for [`Registers::get`].
    #[inline(always)]
    pub(super) unsafe fn set(&mut self, slot: Slot, value: i64) {
        // SAFETY: as in `get`.
        unsafe { *self.word(slot) = value }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        self.ip = self.ip.wrapping_add(1);
    }

    #[inline(always)]
    pub(super) fn jump(&mut self, op: u32) {
        self.ip = self.ops.wrapping_add(op as usize);
    }

    #[inline(always)]
    pub(super) fn jump_to_position(&mut self, pc: Pc) {
        self.jump(self.code.entry[pc as usize]);
    }

    #[inline(always)]
    pub(super) fn need_fuel(&self) -> Result<(), Stop> {
        if self.fuel == 0 { Err(Stop::OutOfFuel) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn tick(&mut self) -> Result<(), Stop> {
        self.need_fuel()?;
        self.fuel -= 1;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn check<V>(&mut self, result: Result<V, Fault>) -> Result<V, Stop> {
        result.map_err(|fault| self.process.fail(fault))
    }

    #[inline(always)]
    pub(super) fn push_frame(
        &mut self,
        site: Pc,
        offset: u32,
        size: u32,
        hops: u32,
    ) -> Result<(), Stop> {
        let base = self.process.memory.push_frame(site, offset, size, hops, self.world);
        let base = self.check(base)?;
        self.enter(base);
        Ok(())
    }

    /// Pops the running frame, and gives the call that made it.
    #[inline(always)]
    pub(super) fn pop_frame(&mut self) -> Pc {
        let frames = &mut self.process.memory.frames;
        let [.., caller, callee] = frames[..] else { unreachable!("a routine has a caller") };
        frames.pop();
        self.enter(caller.base);
        callee.site
    }
}
