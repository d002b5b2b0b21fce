//! Tagged words: cells, objects, arrays and methods.
//!
//! Undoing a store needs its pointer. A pointer in a variable is still there by then, and one in
//! scratch is logged by a `keep` right after the store.

use ebbvm_machine::bytecode::{
    Class, Extent, Instr, Lookup, Piece, Slot, SourceLocation, Target, Value,
};

use super::Lowering;
use super::expression::Operand;
use crate::ir::{Cell, Expr, ExprKind, Invoke, Operator};

impl Lowering<'_> {
    pub(super) fn classes(&mut self, extents: &[Extent]) {
        for class in &self.program.classes {
            let fields: Vec<u32> = class.fields.iter().map(|field| self.asm.name(field)).collect();
            let methods =
                class.methods.iter().map(|(selector, id)| (self.asm.name(selector), extents[*id]));
            let methods = Lookup::new(methods.collect());
            let offsets = Lookup::new(fields.iter().copied().zip(0..).collect());
            self.asm.bytecode.classes.push(Class {
                name: class.name.clone(),
                fields,
                offsets,
                methods,
            });
        }
    }

    fn slot(&mut self, expression: &Expr) -> Slot {
        let value = self.value(expression);
        self.in_slot(value)
    }

    pub(super) fn tagged_value(&mut self, expression: &Expr) -> Operand {
        let (d, location) = (self.asm.top, expression.location);
        let (instr, subject) = match &expression.kind {
            ExprKind::Get(cell) => (self.get(cell, d, false, location), cell.subject.as_ref()),
            // A load checks its word in the same instruction.
            ExprKind::Integer(inner, _)
                if let (ExprKind::Get(cell), None) = (&inner.kind, &self.escape) =>
            {
                (self.get(cell, d, true, location), cell.subject.as_ref())
            }
            ExprKind::Integer(inner, subject) => {
                let value = self.value(inner);
                let a = self.in_slot(value);
                self.escape_unless_integer(a, location);
                self.asm.at(location).about(subject).emit(Instr::Integer { a });
                return value;
            }
            ExprKind::PointerTo(cell) => match self.reach_cell(cell, location) {
                (a, Some(i)) => (Instr::Element { d, a, i }, cell.subject.as_ref()),
                (a, None) => (
                    Instr::Add {
                        d: Target::Temp(d),
                        a,
                        b: Value::Const(2 * i64::from(cell.offset)),
                    },
                    None,
                ),
            },
            ExprKind::PointerToVariable(variable) => {
                (Instr::Here { d, x: self.slot_of(*variable) }, None)
            }
            ExprKind::Member { object, name, optional, subject } => {
                let (o, name) = (self.slot(object), self.asm.name(name));
                let find = *optional || self.escape.is_some();
                self.finish(
                    if find {
                        Instr::FindMember { d, o, name }
                    } else {
                        Instr::Member { d, o, name }
                    },
                    d,
                    Some(subject),
                    location,
                );
                if !optional {
                    self.escape_if(
                        Operator::Eq,
                        (Operand::Scratch(d), Operand::Const(0)),
                        location,
                    );
                }
                return Operand::Scratch(d);
            }
            ExprKind::Length(array) => (Instr::Length { d, a: self.slot(array) }, None),
            ExprKind::New(class) => (Instr::New { d, class: *class as u32 }, None),
            ExprKind::NewArray { length, subject } => {
                (Instr::NewArray { d, length: self.slot(length) }, Some(subject))
            }
            ExprKind::Fail(message) => {
                self.escape_if(Operator::Eq, (Operand::Const(0), Operand::Const(0)), location);
                let text = self.asm.text(vec![Piece::Text(message.clone().into())]);
                (Instr::Fail { assertion: false, text }, None)
            }
            _ => unreachable!("the other expressions have no tags"),
        };
        self.finish(instr, d, subject, location);
        if matches!(instr, Instr::New { .. } | Instr::NewArray { .. }) {
            self.asm.emit(Instr::Keep { t: d });
        }
        Operand::Scratch(d)
    }

    /// Emits an instruction whose result in `d` replaces its operands.
    fn finish(
        &mut self,
        instr: Instr,
        d: Slot,
        subject: Option<&String>,
        location: SourceLocation,
    ) {
        self.asm.top = d;
        self.asm.slots(1);
        self.emit_about(instr, subject, location);
    }

    fn emit_about(&mut self, instr: Instr, subject: Option<&String>, location: SourceLocation) {
        if let Some(subject) = subject {
            self.asm.about(subject);
        }
        self.asm.at(location).emit(instr);
    }

    fn escape_unless_integer(&mut self, a: Slot, location: SourceLocation) {
        if self.escape.is_some() {
            let tag = self.asm.slots(1);
            self.asm.emit(Instr::And { d: Target::Temp(tag), a, b: Value::Const(1) });
            self.escape_if(Operator::Ne, (Operand::Scratch(tag), Operand::Const(0)), location);
            self.asm.top = tag;
        }
    }

    /// Evaluates a cell's base and index.
    fn reach_cell(&mut self, cell: &Cell, location: SourceLocation) -> (Slot, Option<Slot>) {
        let (a, index) = (self.slot(&cell.base), cell.index.as_ref().map(|index| self.slot(index)));
        if let (Some(i), Some(_)) = (index, &self.escape) {
            self.escape_unless_integer(i, location);
            let d = self.asm.slots(1);
            self.asm.emit(Instr::Length { d, a });
            self.escape_if(Operator::Lt, (Operand::Scratch(i), Operand::Const(0)), location);
            self.escape_if(Operator::Ge, (Operand::Scratch(i), Operand::Scratch(d)), location);
        }
        (a, index)
    }

    fn get(&mut self, cell: &Cell, d: Slot, integer: bool, location: SourceLocation) -> Instr {
        let offset = cell.offset;
        match (self.reach_cell(cell, location), integer) {
            ((p, None), false) => Instr::Deref { d, p, offset },
            ((p, None), true) => Instr::DerefInt { d, p, offset },
            ((a, Some(i)), false) => Instr::Item { d, a, i },
            ((a, Some(i)), true) => Instr::ItemInt { d, a, i },
        }
    }

    pub(super) fn put(&mut self, cell: &Cell, value: &Expr, location: SourceLocation) {
        let v = self.slot(value);
        let index = cell.index.as_ref().map(|index| self.slot(index));
        self.consume(&cell.base, cell.subject.as_ref(), location, |base| match index {
            Some(i) => Instr::PutItem { a: base, i, v },
            None => Instr::Put { p: base, offset: cell.offset, v },
        });
    }

    /// Emits an instruction whose inverse needs its operand too.
    pub(super) fn consume(
        &mut self,
        operand: &Expr,
        subject: Option<&String>,
        location: SourceLocation,
        instr: impl FnOnce(Slot) -> Instr,
    ) {
        let operand = self.value(operand);
        let t = self.in_slot(operand);
        self.emit_about(instr(t), subject, location);
        if !matches!(operand, Operand::Variable(variable, _) if !self.scratch[variable]) {
            self.asm.emit(Instr::Keep { t });
        }
    }

    /// Ends the holding of an argument. A method leaves it as it was, so if it came straight from
    /// the frame it needs no history.
    fn drop(&mut self, held: Operand, argument: &Expr) {
        let t = self.in_slot(held);
        let params = self.asm.bytecode.units[self.asm.unit() as usize].references.len() as Slot;
        self.asm.emit(match &argument.kind {
            ExprKind::PointerToVariable(variable) => {
                Instr::DropAddress { t, x: self.slot_of(*variable) }
            }
            ExprKind::Load(place) if self.slot_of(place.variable) < params => {
                Instr::Drop { t, v: self.slot_of(place.variable) }
            }
            _ => Instr::Keep { t },
        });
        self.asm.leave();
    }

    pub(super) fn invoke(&mut self, invoke: &Invoke, location: SourceLocation) {
        let offset = self.asm.top;
        let arguments = self.values(&invoke.arguments, true);
        let held: Vec<Operand> =
            arguments.into_iter().map(|argument| self.hold(argument)).collect();
        self.asm.at(location);
        if let Some(label) = &invoke.label {
            self.asm.open(label, Instr::Block {});
        }
        let (selector, site) = (self.asm.name(&invoke.selector), self.asm.pc());
        self.asm.about(&invoke.subject).emit(Instr::Invoke { offset, selector, site });
        self.asm.emit(Instr::Reinvoke { offset, selector, site });
        if let Some(label) = &invoke.label {
            self.asm.close(label, Instr::End {});
        }
        held.iter().zip(&invoke.arguments).rev().for_each(|(held, from)| self.drop(*held, from));
        if let Some((object, statements)) = &invoke.afterwards {
            self.name_slot(*object, offset, false);
            self.step(statements);
        }
    }
}
