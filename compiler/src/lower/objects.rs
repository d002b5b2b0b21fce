//! Lowering what uses tagged words: cells, objects, their arrays and methods.
//!
//! Undoing a store needs its pointer. A pointer in a variable is still there by then, and one in
//! scratch is logged by a `keep` right after the store.

use ebbvm_machine::bytecode::{
    Class, Extent, Instr, Lookup, Piece, Slot, SourceLocation, Target, Value,
};

use super::expression::Placement;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Cell, Expr, ExprKind, Invoke, Operator};

const ZERO: Operand = Operand::Const(0);

impl Lowering<'_> {
    /// Fills in the table of classes, once the extents of all routines are known.
    pub(super) fn classes(&mut self, extents: &[Extent]) {
        for class in &self.program.classes {
            let fields: Vec<u32> = class.fields.iter().map(|field| self.asm.name(field)).collect();
            let methods =
                class.methods.iter().map(|(selector, id)| (self.asm.name(selector), extents[*id]));
            let methods = Lookup::new(methods.collect());
            let offsets = Lookup::new(fields.iter().copied().zip(0..).collect());
            let name = class.name.clone();
            self.asm.bytecode.classes.push(Class {
                name,
                predefined: class.predefined,
                fields,
                offsets,
                methods,
            });
        }
    }

    fn value_in_slot(&mut self, expression: &Expr) -> Slot {
        let value = self.value(expression);
        self.in_slot(value)
    }

    pub(super) fn tagged_value(&mut self, expression: &Expr) -> Operand {
        let location = expression.location;
        // The result takes the first free slot, in place of the temporaries of its operands.
        let d = self.asm.top;
        match &expression.kind {
            ExprKind::Get(cell) => {
                let instr = match self.base_and_index(cell, location) {
                    (p, None) => Instr::Deref { d, p, offset: cell.offset },
                    (a, Some(i)) => Instr::Item { d, a, i },
                };
                self.emit_result(instr, d, cell.subject.as_deref(), location);
            }
            // One instruction both loads a word and checks it.
            ExprKind::Integer { word, .. }
                if self.escape.is_none()
                    && let ExprKind::Get(cell) = &word.kind =>
            {
                let instr = match self.base_and_index(cell, location) {
                    (p, None) => Instr::DerefInt { d, p, offset: cell.offset },
                    (a, Some(i)) => Instr::ItemInt { d, a, i },
                };
                self.emit_result(instr, d, cell.subject.as_deref(), location);
            }
            ExprKind::Integer { word, subject } => {
                let value = self.value(word);
                let slot = self.in_slot(value);
                self.escape_unless_integer(slot, location);
                self.asm.at(location).about(subject).emit(Instr::Integer { a: slot });
                return value;
            }
            ExprKind::PointerTo(cell) => match self.base_and_index(cell, location) {
                (a, Some(i)) => {
                    self.emit_result(
                        Instr::Element { d, a, i },
                        d,
                        cell.subject.as_deref(),
                        location,
                    );
                }
                (a, None) => {
                    // A pointer is shifted left by one, as an integer is.
                    let b = Value::Const(2 * i64::from(cell.offset));
                    self.emit_result(Instr::Add { d: Target::Temp(d), a, b }, d, None, location);
                }
            },
            ExprKind::PointerToVariable(variable) => {
                self.emit_result(Instr::Here { d, x: self.slot_of(*variable) }, d, None, location);
            }
            ExprKind::Member { object, name, optional, subject } => {
                let o = self.value_in_slot(object);
                let name = self.asm.name(name);
                let instr = if *optional || self.escape.is_some() {
                    Instr::FindMember { d, o, name }
                } else {
                    Instr::Member { d, o, name }
                };
                self.emit_result(instr, d, Some(subject), location);
                if !optional {
                    self.escape_if(Operand::Scratch(d), Operator::Eq, ZERO, location);
                }
            }
            ExprKind::Length(array) => {
                let a = self.value_in_slot(array);
                self.emit_result(Instr::Length { d, a }, d, None, location);
            }
            // Undoing an allocation needs the reference, so that is logged.
            ExprKind::New(class) => {
                self.emit_result(Instr::New { d, class: *class as u32 }, d, None, location);
                self.asm.emit(Instr::Keep { t: d });
            }
            ExprKind::NewArray { length, subject } => {
                let length = self.value_in_slot(length);
                self.emit_result(Instr::NewArray { d, length }, d, Some(subject), location);
                self.asm.emit(Instr::Keep { t: d });
            }
            ExprKind::Fail(message) => {
                // Inside an `Attempt`, this always escapes.
                self.escape_if(ZERO, Operator::Eq, ZERO, location);
                let text = self.asm.text(vec![Piece::Text(message.clone().into())]);
                self.emit_result(Instr::Fail { assertion: false, text }, d, None, location);
            }
            _ => unreachable!("the other expressions have no tags"),
        }
        Operand::Scratch(d)
    }

    /// Emits an instruction that writes the slot `result`, and frees the slots above that.
    fn emit_result(
        &mut self,
        instr: Instr,
        result: Slot,
        subject: Option<&str>,
        location: SourceLocation,
    ) {
        self.asm.top = result;
        self.asm.slots(1);
        self.emit_about(instr, subject, location);
    }

    fn emit_about(&mut self, instr: Instr, subject: Option<&str>, location: SourceLocation) {
        if let Some(subject) = subject {
            self.asm.about(subject);
        }
        self.asm.at(location).emit(instr);
    }

    fn escape_unless_integer(&mut self, word: Slot, location: SourceLocation) {
        if self.escape.is_some() {
            let tag = self.asm.slots(1);
            self.asm.emit(Instr::And { d: Target::Temp(tag), a: word, b: Value::Const(1) });
            self.escape_if(Operand::Scratch(tag), Operator::Ne, ZERO, location);
            self.asm.top = tag;
        }
    }

    /// Evaluates a cell's base and its index. Inside an `Attempt`, a bad index escapes.
    fn base_and_index(&mut self, cell: &Cell, location: SourceLocation) -> (Slot, Option<Slot>) {
        let base = self.value_in_slot(&cell.base);
        let index = cell.index.as_ref().map(|index| self.value_in_slot(index));
        if self.escape.is_some()
            && let Some(index) = index
        {
            self.escape_unless_integer(index, location);
            let length = self.computed(|d| Instr::Length { d, a: base });
            self.escape_if(Operand::Scratch(index), Operator::Lt, ZERO, location);
            self.escape_if(Operand::Scratch(index), Operator::Ge, length, location);
        }
        (base, index)
    }

    pub(super) fn put(&mut self, cell: &Cell, value: &Expr, location: SourceLocation) {
        let v = self.value_in_slot(value);
        let index = cell.index.as_ref().map(|index| self.value_in_slot(index));
        self.emit_keeping(&cell.base, cell.subject.as_deref(), location, |base| match index {
            Some(i) => Instr::PutItem { a: base, i, v },
            None => Instr::Put { p: base, offset: cell.offset, v },
        });
    }

    /// Emits an instruction whose inverse needs its operand too, and logs that if it is scratch.
    pub(super) fn emit_keeping(
        &mut self,
        operand: &Expr,
        subject: Option<&str>,
        location: SourceLocation,
        instr: impl FnOnce(Slot) -> Instr,
    ) {
        let operand = self.value(operand);
        let slot = self.in_slot(operand);
        self.emit_about(instr(slot), subject, location);
        let lasts =
            matches!(operand, Operand::Variable(variable, _) if !self.names_scratch[variable]);
        if !lasts {
            self.asm.emit(Instr::Keep { t: slot });
        }
    }

    pub(super) fn invoke(&mut self, invoke: &Invoke, location: SourceLocation) {
        let offset = self.asm.top;
        let mut arguments = self.values(&invoke.arguments, Placement::Consecutive);
        for argument in &mut arguments {
            *argument = self.hold(*argument);
        }
        self.asm.at(location);
        if let Some(label) = &invoke.label {
            self.asm.open(label, Instr::Block {});
        }
        let selector = self.asm.name(&invoke.selector);
        let site = self.asm.pc();
        self.asm.about(&invoke.subject).emit(Instr::Invoke { offset, selector, site });
        self.asm.emit(Instr::Reinvoke { offset, selector, site });
        if let Some(label) = &invoke.label {
            self.asm.close(label, Instr::End {});
        }
        for (held, argument) in arguments.into_iter().zip(&invoke.arguments).rev() {
            self.release_argument(held, argument);
        }
        if let Some(receiver) = invoke.receiver {
            self.name_scratch(receiver, offset);
            self.in_one_step(&invoke.afterwards);
        }
    }

    /// Ends the holding of an argument. A method leaves it as it was, so if it came straight from
    /// the frame it needs no history.
    fn release_argument(&mut self, held: Operand, argument: &Expr) {
        let t = self.in_slot(held);
        let params = self.asm.bytecode.units[self.asm.unit() as usize].references.len() as Slot;
        self.asm.emit(match &argument.kind {
            ExprKind::PointerToVariable(variable) => {
                Instr::DropAddress { t, x: self.slot_of(*variable) }
            }
            ExprKind::Load(lvalue) if self.slot_of(lvalue.variable) < params => {
                Instr::Drop { t, v: self.slot_of(lvalue.variable) }
            }
            _ => Instr::Keep { t },
        });
        self.asm.leave();
    }
}
