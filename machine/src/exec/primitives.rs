//! The fields, functions and primitives that `instructions.rules` declares, and the history that
//! its derived pushes go to. Most only pass their work on. All are inlined, so that the
//! machine's own fields can stay in registers.

use std::hint::black_box;
use std::sync::atomic::AtomicI64;

use super::machine::Machine;
use super::shared::{self, Effect, Undo};
use super::tracker::Sight;
use super::{Stop, advice, allocator, print, variables};
use crate::bytecode::{Extent, GLOBAL, Pc, Slot};
use crate::process::objects::{self, Shape};
use crate::process::{Fault, Shared};

type Done<T = ()> = Result<T, Stop>;

/// History.
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn push(&mut self, word: i64) {
        self.process.past.stack.push(word, self.world)
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> i64 {
        self.process.past.stack.pop(self.world)
    }

    #[inline(always)]
    pub(super) fn push_index(&mut self, index: i64) {
        self.process.past.keep_index(index, self.world)
    }

    #[inline(always)]
    pub(super) fn pop_index(&mut self) -> i64 {
        self.process.past.recall_index(self.world)
    }

    #[inline(always)]
    pub(super) fn push_way(&mut self, way: u32) {
        if way != 0 {
            self.process.past.keep(way.into(), self.world);
        }
    }

    #[inline(always)]
    pub(super) fn pop_way(&mut self) -> i64 {
        self.process.past.recall(self.world)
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
        self.process.past.enter_trail(word)
    }

    #[inline(always)]
    pub(super) fn unmark(&mut self, word: i64) {
        self.process.past.leave_trail(word)
    }

    #[inline(always)]
    pub(super) fn restored(&mut self, old: i64, new: i64) {
        self.process.past.restored = Some((old, new))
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
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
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
        self.process.memory.outer(hops, at)
    }

    #[inline(always)]
    pub(super) fn item(&self, address: i64, length: i64, index: i64) -> Done<&AtomicI64> {
        self.touch(&self.process.memory, address.wrapping_add(index));
        self.checked(self.process.memory.item(address, length, index))
    }

    #[inline(always)]
    pub(super) fn outer_item(&self, hops: u32, at: Slot, index: i64) -> Done<&AtomicI64> {
        let (memory, base) = self.process.memory.enclosing(hops);
        let (address, length) = (memory.get(base, at), memory.get(base, at + 1));
        self.touch(memory, address.wrapping_add(index));
        self.checked(memory.item(address, length, index))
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
        self.sight.get_mut().into_iter().for_each(|tracker| tracker.fit(&self.process.memory));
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
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn access(&mut self, hops: u32, var: u32, index: i64, effect: Effect) -> Done<i64> {
        self.touch_shared(Shared { hops, var, index });
        shared::access(self.process, self.slice, Shared { hops, var, index }, effect)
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
        black_box(Stop::Fork)
    }

    #[inline(always)]
    pub(super) fn finish(&self) -> Stop {
        black_box(Stop::Finished)
    }
}

/// Probes.
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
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
        self.process.past.found
    }

    #[inline(always)]
    pub(super) fn who(&self) -> i64 {
        self.process.memory.tag.0
    }

    #[inline(always)]
    pub(super) fn outside(&self, bits: i64) -> i64 {
        bits & !self.process.memory.within
    }

    #[inline(always)]
    pub(super) fn flip(&mut self, bits: i64) {
        self.process.memory.within ^= bits;
    }
}

/// Calls. Those that leave a frame give the operation to go on with.
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn op_at(&self, pc: Pc) -> u32 {
        self.code.entry[pc as usize]
    }

    #[inline(always)]
    pub(super) fn leave(&mut self) -> u32 {
        let site = self.pop_frame();
        self.op_at(site + 2)
    }

    #[inline(always)]
    pub(super) fn unenter(&mut self) -> u32 {
        let site = self.pop_frame();
        self.op_at(site)
    }

    #[inline(always)]
    pub(super) fn method(&self, offset: Slot, selector: u32) -> Done<Extent> {
        let memory = &self.process.memory;
        self.touch_shape(memory.get(memory.base(), offset));
        self.checked(memory.method(
            memory.get(memory.base(), offset),
            selector,
            self.world.bytecode,
        ))
    }

    #[inline(always)]
    pub(super) fn invoke(&mut self, site: Pc, offset: Slot, selector: u32) -> Done<u32> {
        let method = self.method(offset, selector)?;
        self.fuel()?;
        self.enter(site, offset, method.size, GLOBAL)?;
        self.tick()?;
        self.refer(self.this(), 1);
        Ok(self.op_at(method.entry))
    }

    #[inline(always)]
    pub(super) fn uninvoke(&mut self) -> Done<u32> {
        self.tick()?;
        self.unrefer(self.this(), 1);
        Ok(self.unenter())
    }

    #[inline(always)]
    pub(super) fn leave_method(&mut self) -> u32 {
        self.unrefer(self.this(), 1);
        self.leave()
    }

    #[inline(always)]
    pub(super) fn reinvoke(&mut self, site: Pc, offset: Slot, selector: u32) -> Done<u32> {
        let method = self.method(offset, selector)?;
        self.enter(site, offset, method.size, GLOBAL)?;
        self.refer(self.this(), 1);
        Ok(self.op_at(method.exit))
    }
}

/// Tagged words.
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn integer(&self, word: i64) -> Done<i64> {
        self.checked(objects::integer(word))
    }

    #[inline(always)]
    pub(super) fn check(&self, word: i64) -> Done<i64> {
        self.checked(objects::integer(word))
    }

    #[inline(always)]
    pub(super) fn integer_at(&self, word: i64, index: i64) -> Done<i64> {
        self.checked(objects::integer(word).map_err(|_| Fault::ElementNotInteger { index, word }))
    }

    #[inline(always)]
    pub(super) fn address(&self, slot: Slot) -> i64 {
        objects::pointer(!i64::from(self.process.memory.base() + slot))
    }

    #[inline(always)]
    pub(super) fn cell(&self, pointer: i64, offset: u32) -> Done<&AtomicI64> {
        self.touch_object((pointer >> 1) + i64::from(offset));
        self.checked(self.process.memory.cell(pointer, offset))
    }

    #[inline(always)]
    pub(super) fn member(&self, object: i64, name: u32) -> Done<i64> {
        self.touch_shape(object);
        self.checked(self.process.memory.member(object, name, self.world.bytecode))
    }

    #[inline(always)]
    pub(super) fn find_member(&self, object: i64, name: u32) -> i64 {
        self.touch_shape(object);
        self.process.memory.member(object, name, self.world.bytecode).unwrap_or(0)
    }

    #[inline(always)]
    pub(super) fn length_of(&self, array: i64) -> i64 {
        self.touch_shape(array);
        self.process.memory.shape(array).length().unwrap_or(-1) << 1
    }

    #[inline(always)]
    pub(super) fn pointer_to(&self, array: i64, index: i64) -> Done<i64> {
        self.touch_shape(array);
        self.checked(self.process.memory.element(array, index))
    }

    #[inline(always)]
    pub(super) fn element(&self, array: i64, index: i64) -> Done<&AtomicI64> {
        self.cell(self.pointer_to(array, index)?, 0)
    }

    #[inline(always)]
    pub(super) fn refer(&self, word: i64, change: i64) {
        if word & 1 == 1 {
            self.touch_object((word >> 1) - 1);
        }
        self.process.memory.refer(word, change)
    }

    #[inline(always)]
    pub(super) fn unrefer(&self, word: i64, change: i64) {
        self.refer(word, -change)
    }

    #[inline(always)]
    pub(super) fn new_object(&mut self, class: u32) -> Done<i64> {
        let what = (Shape::object(class), self.note_position());
        allocator::new(self.process, what, self.sight.get_mut(), self.world)
    }

    #[inline(always)]
    pub(super) fn new_array(&mut self, length: i64) -> Done<i64> {
        let what = (Shape(!length), self.note_position());
        allocator::new(self.process, what, self.sight.get_mut(), self.world)
    }

    #[inline(always)]
    pub(super) fn unnew(&mut self, word: i64) -> Done {
        allocator::unnew(self.process, word, self.world)
    }

    #[inline(always)]
    pub(super) fn delete_object(&mut self, word: i64, class: u32) -> Done {
        allocator::delete(self.process, word, Some(class), self.sight.get(), self.world)
    }

    #[inline(always)]
    pub(super) fn delete_array(&mut self, word: i64) -> Done {
        allocator::delete(self.process, word, None, self.sight.get(), self.world)
    }

    #[inline(always)]
    pub(super) fn undelete(&mut self, word: i64) -> Done {
        allocator::undelete(self.process, word, self.world)
    }
}
