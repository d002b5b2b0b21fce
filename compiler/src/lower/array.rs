//! Making arrays, and giving their elements their first values.

use ebbvm_machine::bytecode::{Entered, Instr, Slot, Value};

use super::assembler::Jumps;
use super::expression::Placement;
use super::kinds::Kind;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Declaration, ExprKind, FirstValue, Initialiser, Operator};

impl Lowering<'_> {
    pub(super) fn declare_array(&mut self, declaration: &Declaration, slot: Slot) {
        let variable = declaration.variable;
        let var = variable as u32;
        let name = self.name_of(variable);
        let location = self.program.variables[variable].location;
        let mark = self.asm.top;
        let instr = if let [length] = &declaration.lengths[..] {
            let length = self.released_value(length);
            self.asm.at(location);
            self.require_integers(&[length], &declaration.lengths);
            Instr::AllocArray { var, length: self.in_slot(length) }
        } else {
            let lengths = self.values(&declaration.lengths, Placement::Consecutive);
            self.asm.at(location);
            self.require_integers(&lengths, &declaration.lengths);
            Instr::AllocGrid { var, lengths: mark }
        };
        self.asm.at(location).about(name).emit(instr);
        self.enter_scope(variable, slot);
        self.asm.top = mark;
        match &declaration.initialiser {
            Some(Initialiser::Repeated { label, element }) => {
                self.fill(declaration, label, element)
            }
            Some(Initialiser::Elements(elements)) => {
                for (index, element) in (0..).zip(elements) {
                    self.initialise(declaration, Operand::Const(index), element);
                }
            }
            Some(Initialiser::Scalar(_)) | None => {}
        }
        if declaration.outermost {
            self.asm.at(location).about(name).emit(Instr::Initial { var, v: Value::Const(0) });
        }
    }

    /// Evaluates `element` for each element of a new array, in a loop over the flat index.
    fn fill(&mut self, declaration: &Declaration, label: &str, element: &FirstValue) {
        let variable = declaration.variable;
        if declaration.outermost
            && let ExprKind::Number(number) = element.value.kind
            && (Kind::of_number(number) == Kind::Narrow
                || self.kinds.of_variable(variable) == Kind::Wide)
        {
            let name = self.name_of(variable);
            self.asm.about(name).emit(Instr::Fill { var: variable as u32, v: number });
            return;
        }
        let location = self.program.variables[variable].location;
        // As in a `for`, the counter and the two bounds take three slots in a row.
        let counter = self.asm.slots(1);
        let first = counter + 1;
        let last = counter + 2;
        let zero = self.in_temporary(Operand::Const(0));
        let length = Operand::Variable(variable, self.slot_of(variable) + 1);
        let last_index = self.derive(length, Operator::Sub, Operand::Const(1));
        let bounds = [zero, last_index].map(|bound| self.hold(bound));
        let mut is_empty = Jumps::new();
        self.jump_if(bounds[0], Operator::Gt, bounds[1], location, &mut is_empty);
        let count = |from| Instr::Count { counter, first, step: 1, from };
        let start = self.asm.about(label).emit(count(0));
        let name = self.asm.name(label);
        self.asm.enter(Entered::Counting { name, counter, step: 1 });
        self.asm.enter(Entered::Held(counter));
        self.initialise(declaration, Operand::Held(counter), element);
        let jump_back = self.asm.emit(Instr::Next { counter, last, step: 1, to: start + 1 });
        self.asm.bytecode.code[start as usize] = count(jump_back);
        self.asm.leave();
        self.asm.close(label, Instr::CountEnd { counter, last });
        self.asm.label(is_empty);
        self.release(&bounds);
    }

    /// Gives one element its first value, in a step of its own.
    fn initialise(&mut self, declaration: &Declaration, index: Operand, element: &FirstValue) {
        let variable = declaration.variable;
        let mark = self.asm.top;
        self.asm.settle();
        let value = self.released_value(&element.value);
        self.asm.at(self.program.variables[variable].location);
        self.require_fit_in(value, &element.value, variable);
        let index = Some(self.computed(|d| Instr::Move { d, v: index.value() }));
        if declaration.outermost {
            // This is part of the initial state. Without a subject, no tool shows it as a store.
            let instr = self.store_instruction(variable, index, value);
            self.asm.emit(instr);
        } else {
            self.write(&self.variable_location(variable, index), value, element.advice.as_deref());
        }
        self.asm.top = mark;
        self.asm.settle();
    }
}
