//! Lowering the operations that are one step on any variable, shared or not: those on locks and
//! semaphores, and the read-modify-writes. A choice ends a step in the same way.

use ebbvm_machine::bytecode::{Instr, Piece, Slot, SourceLocation, Target, Value};

use super::advice::AdvisedAccess;
use super::assembler::Jumps;
use super::expression::Placement;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Expr, Lvalue, Modification, Operator, ReadModifyWrite, SyncOperation};

impl Lowering<'_> {
    pub(super) fn choose(&mut self, bounds: &[Expr], location: SourceLocation) -> Operand {
        let mark = self.asm.top;
        let bounds = self.values(bounds, Placement::Anywhere);
        self.asm.at(location);
        let low = self.in_slot(bounds[0]);
        let high = self.in_slot(bounds[1]);
        self.asm.top = mark;
        self.asm.about("choose");
        let choice = self.computed(|d| Instr::Choose { d, low, high });
        self.end_shared_read(choice)
    }

    pub(super) fn read_modify_write(
        &mut self,
        access: &ReadModifyWrite,
        location: SourceLocation,
    ) -> Operand {
        let ReadModifyWrite { operation, target, operands } = access;
        let variable = target.variable;
        let advice = target.advice.as_deref();
        let d = self.asm.top;
        let values = self.values(target.subscripts.iter().chain(operands), Placement::Anywhere);
        let (subscripts, operands) = values.split_at(target.subscripts.len());
        self.asm.at(location);
        // The result goes to `d`, which nothing from here on may take.
        self.asm.slots(1);
        let mut index = self.index_of(variable, subscripts);
        if advice.is_some() {
            index = index.map(|index| self.computed(|d| Instr::Move { d, v: index.value() }));
        }
        let i = index.map_or(0, |index| self.in_slot(index));
        let operands: Vec<Slot> = operands.iter().map(|operand| self.in_slot(*operand)).collect();
        let hops = self.hops_to_owner(variable);
        let var = variable as u32;
        let name = self.name_of(variable);
        self.asm.about(name).emit(match operation {
            Modification::Cas => Instr::Cas { d, hops, var, i, old: operands[0], new: operands[1] },
            Modification::Exchange => Instr::Exchange { d, hops, var, i, v: operands[0] },
            Modification::FetchAdd => Instr::FetchAdd { d, hops, var, i, v: operands[0] },
            Modification::TryLock => Instr::TryLock { d, hops, var, i },
        });
        let result = Operand::Scratch(d);
        if let Some(advice) = advice {
            let old = Some(self.computed(|d| Instr::Found { d }));
            let value = self.computed(|d| Instr::Left { d });
            self.advise_access(
                advice,
                AdvisedAccess { variable, index, value, old, result: Some(result) },
            );
        }
        self.asm.top = d + 1;
        // Advice that takes a turn has ended the step already.
        if self.takes_turn(advice) { result } else { self.end_shared_read(result) }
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
            self.check_was_locked(lvalue, index.is_some().then_some(i), old, location);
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
        let old = Some(Operand::Scratch(old));
        self.advise_access(advice, AdvisedAccess { variable, index, value, old, result: None });
    }

    /// Fails if an `unlock` found 0. Unlocking a free lock changes nothing, so the failure can be
    /// a step of its own.
    fn check_was_locked(
        &mut self,
        lvalue: &Lvalue,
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
        let mut message = vec![words("cannot unlock `"), words(self.name_of(lvalue.variable))];
        let index = index.map(Operand::Scratch);
        for subscript in self.subscripts_of(lvalue.variable, index, lvalue.subscripts.len()) {
            message.extend([words("["), Piece::Number(subscript.value()), words("]")]);
        }
        message.push(words("`, which is not locked"));
        let text = self.asm.text(message);
        self.asm.emit(Instr::Fail { assertion: false, text });
        self.asm.label(was_locked);
    }
}
