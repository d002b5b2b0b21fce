//! Reading and writing variables.

use ebbvm_machine::bytecode::{GLOBAL, Instr, Slot, SourceLocation, Target};

use super::advice::AdvisedAccess;
use super::expression::Placement;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Advice, Expr, Lvalue, Update, VarId};

/// The three ways in which code reaches a variable. `hops` counts static links.
enum Addressing {
    /// The variable is in the current frame.
    Local { slot: Slot },
    /// It is in an enclosing frame, and no other process can be writing it.
    Outer { hops: u32, at: Slot },
    /// It is in an enclosing frame, and the access takes a turn. Or it is a `ref` parameter, for
    /// which the machine decides that.
    Shared { hops: u32, var: u32 },
}

impl Lowering<'_> {
    /// The number of static links from the current unit to the enclosing one at `level`.
    pub(super) fn hops_to(&self, level: u32) -> u32 {
        if level == 0 { GLOBAL } else { self.asm.level_of(self.asm.unit()) - level }
    }

    pub(super) fn hops_to_owner(&self, variable: VarId) -> u32 {
        self.hops_to(self.asm.level_of(self.declaring_units[variable]))
    }

    /// Whether the variable may be shared, and the current code may run beside a writer of it.
    fn may_race(&self, variable: VarId) -> bool {
        let by_reference = self.program.variables[variable].by_reference;
        self.concurrent && (by_reference || self.sharing.usage[variable].shared)
    }

    fn addressing(&self, variable: VarId) -> Addressing {
        if self.program.variables[variable].by_reference {
            Addressing::Shared { hops: self.hops_to_owner(variable), var: variable as u32 }
        } else if self.declaring_units[variable] == self.asm.unit() {
            Addressing::Local { slot: self.slot_of(variable) }
        } else if self.may_race(variable) && !self.asm.in_advice() {
            Addressing::Shared { hops: self.hops_to_owner(variable), var: variable as u32 }
        } else {
            Addressing::Outer { hops: self.hops_to_owner(variable), at: self.slot_of(variable) }
        }
    }

    /// Whether an access to the variable from here may be a shared access. None of advice's is.
    pub(super) fn is_shared_access(&self, variable: VarId) -> bool {
        matches!(self.addressing(variable), Addressing::Shared { .. }) && !self.asm.in_advice()
    }

    pub(super) fn load(&mut self, lvalue: &Lvalue, location: SourceLocation) -> Operand {
        let mark = self.asm.top;
        let mut index = self.index(lvalue, location);
        if lvalue.advice.is_some()
            && let Some(original) = index
        {
            // The advice needs the index, whose slot the result may be about to take.
            self.asm.top = mark;
            self.asm.slots(1);
            index = Some(self.computed(|d| Instr::Move { d, v: original.value() }));
        }
        let advice = lvalue.advice.as_deref();
        self.read(lvalue.variable, index, advice, mark, advice.is_none())
    }

    /// Reads a location, and runs the advice on that. If the value needs a temporary, that is the
    /// slot `result`. With `last_use`, the index is not needed afterwards.
    fn read(
        &mut self,
        variable: VarId,
        index: Option<Operand>,
        advice: Option<&Advice>,
        result: Slot,
        last_use: bool,
    ) -> Operand {
        let above_index = std::mem::replace(&mut self.asm.top, result);
        let value = self.fetch(variable, index, last_use);
        if let Some(advice) = advice {
            let top = self.asm.top;
            self.asm.top = top.max(above_index);
            self.advise_access(
                advice,
                AdvisedAccess { variable, index, value, old: None, result: None },
            );
            self.asm.top = top;
        }
        // Advice that takes a turn has ended the step already.
        if self.is_shared_access(variable) && !self.takes_turn(advice) {
            return self.end_shared_read(value);
        }
        value
    }

    /// Reads a variable or an element into the first free slot, unless it is in the frame already.
    /// With `last_use`, the index is not needed afterwards.
    fn fetch(&mut self, variable: VarId, index: Option<Operand>, last_use: bool) -> Operand {
        let result = self.asm.top;
        let d = Target::Temp(result);
        let index = index.map(|index| self.in_slot(index));
        let instr = match (self.addressing(variable), index) {
            (Addressing::Local { slot }, None) => return Operand::Variable(variable, slot),
            (Addressing::Local { slot }, Some(i)) => {
                Instr::LoadItem { d, address: slot, length: slot + 1, i }
            }
            (Addressing::Outer { hops, at }, None) => Instr::LoadOuter { d, hops, at },
            (Addressing::Outer { hops, at }, Some(i)) => Instr::LoadOuterItem { d, hops, at, i },
            (Addressing::Shared { hops, var }, Some(i)) if self.asm.in_advice() => {
                Instr::Peek { d: result, hops, var, i }
            }
            (Addressing::Shared { hops, var }, i) => {
                Instr::Read { d: result, hops, var, i: i.unwrap_or(0) }
            }
        };
        if self.asm.in_advice() && self.may_race(variable) {
            self.asm.bytecode.variables[variable].observed = true;
        }
        self.emit_access(variable, last_use, instr);
        Operand::Scratch(self.asm.slots(1))
    }

    fn emit_access(&mut self, variable: VarId, last_use: bool, instr: Instr) {
        if let Addressing::Outer { .. } = self.addressing(variable) {
            self.asm.about_outer(variable);
        }
        let name = self.name_of(variable);
        self.asm.about(name).last_use(last_use).emit(instr);
    }

    /// Ends the step of a shared access that gave a value. The value is held, since reading it
    /// again could give another.
    pub(super) fn end_shared_read(&mut self, value: Operand) -> Operand {
        self.asm.settle();
        self.hold(value)
    }

    pub(super) fn assign(&mut self, target: &Lvalue, value: &Expr, location: SourceLocation) {
        let mut operands =
            self.values(target.subscripts.iter().chain([value]), Placement::Anywhere);
        let value = operands.pop().expect("there is a value");
        self.asm.at(location);
        let index = self.index_of(target.variable, &operands);
        self.write(target.variable, index, value, target.advice.as_deref());
    }

    pub(super) fn update(&mut self, update: &Update, location: SourceLocation) {
        let Update { target, read_advice, operator, value } = update;
        let variable = target.variable;
        let read_advice = read_advice.as_deref();
        let mut index = self.index(target, location);
        if self.is_shared_access(variable)
            || self.takes_turn(read_advice)
            || self.has_barrier(value)
        {
            index = index.map(|index| self.hold(index));
        }
        let mark = self.asm.top;
        let old = self.read(variable, index, read_advice, mark, false);
        let (old, change) = self.operands(old, value);
        self.release(index.as_slice());
        let new = self.operate(old, *operator, change, mark, location);
        let index = index.map(|index| self.in_frame(index));
        self.write(variable, index, new, target.advice.as_deref());
    }

    /// Writes a released value to a location, and runs the advice on that.
    pub(super) fn write(
        &mut self,
        variable: VarId,
        index: Option<Operand>,
        mut value: Operand,
        advice: Option<&Advice>,
    ) {
        if advice.is_some() {
            value = self.in_frame(value);
        }
        // For `$old`, a plain store is preceded by a read. A shared one must stay a single access,
        // so there the machine is asked afterwards what it overwrote.
        let needs_old = advice.is_some_and(|advice| advice.old.is_some());
        let is_shared = self.is_shared_access(variable);
        let mut old = None;
        if needs_old && !is_shared {
            let found = self.fetch(variable, index, false);
            old = Some(self.in_temporary(found));
        }
        let instr = self.store_instruction(variable, index, value);
        self.emit_access(variable, self.is_used_up(value) && advice.is_none(), instr);
        if needs_old && is_shared {
            old = Some(self.computed(|d| Instr::Found { d }));
        }
        if let Some(advice) = advice {
            self.advise_access(advice, AdvisedAccess { variable, index, value, old, result: None });
        }
    }

    pub(super) fn store_instruction(
        &mut self,
        variable: VarId,
        index: Option<Operand>,
        value: Operand,
    ) -> Instr {
        let index = index.map(|index| self.in_slot(index));
        match (self.addressing(variable), index) {
            (Addressing::Local { slot }, None) => Instr::Store { x: slot, v: value.value() },
            (Addressing::Local { slot }, Some(i)) => {
                Instr::StoreItem { address: slot, length: slot + 1, i, v: self.in_slot(value) }
            }
            (Addressing::Outer { hops, at }, None) => {
                Instr::StoreOuter { hops, at, v: self.in_slot(value) }
            }
            (Addressing::Outer { hops, at }, Some(i)) => {
                Instr::StoreOuterItem { hops, at, i, v: self.in_slot(value) }
            }
            (Addressing::Shared { hops, var }, i) => {
                Instr::Write { hops, var, i: i.unwrap_or(0), v: self.in_slot(value) }
            }
        }
    }
}
