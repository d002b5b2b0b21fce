//! The functions and primitives of the shared heap that `instructions.rules` declares.

use std::sync::atomic::Ordering::Relaxed;

use super::make::{self, Blueprint};
use super::operation::{Operation, UndoneOperation};
use super::{access, free};
use crate::bytecode::Bytecode;
use crate::interpreter::effect::Effect;
use crate::interpreter::effect::Undo;
use crate::interpreter::registers::Registers;
use crate::interpreter::slice::{Done, Slice};
use crate::interpreter::tracking::Tracking;
use crate::memory::{Fault, Part, Reference, is_narrow};
use crate::process::{HeapOperand, Process};

// The common instructions each get a function of their own, in which the tests on the part and the
// operation are decided, and which keeps the interpreter's loop small.

#[inline(never)]
fn load_field(process: &Process, object: i64, name: u32, bytecode: &Bytecode) -> Option<i64> {
    let cell = process.heap_cell(HeapOperand { object, part: Part::Field(name) }, bytecode);
    Some(cell.ok()?.value().load(Relaxed))
}

#[inline(never)]
fn load(process: &Process, operand: HeapOperand, bytecode: &Bytecode) -> Result<i64, Fault> {
    Ok(process.heap_cell(operand, bytecode)?.value().load(Relaxed))
}

#[inline(never)]
fn read_field(process: &mut Process, slice: &mut Slice, object: i64, name: u32) -> Done<i64> {
    let operand = HeapOperand { object, part: Part::Field(name) };
    access::access(process, slice, operand, Operation::Plain(Effect::Read))
}

#[inline(never)]
fn write_field(
    process: &mut Process,
    slice: &mut Slice,
    object: i64,
    name: u32,
    word: i64,
) -> Done<i64> {
    let operand = HeapOperand { object, part: Part::Field(name) };
    access::access(process, slice, operand, Operation::Plain(Effect::Write(word)))
}

#[inline(never)]
fn operate(
    process: &mut Process,
    slice: &mut Slice,
    operand: HeapOperand,
    operation: Operation,
) -> Done<i64> {
    access::access(process, slice, operand, operation)
}

#[inline(never)]
fn make_record(process: &mut Process, slice: &mut Slice, class: u32, values: u32) -> Done<i64> {
    make::make(process, slice, Blueprint::Record { class, values })
}

#[inline(never)]
fn make_other(process: &mut Process, slice: &mut Slice, blueprint: Blueprint) -> Done<i64> {
    make::make(process, slice, blueprint)
}

/// Checks of values.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    fn require(&self, holds: bool, fault: impl FnOnce() -> Fault) -> Done {
        if holds { Ok(()) } else { Err(self.halt(fault())) }
    }

    #[inline(always)]
    pub(crate) fn check_numeric(&self, word: i64) -> Done {
        self.require(Reference::of(word).is_none(), || Fault::WrongKind {
            word,
            wanted: "an integer",
        })
    }

    #[inline(always)]
    pub(crate) fn check_narrow(&self, word: i64) -> Done {
        self.require(is_narrow(word), || Fault::TooWide(word))
    }

    #[inline(always)]
    pub(crate) fn comparable(&self, word: i64) -> i64 {
        if is_narrow(word) { word } else { i64::MIN }
    }

    #[inline(always)]
    pub(crate) fn check_field(&self, object: i64, name: u32) -> Done {
        self.checked(Part::Field(name).of(object, self.world.bytecode).map(drop))
    }

    #[inline(always)]
    pub(crate) fn check_index(&self, index: i64, length: i64) -> Done {
        self.require((0..length).contains(&index), || Fault::Index { index, length })
    }

    #[inline(always)]
    pub(crate) fn check_room(&self, room: i64) -> Done {
        self.require(room >= 0, || Fault::Room(room))
    }
}

/// The life of an object.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(crate) fn make_record(&mut self, class: u32, values: u32) -> Done<i64> {
        make_record(self.process, self.slice, class, values)
    }

    #[inline(always)]
    pub(crate) fn make_array(&mut self, length: i64) -> Done<i64> {
        make_other(self.process, self.slice, Blueprint::Array { length })
    }

    #[inline(always)]
    pub(crate) fn make_channel(&mut self, room: i64) -> Done<i64> {
        make_other(self.process, self.slice, Blueprint::Channel { room })
    }

    #[inline(always)]
    pub(crate) fn unmake(&mut self) -> Done {
        make::unmake(self.process, self.slice)
    }

    #[inline(always)]
    pub(crate) fn dispose(&mut self, object: i64) -> Done {
        self.note_position();
        free::dispose(self.process, self.slice, object)
    }

    #[inline(always)]
    pub(crate) fn undispose(&mut self) -> Done {
        free::undispose(self.process, self.slice)
    }
}

/// Accesses.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    fn load_part(&self, object: i64, part: Part) -> Done<i64> {
        self.checked(load(self.process, HeapOperand { object, part }, self.world.bytecode))
    }

    #[inline(always)]
    pub(crate) fn load_field(&self, object: i64, name: u32) -> Done<i64> {
        match load_field(self.process, object, name, self.world.bytecode) {
            Some(word) => Ok(word),
            None => self.load_part(object, Part::Field(name)),
        }
    }

    #[inline(always)]
    pub(crate) fn load_element(&self, object: i64, index: i64) -> Done<i64> {
        self.load_part(object, Part::Element(index))
    }

    #[inline(always)]
    pub(crate) fn load_length(&self, object: i64) -> Done<i64> {
        self.load_part(object, Part::Length)
    }

    #[inline(always)]
    fn operate(&mut self, object: i64, part: Part, operation: Operation) -> Done<i64> {
        self.note_position_in_block();
        operate(self.process, self.slice, HeapOperand { object, part }, operation)
    }

    #[inline(always)]
    fn unoperate(&mut self, part: Part, operation: UndoneOperation) -> Done {
        access::undo(self.process, self.slice, part, operation)
    }

    #[inline(always)]
    fn unread_part(&mut self, part: Part, seen: i64) -> Done {
        self.unoperate(part, UndoneOperation::Plain(Undo::Read(seen)))
    }

    #[inline(always)]
    pub(crate) fn read_field(&mut self, object: i64, name: u32) -> Done<i64> {
        self.note_position_in_block();
        read_field(self.process, self.slice, object, name)
    }

    #[inline(always)]
    pub(crate) fn unread_field(&mut self, name: u32, seen: i64) -> Done {
        self.unread_part(Part::Field(name), seen)
    }

    #[inline(always)]
    pub(crate) fn write_field(&mut self, object: i64, name: u32, word: i64) -> Done<i64> {
        self.note_position_in_block();
        write_field(self.process, self.slice, object, name, word)
    }

    #[inline(always)]
    pub(crate) fn unwrite_field(&mut self, name: u32) -> Done {
        self.unoperate(Part::Field(name), UndoneOperation::Plain(Undo::Write))
    }

    #[inline(always)]
    pub(crate) fn read_element(&mut self, object: i64, index: i64) -> Done<i64> {
        self.operate(object, Part::Element(index), Operation::Plain(Effect::Read))
    }

    #[inline(always)]
    pub(crate) fn unread_element(&mut self, seen: i64) -> Done {
        self.unread_part(Part::Element(0), seen)
    }

    #[inline(always)]
    pub(crate) fn write_element(&mut self, object: i64, index: i64, word: i64) -> Done<i64> {
        self.operate(object, Part::Element(index), Operation::Plain(Effect::Write(word)))
    }

    #[inline(always)]
    pub(crate) fn unwrite_element(&mut self) -> Done {
        self.unoperate(Part::Element(0), UndoneOperation::Plain(Undo::Write))
    }

    #[inline(always)]
    pub(crate) fn read_length(&mut self, object: i64) -> Done<i64> {
        self.operate(object, Part::Length, Operation::Plain(Effect::Read))
    }

    #[inline(always)]
    pub(crate) fn unread_length(&mut self, seen: i64) -> Done {
        self.unread_part(Part::Length, seen)
    }

    #[inline(always)]
    pub(crate) fn pending(&mut self, object: i64) -> Done<i64> {
        self.operate(object, Part::Channel, Operation::Plain(Effect::Read))
    }

    #[inline(always)]
    pub(crate) fn unpending(&mut self, seen: i64) -> Done {
        self.unread_part(Part::Channel, seen)
    }

    #[inline(always)]
    pub(crate) fn send(&mut self, object: i64, word: i64) -> Done<i64> {
        self.operate(object, Part::Channel, Operation::Send(word))
    }

    #[inline(always)]
    pub(crate) fn unsend(&mut self) -> Done {
        self.unoperate(Part::Channel, UndoneOperation::Send)
    }

    #[inline(always)]
    pub(crate) fn handover(&mut self, object: i64) -> Done<i64> {
        self.operate(object, Part::Channel, Operation::Handover)
    }

    #[inline(always)]
    pub(crate) fn unhandover(&mut self) -> Done {
        self.unoperate(Part::Channel, UndoneOperation::Handover)
    }

    #[inline(always)]
    pub(crate) fn receive(&mut self, object: i64) -> Done<i64> {
        self.operate(object, Part::Channel, Operation::Receive)
    }

    #[inline(always)]
    pub(crate) fn unreceive(&mut self, word: i64) -> Done {
        self.unoperate(Part::Channel, UndoneOperation::Receive(word))
    }
}
