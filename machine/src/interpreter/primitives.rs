//! The fields, functions and primitives that `instructions.rules` declares, and the history
//! operations that the generated handlers call.
//!
//! The rules fix these methods' names. Most only pass their work on to another module. All are
//! inlined, so that the interpreter's state can stay in the processor's registers.

use std::hint::black_box;
use std::sync::atomic::AtomicI64;

use super::effect::{Effect, Undo};
use super::registers::Registers;
use super::slice::{Done, Stop};
use super::tracking::Tracking;
use super::{advice, print, shared, variables};
use crate::bytecode::{Pc, Slot};
use crate::history::Overwrite;
use crate::memory::Fault;
use crate::process::SharedOperand;

/// The history stack and the checksum.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn push(&mut self, word: i64) {
        self.process.log.stack.push(word, self.world)
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> i64 {
        self.process.log.stack.pop(self.world)
    }

    #[inline(always)]
    pub(super) fn push_index(&mut self, index: i64) {
        self.process.log.push_index(index, self.world)
    }

    #[inline(always)]
    pub(super) fn pop_index(&mut self) -> i64 {
        self.process.log.pop_index(self.world)
    }

    /// Notes by which of its ways in control reached a label. Way 0 is never stored.
    #[inline(always)]
    pub(super) fn push_way(&mut self, way: u32) {
        if way != 0 {
            self.process.log.push_value(way.into(), self.world);
        }
    }

    #[inline(always)]
    pub(super) fn pop_way(&mut self) -> i64 {
        self.process.log.pop_value(self.world)
    }

    /// The position that a way in comes from. Ways count from 1, and the label has `count` of them,
    /// starting at index `ways` of the table.
    #[inline(always)]
    pub(super) fn way_in(&self, ways: u32, count: u32, way: i64) -> Done<u32> {
        let index = (way as u64).wrapping_sub(1);
        if index < count.into() {
            Ok(self.code.ways[ways as usize + index as usize])
        } else {
            Err(self.halt(Fault::Damaged("a label has no such way in")))
        }
    }

    /// Adds a word to the checksum, which a backward run must bring back to 0.
    #[inline(always)]
    pub(super) fn mark(&mut self, word: i64) {
        self.process.log.vouch_for(word)
    }

    #[inline(always)]
    pub(super) fn unmark(&mut self, word: i64) {
        self.process.log.unvouch(word)
    }

    /// Notes the store that has just been undone, for whoever watches the backward run.
    #[inline(always)]
    pub(super) fn restored(&mut self, old: i64, new: i64) {
        self.process.log.undone_store = Some(Overwrite { old, new })
    }

    /// Checks that a backward run has brought a variable back to its initial value.
    #[inline(always)]
    pub(super) fn expect(&self, found: i64, initial: i64) -> Done {
        if found == initial {
            Ok(())
        } else {
            Err(self.halt(Fault::NotInitial(found.wrapping_sub(initial))))
        }
    }
}

/// Numbers and variables.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn div(&self, dividend: i64, divisor: i64) -> Done<i64> {
        if divisor == 0 {
            Err(self.halt(Fault::DivisionByZero))
        } else {
            Ok(dividend.wrapping_div(divisor))
        }
    }

    #[inline(always)]
    pub(super) fn rem(&self, dividend: i64, divisor: i64) -> Done<i64> {
        if divisor == 0 {
            Err(self.halt(Fault::DivisionByZero))
        } else {
            Ok(dividend.wrapping_rem(divisor))
        }
    }

    #[inline(always)]
    pub(super) fn wide(&self, small: i32) -> i64 {
        small.into()
    }

    /// Divides by `2^shift`, rounding toward zero. A shift rounds down, so a negative dividend is
    /// first raised by one less than the divisor.
    #[inline(always)]
    pub(super) fn halve(&self, dividend: i64, shift: u32) -> i64 {
        let bias = (dividend >> 63) & ((1 << shift) - 1);
        (dividend + bias) >> shift
    }

    /// The remainder of [`Self::halve`], which has the sign of the dividend.
    #[inline(always)]
    pub(super) fn low_bits(&self, dividend: i64, shift: u32) -> i64 {
        dividend - (self.halve(dividend, shift) << shift)
    }

    /// A slot of the frame that is `hops` levels further out in the source.
    #[inline(always)]
    pub(super) fn outer(&self, hops: u32, slot: Slot) -> &AtomicI64 {
        let (owner, base) = self.process.enclosing(hops);
        owner.memory.word(base, slot)
    }

    /// An element of one of the running frame's arrays.
    #[inline(always)]
    pub(super) fn item(&self, address: i64, length: i64, index: i64) -> Done<&AtomicI64> {
        self.touch(self.process, address.wrapping_add(index));
        self.checked(self.process.memory.item(address, length, index))
    }

    /// An element of an array of the frame that is `hops` levels further out.
    #[inline(always)]
    pub(super) fn outer_item(&self, hops: u32, slot: Slot, index: i64) -> Done<&AtomicI64> {
        let (owner, base) = self.process.enclosing(hops);
        let address = owner.memory.get(base, slot);
        let length = owner.memory.get(base, slot + 1);
        self.touch(owner, address.wrapping_add(index));
        self.checked(owner.memory.item(address, length, index))
    }

    #[inline(always)]
    pub(super) fn check_length(&self, length: i64) -> Done {
        if length < 0 { Err(self.halt(Fault::Length(length))) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn alloc_shared(&mut self, var: u32) {
        variables::alloc_shared(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn unalloc_shared(&mut self, var: u32) -> Done {
        variables::unalloc_shared(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn free_shared(&mut self, var: u32) {
        variables::free_shared(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn unfree_shared(&mut self, var: u32) {
        variables::unfree_shared(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn alloc_array(&mut self, var: u32, length: i64) -> Done {
        variables::alloc_array(self.process, var, length as u64, self.world)?;
        self.tracker.fit(&self.process.memory);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn unalloc_array(&mut self, var: u32) -> Done {
        variables::unalloc_array(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn free_array(&mut self, var: u32) {
        variables::free_array(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn unfree_array(&mut self, var: u32) -> Done {
        variables::unfree_array(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn initial(&mut self, var: u32, word: i64) {
        variables::initial(self.process, var, word, self.world)
    }

    #[inline(always)]
    pub(super) fn uninitial(&mut self, var: u32) {
        variables::uninitial(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn report(&self, var: u32) {
        variables::report(self.process, var, self.world)
    }

    #[inline(always)]
    pub(super) fn report_fields(&self, object: i64) {
        variables::report_fields(self.process, object, self.world)
    }
}

/// Shared accesses, output and processes.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn access(&mut self, hops: u32, var: u32, index: i64, effect: Effect) -> Done<i64> {
        let operand = SharedOperand { hops, var, index };
        self.touch_shared(operand);
        self.note_position_in_block();
        shared::access(self.process, self.slice, operand, effect)
    }

    #[inline(always)]
    pub(super) fn read(&mut self, hops: u32, var: u32, index: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Read)
    }

    #[inline(always)]
    pub(super) fn write(&mut self, hops: u32, var: u32, index: i64, word: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Write(word))
    }

    #[inline(always)]
    pub(super) fn lock(&mut self, hops: u32, var: u32, index: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Lock)
    }

    #[inline(always)]
    pub(super) fn unlock(&mut self, hops: u32, var: u32, index: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Unlock)
    }

    #[inline(always)]
    pub(super) fn wait(&mut self, hops: u32, var: u32, index: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Wait)
    }

    #[inline(always)]
    pub(super) fn signal(&mut self, hops: u32, var: u32, index: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Add(1))
    }

    #[inline(always)]
    pub(super) fn exchange(&mut self, hops: u32, var: u32, index: i64, word: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Write(word))
    }

    #[inline(always)]
    pub(super) fn fetch_add(&mut self, hops: u32, var: u32, index: i64, word: i64) -> Done<i64> {
        self.access(hops, var, index, Effect::Add(word))
    }

    #[inline(always)]
    pub(super) fn cas(
        &mut self,
        hops: u32,
        var: u32,
        index: i64,
        expected: i64,
        new: i64,
    ) -> Done<i64> {
        let found = self.access(hops, var, index, Effect::CompareAndSwap { expected, new })?;
        Ok((found == expected).into())
    }

    #[inline(always)]
    pub(super) fn try_lock(&mut self, hops: u32, var: u32, index: i64) -> Done<i64> {
        Ok((self.access(hops, var, index, Effect::TryLock)? == 0).into())
    }

    #[inline(always)]
    pub(super) fn unread(&mut self, hops: u32, var: u32, seen: i64) -> Done {
        shared::undo(self.process, self.slice, hops, var, Undo::Read(seen))
    }

    #[inline(always)]
    pub(super) fn unwrite(&mut self, hops: u32, var: u32) -> Done {
        shared::undo(self.process, self.slice, hops, var, Undo::Write)
    }

    /// Undoes a `lock` or an `unlock`.
    #[inline(always)]
    pub(super) fn unhold(&mut self, hops: u32, var: u32) -> Done {
        shared::undo(self.process, self.slice, hops, var, Undo::Lock)
    }

    #[inline(always)]
    pub(super) fn print(&mut self, text: u32) -> Done {
        self.touch_printed(text);
        self.note_position_in_block();
        print::print(self.process, self.slice, text)
    }

    #[inline(always)]
    pub(super) fn unprint(&mut self) -> Done {
        print::unprint(self.process, self.slice)
    }

    #[inline(always)]
    pub(super) fn warn(&mut self, text: u32, site: Pc) {
        self.note_warning(text);
        print::warn(self.process, text, site, self.world)
    }

    #[inline(always)]
    pub(super) fn fail(&self, assertion: bool, text: u32) -> Stop {
        self.halt(Fault::Fail { assertion, text })
    }

    /// This comes before the fork asks for fuel, since a replay has none for a fork that failed.
    #[inline(always)]
    pub(super) fn check_no_block(&self) -> Done {
        if self.process.block_depth > 0 { Err(self.halt(Fault::ParInBlock)) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn progress(&mut self, marked: bool) {
        self.process.has_progressed |= marked || !self.process.is_daemon;
    }

    #[inline(always)]
    pub(super) fn fork(&self) -> Stop {
        // A constant result would be hoisted into the dispatch of every operation.
        black_box(Stop::Split)
    }

    #[inline(always)]
    pub(super) fn finish(&self) -> Stop {
        black_box(Stop::Finished)
    }
}

/// Probes.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    /// Takes the turn that orders a piece of advice among the shared accesses.
    #[inline(always)]
    pub(super) fn advise(&mut self, joined: bool, hops: u32, var: u32) -> Done {
        self.note_position_in_block();
        advice::take_turn(self.process, self.slice, joined.then_some((hops, var)))
    }

    #[inline(always)]
    pub(super) fn unadvise(&mut self, joined: bool, hops: u32, var: u32) -> Done {
        advice::undo_turn(self.process, self.slice, joined.then_some((hops, var)))
    }

    #[inline(always)]
    pub(super) fn await_advice(&mut self) -> Done {
        advice::await_turn(self.process, self.world)
    }

    #[inline(always)]
    pub(super) fn say(&mut self, text: u32) {
        self.note_position();
        print::say(self.process, text, self.world)
    }

    /// The word that the latest shared access found.
    #[inline(always)]
    pub(super) fn found(&self) -> i64 {
        self.process.last_access.old
    }

    /// The word that it left.
    #[inline(always)]
    pub(super) fn left(&self) -> i64 {
        self.process.last_access.new
    }

    /// The id of the running process.
    #[inline(always)]
    pub(super) fn who(&self) -> i64 {
        self.process.id.0
    }

    /// Of the routines that `bits` stands for, those that have no call under way.
    #[inline(always)]
    pub(super) fn outside(&self, bits: i64) -> i64 {
        bits & !self.process.within
    }

    /// Toggles whether these routines have a call under way, for a probe's `within`.
    #[inline(always)]
    pub(super) fn flip(&mut self, bits: i64) {
        self.process.within ^= bits;
    }
}
