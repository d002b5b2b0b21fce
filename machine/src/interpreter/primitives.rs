//! The fields, functions and primitives that `instructions.rules` declares, and the history that
//! its derived pushes go to. Most only pass their work on. All are inlined, so that the
//! machine's own fields can stay in registers.

use std::hint::black_box;
use std::sync::atomic::AtomicI64;

use super::registers::Registers;
use super::shared::{self, Effect, Undo};
use super::slice::{Done, Stop};
use super::tracking::Tracking;
use super::{advice, print, variables};
use crate::bytecode::{Pc, Slot};
use crate::history::Overwrite;
use crate::memory::Fault;
use crate::process::SharedOperand;

/// History.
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

    #[inline(always)]
    pub(super) fn way_in(&self, ways: u32, count: u32, way: i64) -> Done<u32> {
        match (way as u64).wrapping_sub(1) {
            index if index < count.into() => Ok(self.code.ways[ways as usize + index as usize]),
            _ => Err(self.halt(Fault::Damaged("a label has no such way in"))),
        }
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, word: i64) {
        self.process.log.add_to_checksum(word)
    }

    #[inline(always)]
    pub(super) fn unmark(&mut self, word: i64) {
        self.process.log.take_from_checksum(word)
    }

    #[inline(always)]
    pub(super) fn restored(&mut self, old: i64, new: i64) {
        self.process.log.undone_store = Some(Overwrite { old, new })
    }

    #[inline(always)]
    pub(super) fn expect(&self, found: i64, first: i64) -> Done {
        if found == first {
            Ok(())
        } else {
            Err(self.halt(Fault::NotInitial(found.wrapping_sub(first))))
        }
    }
}

/// Numbers and variables.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn div(&self, a: i64, b: i64) -> Done<i64> {
        if b == 0 { Err(self.halt(Fault::DivisionByZero)) } else { Ok(a.wrapping_div(b)) }
    }

    #[inline(always)]
    pub(super) fn rem(&self, a: i64, b: i64) -> Done<i64> {
        if b == 0 { Err(self.halt(Fault::DivisionByZero)) } else { Ok(a.wrapping_rem(b)) }
    }

    #[inline(always)]
    pub(super) fn wide(&self, small: i32) -> i64 {
        small.into()
    }

    /// A shift rounds down, so a negative number is first moved up by all but one.
    #[inline(always)]
    pub(super) fn halve(&self, a: i64, shift: u32) -> i64 {
        (a + (a >> 63 & ((1 << shift) - 1))) >> shift
    }

    #[inline(always)]
    pub(super) fn low_bits(&self, a: i64, shift: u32) -> i64 {
        a - (self.halve(a, shift) << shift)
    }

    #[inline(always)]
    pub(super) fn outer(&self, hops: u32, at: Slot) -> &AtomicI64 {
        let (owner, base) = self.process.enclosing(hops);
        owner.memory.word(base, at)
    }

    #[inline(always)]
    pub(super) fn item(&self, address: i64, length: i64, index: i64) -> Done<&AtomicI64> {
        self.touch(self.process, address.wrapping_add(index));
        self.checked(self.process.memory.item(address, length, index))
    }

    #[inline(always)]
    pub(super) fn outer_item(&self, hops: u32, at: Slot, index: i64) -> Done<&AtomicI64> {
        let (owner, base) = self.process.enclosing(hops);
        let address = owner.memory.get(base, at);
        let length = owner.memory.get(base, at + 1);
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
        self.touch_shared(SharedOperand { hops, var, index });
        shared::access(self.process, self.slice, SharedOperand { hops, var, index }, effect)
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
        self.access(hops, var, index, Effect::Signal)
    }

    #[inline(always)]
    pub(super) fn unread(&mut self, hops: u32, var: u32, seen: i64) -> Done {
        shared::undo(self.process, self.slice, hops, var, Undo::Read(seen))
    }

    #[inline(always)]
    pub(super) fn unwrite(&mut self, hops: u32, var: u32) -> Done {
        shared::undo(self.process, self.slice, hops, var, Undo::Write)
    }

    #[inline(always)]
    pub(super) fn unhold(&mut self, hops: u32, var: u32) -> Done {
        shared::undo(self.process, self.slice, hops, var, Undo::Lock)
    }

    #[inline(always)]
    pub(super) fn print(&mut self, text: u32) -> Done {
        self.touch_printed(text);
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
    #[inline(always)]
    pub(super) fn advise(&mut self, joined: bool, hops: u32) -> Done {
        advice::take_turn(self.process, self.slice, joined.then_some(hops))
    }

    #[inline(always)]
    pub(super) fn unadvise(&mut self, joined: bool, hops: u32) -> Done {
        advice::undo_turn(self.process, self.slice, joined.then_some(hops))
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

    #[inline(always)]
    pub(super) fn found(&self) -> i64 {
        self.process.found
    }

    #[inline(always)]
    pub(super) fn who(&self) -> i64 {
        self.process.id.0
    }

    #[inline(always)]
    pub(super) fn outside(&self, bits: i64) -> i64 {
        bits & !self.process.within
    }

    #[inline(always)]
    pub(super) fn flip(&mut self, bits: i64) {
        self.process.within ^= bits;
    }
}
