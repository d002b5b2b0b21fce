//! The state that the interpreter keeps in machine registers, and the unchecked access to it.
//!
//! Invariant: `ip` points at an operation of the running frame's unit, and `fp` at that frame,
//! which lies wholly inside the process's stack.
//!
//! - [`Registers::load`] checks it for the position that a process starts from.
//! - The verifier proves that operations keep control in their unit and name only its slots.
//! - `Memory::push_frame` makes room for each frame, and the stack never shrinks.
//! - `Process::revive` checks the frames that come from a file.
//!
//! Debug builds check each access as well.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::advice;
use super::code::Code;
use super::slice::{Slice, Stop};
use super::tracking::{Tracking, Untracked};
use crate::bytecode::{Pc, Slot};
use crate::direction::Direction;
use crate::memory::Fault;
use crate::process::{Process, World};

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

pub(super) struct Registers<'a, 's, 'w, T, S = Untracked> {
    /// The current operation.
    ip: *const T,
    /// Slot 0 of the running frame.
    fp: *const Cell<i64>,
    fuel: u64,
    ops: *const T,
    /// Faults go here and not into results, whose size would crowd the loop's registers.
    fault: &'a Cell<Option<Fault>>,
    pub(super) code: &'a Code<T>,
    pub(super) process: &'a mut Process,
    pub(super) slice: &'a mut Slice<'s, 'w>,
    pub(super) world: &'s World<'w>,
    pub(super) tracker: S,
}

/// Runs `interpret` on a process, with the bookkeeping that every way of running needs.
#[inline(always)]
pub(super) fn with_registers<T, S: Tracking>(
    code: &Code<T>,
    process: &mut Process,
    slice: &mut Slice,
    tracker: S,
    interpret: impl FnOnce(&mut Registers<T, S>) -> Stop,
) -> Stop {
    if process.fault.is_some() {
        return Stop::Halted;
    }
    process.wait = None;
    let fuel = slice.fuel;
    advice::resume(process, slice);
    let fault = Cell::new(None);
    let mut registers = Registers::load(code, process, slice, &fault, tracker);
    let stop = interpret(&mut registers);
    registers.save();
    let stop = fault.get().map_or(stop, |fault| process.fail(fault));
    let stop = advice::suspend(process, slice, stop);
    match code.direction {
        Direction::Forward => process.ticks += fuel - slice.fuel,
        Direction::Backward => process.ticks -= fuel - slice.fuel,
    }
    stop
}

impl<'a, 's, 'w, T, S: Tracking> Registers<'a, 's, 'w, T, S> {
    #[inline(always)]
    fn load(
        code: &'a Code<T>,
        process: &'a mut Process,
        slice: &'a mut Slice<'s, 'w>,
        fault: &'a Cell<Option<Fault>>,
        tracker: S,
    ) -> Self {
        let pc = process.pc() as usize;
        let base = process.memory.base() as usize;
        let stack = process.memory.stack();
        let frame_end = base + code.frame_sizes[pc] as usize;
        assert!(
            frame_end <= stack.len(),
            "a process stands at a position that its frame is not for"
        );
        let ops = code.ops.as_ptr();
        Registers {
            ip: ops.wrapping_byte_add(code.entry[pc] as usize),
            fp: stack.as_ptr().wrapping_add(base).cast(),
            fuel: slice.fuel,
            ops,
            fault,
            code,
            process,
            world: slice.world,
            slice,
            tracker,
        }
    }

    /// The index of the current operation.
    #[inline(always)]
    pub(super) fn index(&self) -> usize {
        (self.ip.addr() - self.ops.addr()) / size_of::<T>()
    }

    #[inline(always)]
    pub(super) fn note_position(&mut self) -> Pc {
        let pc = self.code.position[self.index()];
        self.process.note_position(pc);
        pc
    }

    /// The accesses of an attempt are noted with their positions.
    #[inline(always)]
    pub(super) fn note_position_in_block(&mut self) {
        if self.process.block_depth > 0 {
            self.note_position();
        }
    }

    #[inline(always)]
    fn save(mut self) {
        self.note_position();
        self.slice.fuel = self.fuel;
    }

    #[inline(always)]
    fn point_at(&mut self, base: u32) {
        self.fp = self.process.memory.stack().as_ptr().wrapping_add(base as usize).cast();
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
        debug_assert!(self.process.memory.stack().as_ptr_range().contains(&word.cast()));
        // SAFETY: see the invariant. An atomic word has the layout of a cell, and no other thread
        // sees a running process's memory.
        unsafe { &*word }
    }

    /// # Safety
    /// `array` must be an `array` operand of the current operation.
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
        self.slice.program_fuel = Some(std::mem::replace(&mut self.fuel, advice::FUEL));
    }

    #[inline(always)]
    pub(super) fn meter(&mut self) {
        self.fuel = self.slice.program_fuel.take().unwrap_or(0);
    }

    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        site: Pc,
        offset: u32,
        size: u32,
        hops: u32,
    ) -> Result<(), Stop> {
        let base = self.process.memory.push_frame(site, offset, size, hops, &self.world.budgets);
        let base = self.checked(base)?;
        self.point_at(base);
        Ok(())
    }

    /// Pops the running frame, and gives the call that made it.
    #[inline(always)]
    pub(super) fn pop_frame(&mut self) -> Pc {
        let (site, base) = self.process.memory.pop_frame();
        self.point_at(base);
        site
    }

    /// Lets `test` run other code on top of the process's frames, which may move its stack.
    #[inline(always)]
    pub(super) fn interject(
        &mut self,
        test: impl FnOnce(&mut Process, &mut Slice) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.note_position();
        let base = self.process.memory.base();
        let result = test(self.process, self.slice);
        assert_eq!(self.process.memory.base(), base, "an invariant has left a frame behind");
        self.point_at(base);
        result
    }

    /// The object of the running method.
    #[inline(always)]
    pub(super) fn this(&self) -> i64 {
        // SAFETY: the verifier gives every frame a slot 0.
        unsafe { self.slot(0).get() }
    }
}
