//! Lowering what makes, measures and frees the objects on the shared heap, and channels.

use ebbvm_machine::Reference;
use ebbvm_machine::bytecode::{Bytecode, Class, Instr, Slot, SourceLocation};

use super::assembler::Jumps;
use super::expression::Placement;
use super::index::Shape;
use super::kinds::Kind;
use super::lowering::Lowering;
use super::operand::Operand;
use super::route::Route;
use crate::ir::{Expr, HeapOperation, Lvalue, Operator, Program};

/// The word that refers to the first record of a program's last class.
fn first_of_last_class(program: &Program) -> i64 {
    let mut classes = vec![Class::default(); program.classes.len()];
    classes.last_mut().expect("there is a class of waiters").name = "last".into();
    let first = Reference::named("last", 1, &Bytecode { classes, ..Bytecode::default() });
    first.expect("the class has that name").word()
}

impl Lowering<'_> {
    /// Whether an access to the heap from here may be a shared access. None of advice's is.
    pub(super) fn shares_heap(&self) -> bool {
        self.concurrent && !self.asm.in_advice()
    }

    pub(super) fn heap_operation(
        &mut self,
        operation: HeapOperation,
        arguments: &[Expr],
        location: SourceLocation,
    ) -> Operand {
        let d = self.asm.top;
        let first = &arguments[0];
        let instr = match operation {
            HeapOperation::MakeRecord(class) => {
                let values = self.values(arguments, Placement::Consecutive);
                self.asm.at(location);
                for (operand, value) in values.into_iter().zip(arguments) {
                    self.require_narrow(operand, self.known(value));
                }
                Instr::Make { d, class: class as u32, values: d }
            }
            HeapOperation::MakeArray => Instr::MakeArray { d, length: self.size(first, location) },
            HeapOperation::MakeChannel => {
                Instr::MakeChannel { d, room: self.size(first, location) }
            }
            HeapOperation::Length => {
                let r = self.object(first, location);
                self.asm.top = d;
                return self.heap_length(r, &self.quote(first.location));
            }
            HeapOperation::Pending => Instr::ReadPending { d, r: self.object(first, location) },
            HeapOperation::Receive => Instr::Receive { d, r: self.object(first, location) },
            HeapOperation::IsWaiter => return self.is_waiter(first, location),
        };
        let subject = if operation.makes() { location } else { first.location };
        self.asm.about(&self.quote(subject));
        self.asm.top = d;
        let result = self.computed(|_| instr);
        if operation.makes() {
            return result;
        }
        let result = self.hold(result);
        if operation == HeapOperation::Receive {
            self.verify(0);
        }
        self.asm.settle();
        result
    }

    fn size(&mut self, size: &Expr, location: SourceLocation) -> Slot {
        let value = self.released_value(size);
        self.asm.at(location);
        self.require_integer(value, self.known(size));
        self.in_slot(value)
    }

    /// Evaluates what should be a reference.
    fn object(&mut self, object: &Expr, location: SourceLocation) -> Slot {
        let value = self.released_value(object);
        self.asm.at(location);
        self.require_narrow(value, self.known(object));
        self.in_slot(value)
    }

    /// References lie above the integers beside them, in the order of their classes. So one
    /// comparison tells a waiter from any other value.
    fn is_waiter(&mut self, value: &Expr, location: SourceLocation) -> Operand {
        let mark = self.asm.top;
        let word = self.released_value(value);
        if self.kinds.of_value(value) != Kind::Word {
            self.asm.top = mark;
            return Operand::Const(0);
        }
        let first_waiter =
            *self.first_waiter.get_or_insert_with(|| first_of_last_class(self.program));
        self.operate(word, Operator::Ge, Operand::Const(first_waiter), mark, location)
    }

    /// Reads the length of an array on the heap into the first free slot.
    pub(super) fn heap_length(&mut self, r: Slot, subject: &str) -> Operand {
        self.asm.about(subject);
        if self.shares_heap() {
            let length = self.computed(|d| Instr::ReadLength { d, r });
            return self.end_shared_read(length);
        }
        self.note_heap_load();
        self.computed(|d| Instr::LoadLength { d, r })
    }

    /// Evaluates `len` of a place.
    pub(super) fn dimension(&mut self, array: &Lvalue, location: SourceLocation) -> Operand {
        let mut route = self.route(array, &[], false, location);
        let subscripts = array.subscripts.len();
        if !self.kinds.ranks.may_hold_heap_array(array) {
            self.release(&route.operands);
            return self.declared_length(&route, route.mark);
        }
        let known = self.known_container(&route, array.location.end);
        let subject = self.quote(array.location);
        let length_of = |lowering: &mut Self, reference: Operand, d: Slot| {
            lowering.release(&[reference]);
            lowering.require_narrow(reference, known);
            let r = lowering.in_slot(reference);
            lowering.asm.top = d;
            lowering.heap_length(r, &subject)
        };
        let own = self.kinds.ranks.own(array.variable, subscripts + 1);
        if !array.fields.is_empty() || own.most <= subscripts {
            let reference = self.read_last(&route, None);
            return length_of(self, reference, route.mark);
        }
        self.hold_route(&mut route);
        let d = self.asm.top;
        let mut is_declared = Jumps::new();
        self.jump_if_rank(&route, Operator::Gt, &mut is_declared);
        let reference = self.read_keeping(&mut route, None);
        let length = length_of(self, reference, d);
        self.release(&[length]);
        let mut done = Jumps::new();
        self.asm.jump(&mut done);
        self.asm.label(is_declared);
        self.asm.top = d;
        let length = self.declared_length(&route, d);
        self.asm.label(done);
        self.release(&route.operands);
        self.asm.top = route.mark;
        self.computed(|d| Instr::Move { d, v: length.value() })
    }

    /// Puts the length of a declared array, or of a row of one, in the slot `result`.
    fn declared_length(&mut self, route: &Route, result: Slot) -> Operand {
        let variable = route.place.variable;
        self.asm.at(route.location);
        self.check_route(route);
        self.flat_index(variable, &route.subscripts(), Shape::Array);
        self.asm.top = result;
        self.length_at(variable, route.subscript_count() as u32)
    }

    pub(super) fn dispose(&mut self, object: &Expr, location: SourceLocation) {
        let r = self.object(object, location);
        self.asm.about(&self.quote(object.location)).emit(Instr::Dispose { r });
        self.verify(0);
    }

    pub(super) fn send(&mut self, channel: &Expr, value: &Expr, location: SourceLocation) {
        let operands = self.values([channel, value], Placement::Anywhere);
        self.asm.at(location);
        self.require_narrow(operands[0], self.known(channel));
        self.require_narrow(operands[1], self.known(value));
        let reference = self.in_frame(operands[0]);
        let r = self.in_slot(reference);
        let v = self.in_slot(operands[1]);
        let subject = self.quote(channel.location);
        self.asm.about(&subject);
        let has_no_room = self.computed(|d| Instr::Send { d, r, v });
        self.verify(0);
        // Nothing runs in this process before the handover, so a variable needs no copy.
        let reference =
            if let Operand::Scratch(_) = reference { self.hold(reference) } else { reference };
        let has_no_room = self.end_shared_read(has_no_room);
        self.release(&[reference, has_no_room]);
        let mut done = Jumps::new();
        self.jump_if(has_no_room, Operator::Eq, Operand::Const(0), location, &mut done);
        self.asm.about(&subject).emit(Instr::Handover { r });
        // A step ends with its shared access, and the label logs.
        self.asm.settle();
        self.asm.label(done);
    }
}
