//! The primitives for tagged words: pointers, objects and arrays.

use std::sync::atomic::AtomicI64;

use super::registers::Registers;
use super::slice::{Done, Stop};
use super::tracking::Tracking;
use crate::bytecode::{Pc, Slot};
use crate::memory::{self, Fault, Heap, Shape};
use crate::process::{Process, World};

impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn integer(&self, word: i64) -> Done<i64> {
        self.checked(memory::integer(word))
    }

    #[inline(always)]
    pub(super) fn check(&self, word: i64) -> Done<i64> {
        self.checked(memory::integer(word))
    }

    #[inline(always)]
    pub(super) fn integer_at(&self, word: i64, index: i64) -> Done<i64> {
        self.checked(memory::integer(word).map_err(|_| Fault::ElementNotInteger { index, word }))
    }

    #[inline(always)]
    pub(super) fn address(&self, slot: Slot) -> i64 {
        memory::pointer(!i64::from(self.process.memory.base() + slot))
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
        let pc = self.note_position();
        new(self.process, Shape::object(class), pc, self.tracker.reborrow(), self.world)
    }

    #[inline(always)]
    pub(super) fn new_array(&mut self, length: i64) -> Done<i64> {
        let pc = self.note_position();
        new(self.process, Shape(!length), pc, self.tracker.reborrow(), self.world)
    }

    #[inline(always)]
    pub(super) fn unnew(&mut self, word: i64) -> Done {
        unnew(self.process, word, self.world)
    }

    #[inline(always)]
    pub(super) fn delete_object(&mut self, word: i64, class: u32) -> Done {
        delete(self.process, word, Some(class), self.tracker.reborrow(), self.world)
    }

    #[inline(always)]
    pub(super) fn delete_array(&mut self, word: i64) -> Done {
        delete(self.process, word, None, self.tracker.reborrow(), self.world)
    }

    #[inline(always)]
    pub(super) fn undelete(&mut self, word: i64) -> Done {
        undelete(self.process, word, self.world)
    }
}

fn heap<'a>(process: &'a mut Process, world: &'a World) -> Heap<'a> {
    Heap { memory: &mut process.memory, image: world.bytecode, budgets: &world.budgets }
}

#[inline(never)]
fn new(
    process: &mut Process,
    shape: Shape,
    pc: Pc,
    mut tracker: impl Tracking,
    world: &World,
) -> Done<i64> {
    if world.poll() {
        return Err(Stop::Halted);
    }
    let allocated = heap(process, world).allocate(shape, pc, |memory, words| {
        tracker.fit(memory);
        tracker.touch_all(memory, words);
    });
    let (reference, old_shape) = allocated.map_err(|fault| process.fail(fault))?;
    if world.mode.logs() {
        process.log.push_value(old_shape.0, world);
    }
    Ok(reference)
}

#[inline(never)]
fn unnew(process: &mut Process, reference: i64, world: &World) -> Done {
    heap(process, world).check_unused(reference).map_err(|fault| process.fail(fault))?;
    let old_shape = Shape(process.log.pop_value(world));
    heap(process, world).unallocate(reference, old_shape).map_err(|fault| process.fail(fault))
}

#[inline(never)]
fn delete(
    process: &mut Process,
    reference: i64,
    class: Option<u32>,
    tracker: impl Tracking,
    world: &World,
) -> Done {
    heap(process, world)
        .delete(reference, class, |memory, words| tracker.touch_all(memory, words))
        .map_err(|fault| process.fail(fault))
}

#[inline(never)]
fn undelete(process: &mut Process, reference: i64, world: &World) -> Done {
    heap(process, world).undelete(reference).map_err(|fault| process.fail(fault))
}
