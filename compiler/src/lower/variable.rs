//! Making and freeing variables.
//!
//! A scalar has a value word in its frame. After that it has a holder if it is a lock, and a
//! stamp if it is shared. An array has two slots, for its address and its length, and an array
//! of arrays has the length of each dimension after those. A `ref` parameter has three slots.

use ebbvm_machine::bytecode::{Entered, Instr, Slot, SourceLocation, Value};

use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Declaration, Expr, Initialiser, Stmt, VarId};

impl<'a> Lowering<'a> {
    pub(super) fn name_of(&self, variable: VarId) -> &'a str {
        &self.program.variables[variable].name
    }

    /// How a message names a variable. The alias of an expansion goes by the text of its argument.
    pub(super) fn subject_of(&self, variable: VarId) -> String {
        let declared = &self.program.variables[variable];
        if declared.by_reference && declared.name.is_empty() {
            return self.quote(declared.location);
        }
        declared.name.clone()
    }

    pub(super) fn slot_of(&self, variable: VarId) -> Slot {
        self.asm.bytecode.variables[variable].slot
    }

    /// How many slots a variable takes.
    pub(super) fn width_of(&self, variable: VarId) -> u32 {
        self.asm.bytecode.variables[variable].width()
    }

    /// Lets a variable stand for a slot whose value lasts, without showing it to a debugger.
    pub(super) fn name_slot(&mut self, variable: VarId, slot: Slot) {
        self.asm.bytecode.variables[variable].slot = slot;
        self.declaring_units[variable] = self.asm.unit();
        self.names_scratch[variable] = false;
    }

    /// Lets a variable stand for a scratch slot, for the rest of the step.
    pub(super) fn name_scratch(&mut self, variable: VarId, slot: Slot) {
        self.name_slot(variable, slot);
        self.names_scratch[variable] = true;
    }

    /// Brings a variable that lives at `slot` into scope.
    pub(super) fn enter_scope(&mut self, variable: VarId, slot: Slot) {
        self.name_slot(variable, slot);
        self.asm.enter(Entered::Variable(variable as u32));
    }

    /// Makes a scalar of the value that is already at `slot`.
    pub(super) fn bind(&mut self, variable: VarId, slot: Slot) {
        let name = self.name_of(variable);
        self.asm.about(name).emit(Instr::Param {});
        self.enter_scope(variable, slot);
        self.asm.about(name).emit(Instr::Bind { x: slot });
    }

    /// Makes a scalar at `slot`, and sets it to 0.
    pub(super) fn allocate(&mut self, variable: VarId, slot: Slot) {
        let instr = match self.width_of(variable) {
            1 => Instr::Alloc { x: slot },
            _ => Instr::AllocShared { var: variable as u32 },
        };
        let name = self.name_of(variable);
        self.asm.about(name).emit(instr);
        self.enter_scope(variable, slot);
    }

    pub(super) fn free(&mut self, variable: VarId) {
        if self.program.variables[variable].by_reference {
            return self.keep_slots(variable);
        }
        let instr = if self.program.variables[variable].is_array() {
            Instr::FreeArray { var: variable as u32 }
        } else if self.width_of(variable) == 1 {
            Instr::Free { x: self.slot_of(variable) }
        } else {
            Instr::FreeShared { var: variable as u32 }
        };
        self.asm.close(self.name_of(variable), instr);
    }

    /// Ends a variable by logging its slots, and leaves alone what they refer to.
    pub(super) fn keep_slots(&mut self, variable: VarId) {
        let first = self.slot_of(variable);
        for t in (first..first + self.width_of(variable)).rev() {
            self.asm.emit(Instr::Keep { t });
        }
        self.asm.leave();
    }

    pub(super) fn declare(&mut self, declaration: &Declaration) {
        let slot = self.asm.slots(self.width_of(declaration.variable));
        let mark = self.asm.top;
        if self.program.variables[declaration.variable].is_array() {
            self.declare_array(declaration, slot);
        } else {
            self.declare_scalar(declaration, slot);
        }
        self.asm.top = mark;
        self.asm.settle();
    }

    fn declare_scalar(&mut self, declaration: &Declaration, slot: Slot) {
        let variable = declaration.variable;
        let name = self.name_of(variable);
        let location = self.program.variables[variable].location;
        self.asm.at(location);
        self.allocate(variable, slot);
        let first = match &declaration.initialiser {
            Some(Initialiser::Scalar(first)) => Some(first),
            _ => None,
        };
        let value = first.map(|first| {
            let operand = self.released_value(&first.value);
            self.asm.at(location);
            self.require_fit_in(operand, &first.value, variable);
            operand.value()
        });
        if declaration.outermost {
            let v = value.unwrap_or(Value::Const(0));
            self.asm.about(name).emit(Instr::Initial { var: variable as u32, v });
        } else if let Some(v) = value {
            self.asm.about(name).last_use(true).emit(Instr::Store { x: slot, v });
            if let Some(advice) = first.and_then(|first| first.advice.as_ref()) {
                self.advise(advice, None);
            }
        }
    }

    /// Lowers a `Local`. A variable with no name is a held temporary.
    pub(super) fn local(
        &mut self,
        variables: &[(VarId, Expr)],
        body: &[Stmt],
        end: SourceLocation,
    ) {
        for (variable, value) in variables {
            let slot = self.value_in_next_slot(value);
            self.require_fit_in(Operand::Scratch(slot), value, *variable);
            if self.name_of(*variable).is_empty() {
                self.hold(Operand::Scratch(slot));
                self.name_slot(*variable, slot);
            } else {
                self.asm.at(self.program.variables[*variable].location);
                self.bind(*variable, slot);
            }
        }
        self.statements(body);
        self.asm.at(end);
        for &(variable, _) in variables.iter().rev() {
            if self.name_of(variable).is_empty() {
                self.release(&[Operand::Held(self.slot_of(variable))]);
            } else {
                self.free(variable);
            }
        }
    }
}
