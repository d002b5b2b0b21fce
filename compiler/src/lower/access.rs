//! Reading and writing variables, and the operations on locks and semaphores.

use ebbvm_machine::bytecode::{GLOBAL, Instr, Piece, Slot, SourceLocation, Target, Value};

use super::advice::AdvisedAccess;
use super::assembler::Jumps;
use super::expression::Placement;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Expr, Lvalue, Operator, SyncOperation, VarId};

/// The three ways in which code reaches a variable. `hops` counts static links.
enum Addressing {
    /// The variable is in the current frame.
    Local { slot: Slot },
    /// It is in an enclosing frame, and no other process can be writing it.
    Outer { hops: u32, at: Slot },
    /// It is in an enclosing frame, and the access takes a turn.
    Shared { hops: u32, var: u32 },
}

impl Lowering<'_> {
    /// The number of static links from the current unit to the enclosing one at `level`.
    pub(super) fn hops_to(&self, level: u32) -> u32 {
        if level == 0 { GLOBAL } else { self.asm.level_of(self.asm.unit()) - level }
    }

    fn hops_to_owner(&self, variable: VarId) -> u32 {
        self.hops_to(self.asm.level_of(self.owners[variable]))
    }

    /// Whether the variable is shared, and the current code may run beside a writer of it.
    fn may_race(&self, variable: VarId) -> bool {
        self.concurrent && self.sharing.usage[variable].shared
    }

    fn addressing(&self, variable: VarId) -> Addressing {
        if self.owners[variable] == self.asm.unit() {
            Addressing::Local { slot: self.slot_of(variable) }
        } else if self.may_race(variable) && !self.asm.in_advice() {
            Addressing::Shared { hops: self.hops_to_owner(variable), var: variable as u32 }
        } else {
            Addressing::Outer { hops: self.hops_to_owner(variable), at: self.slot_of(variable) }
        }
    }

    /// If an access to the variable from here is a shared access, its number of static links.
    fn shared_hops(&self, variable: VarId) -> Option<u32> {
        match self.addressing(variable) {
            Addressing::Shared { hops, .. } => Some(hops),
            Addressing::Local { .. } | Addressing::Outer { .. } => None,
        }
    }

    pub(super) fn is_shared_access(&self, variable: VarId) -> bool {
        self.shared_hops(variable).is_some()
    }

    /// Makes an operand that has been released into one that has a slot and is not held.
    fn in_frame(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Const(_) => self.in_temporary(operand),
            Operand::Held(slot) => Operand::Scratch(slot),
            Operand::Variable(..) | Operand::Scratch(_) => operand,
        }
    }

    /// Evaluates the index of an lvalue, if it has one, and moves on to the access at `location`.
    fn index(&mut self, lvalue: &Lvalue, location: SourceLocation) -> Option<Operand> {
        let index = lvalue.index.as_ref().map(|index| self.released_value(index));
        self.asm.at(location);
        Some(self.in_frame(index?))
    }

    pub(super) fn load(&mut self, lvalue: &Lvalue, location: SourceLocation) -> Operand {
        let variable = lvalue.variable;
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
        let above_index = std::mem::replace(&mut self.asm.top, mark);
        let value = self.fetch(variable, index, lvalue.advice.is_none());
        let shared_hops = self.shared_hops(variable);
        if let Some(advice) = &lvalue.advice {
            let top = self.asm.top;
            self.asm.top = top.max(above_index);
            let access = AdvisedAccess { variable, shared_hops, index, value, old: None };
            self.advise_access(advice, access);
            self.asm.top = top;
        }
        // Advice that takes a turn has ended the step already.
        if shared_hops.is_some() && !self.takes_turn(lvalue.advice.as_deref()) {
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
            self.asm.names_outer(variable);
        }
        let name = self.name_of(variable);
        self.asm.about(name).last_use(last_use).emit(instr);
    }

    /// Ends the step of a shared access that gave a value. The value is held, since reading it
    /// again could give another.
    fn end_shared_read(&mut self, value: Operand) -> Operand {
        self.asm.settle();
        self.hold(value)
    }

    pub(super) fn assign(&mut self, target: &Lvalue, value: &Expr, location: SourceLocation) {
        let variable = target.variable;
        let shared_hops = self.shared_hops(variable);
        let index_and_value = target.index.as_deref().into_iter().chain([value]);
        let mut operands = self.values(index_and_value, Placement::Anywhere);
        let mut value = operands.pop().expect("there is a value");
        self.asm.at(location);
        let index = operands.pop().map(|index| self.in_frame(index));
        if target.advice.is_some() {
            value = self.in_frame(value);
        }
        // For `$old`, a plain store is preceded by a read. A shared one must stay a single access,
        // so there the machine is asked afterwards what it overwrote.
        let needs_old = target.advice.as_ref().is_some_and(|advice| advice.old.is_some());
        let mut old = None;
        if needs_old && shared_hops.is_none() {
            let found = self.fetch(variable, index, false);
            old = Some(self.in_temporary(found));
        }
        let instr = self.store_instruction(variable, index, value);
        self.emit_access(variable, self.is_used_up(value) && target.advice.is_none(), instr);
        if needs_old && shared_hops.is_some() {
            old = Some(self.computed(|d| Instr::Found { d }));
        }
        if let Some(advice) = &target.advice {
            self.advise_access(advice, AdvisedAccess { variable, shared_hops, index, value, old });
        }
    }

    fn store_instruction(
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

    pub(super) fn synchronise(
        &mut self,
        operation: SyncOperation,
        lvalue: &Lvalue,
        location: SourceLocation,
    ) {
        let index = self.index(lvalue, location);
        let hops = self.hops_to_owner(lvalue.variable);
        let var = lvalue.variable as u32;
        let i = index.map_or(0, |index| self.in_slot(index));
        let old = self.asm.slots(1);
        let name = self.name_of(lvalue.variable);
        self.asm.about(name).emit(match operation {
            SyncOperation::Lock => Instr::Lock { hops, var, i },
            SyncOperation::Unlock => Instr::Unlock { d: old, hops, var, i },
            SyncOperation::Wait => Instr::Wait { hops, var, i },
            SyncOperation::Signal => Instr::Signal { hops, var, i },
        });
        self.advise_sync(operation, lvalue, index, old);
        if operation == SyncOperation::Unlock {
            self.check_was_locked(name, index.is_some().then_some(i), old, location);
        }
    }

    /// Runs the advice on a lock or a semaphore, as on a write. The slot `old` is for the old
    /// value, which `unlock` has put there already.
    fn advise_sync(
        &mut self,
        operation: SyncOperation,
        lvalue: &Lvalue,
        index: Option<Operand>,
        old: Slot,
    ) {
        let Some(advice) = &lvalue.advice else { return };
        if operation != SyncOperation::Unlock {
            self.asm.emit(Instr::Found { d: old });
        }
        let value = self.computed(|d| match operation {
            SyncOperation::Unlock => Instr::Move { d, v: Value::Const(0) },
            SyncOperation::Wait => Instr::Sub { d: Target::Temp(d), a: old, b: Value::Const(1) },
            SyncOperation::Lock | SyncOperation::Signal => {
                Instr::Add { d: Target::Temp(d), a: old, b: Value::Const(1) }
            }
        });
        let variable = lvalue.variable;
        let shared_hops = self.shared_hops(variable);
        let old = Some(Operand::Scratch(old));
        self.advise_access(advice, AdvisedAccess { variable, shared_hops, index, value, old });
    }

    /// Fails if an `unlock` found 0. Unlocking a free lock changes nothing, so the failure can be
    /// a step of its own.
    fn check_was_locked(
        &mut self,
        name: &str,
        index: Option<Slot>,
        old: Slot,
        location: SourceLocation,
    ) {
        let mut held = Vec::new();
        if let Some(index) = index {
            held.push(self.hold(Operand::Scratch(index)));
        }
        let old = self.end_shared_read(Operand::Scratch(old));
        held.push(old);
        self.release(&held);
        let mut was_locked = Jumps::new();
        self.jump_if(old, Operator::Ne, Operand::Const(0), location, &mut was_locked);
        let words = |words: &str| Piece::Text(words.into());
        let mut message = vec![words("cannot unlock `"), words(name)];
        if let Some(index) = index {
            message.extend([words("["), Piece::Number(Value::Slot(index)), words("]")]);
        }
        message.push(words("`, which is not locked"));
        let text = self.asm.text(message);
        self.asm.emit(Instr::Fail { assertion: false, text });
        self.asm.label(was_locked);
    }
}
