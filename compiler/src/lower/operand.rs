//! Where values are while an expression is evaluated.
//!
//! A temporary is *scratch*: going backward nothing restores it, and going forward again
//! recomputes it. That fails across a *barrier*: a call, a choice or a shared read, where the
//! process can be stopped with the expression half evaluated. A temporary that is live there is
//! *held*: it is in scope like a variable, and a `keep` logs it just before it is used up.

use ebbvm_machine::bytecode::{Entered, Instr, Slot, Value};

use super::lowering::Lowering;
use crate::ir::{Expr, ExprKind, HeapOperation, Lvalue, VarId};

/// Where the value of an expression is.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Const(i64),
    Variable(VarId, Slot),
    Scratch(Slot),
    Held(Slot),
}

impl Operand {
    pub(super) fn value(self) -> Value {
        match self {
            Operand::Const(number) => Value::Const(number),
            Operand::Variable(_, slot) | Operand::Scratch(slot) | Operand::Held(slot) => {
                Value::Slot(slot)
            }
        }
    }
}

impl Lowering<'_> {
    /// Emits an instruction that puts a value in the first free slot.
    pub(super) fn computed(&mut self, instr: impl FnOnce(Slot) -> Instr) -> Operand {
        let slot = self.asm.slots(1);
        self.asm.emit(instr(slot));
        Operand::Scratch(slot)
    }

    /// Copies a constant or a variable into a new temporary.
    pub(super) fn in_temporary(&mut self, operand: Operand) -> Operand {
        let (Operand::Const(_) | Operand::Variable(..)) = operand else { return operand };
        self.computed(|d| Instr::Move { d, v: operand.value() })
    }

    /// The slot of an operand. A constant gets a new one.
    pub(super) fn in_slot(&mut self, operand: Operand) -> Slot {
        match operand.value() {
            Value::Slot(slot) => slot,
            Value::Const(_) => {
                let temporary = self.in_temporary(operand);
                self.in_slot(temporary)
            }
        }
    }

    /// Makes an operand that has been released into one that has a slot and is not held.
    pub(super) fn in_frame(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Const(_) => self.in_temporary(operand),
            Operand::Held(slot) => Operand::Scratch(slot),
            Operand::Variable(..) | Operand::Scratch(_) => operand,
        }
    }

    /// Whether reading an operand is the last use of any temporary that it is in. A variable that
    /// names a scratch slot may be read again.
    pub(super) fn is_used_up(&self, operand: Operand) -> bool {
        !matches!(operand, Operand::Variable(variable, _) if self.names_scratch[variable])
    }

    pub(super) fn has_barrier(&self, expression: &Expr) -> bool {
        // Outside advice, the expressions of ROOPL++ make no calls and share nothing.
        if !self.program.language.has_processes() && !self.asm.in_advice() {
            return false;
        }
        expression.any(&mut |part| match &part.kind {
            ExprKind::Call(_) | ExprKind::Choose(_) | ExprKind::ReadModifyWrite(_) => true,
            ExprKind::Heap(HeapOperation::Pending | HeapOperation::Receive, _) => true,
            ExprKind::Heap(HeapOperation::Length, _) => self.shares_heap(),
            ExprKind::Load(place) if !self.kinds.ranks.may_be_on_heap(place) => {
                self.is_shared_access(place.variable) || self.takes_turn(place.advice.as_deref())
            }
            ExprKind::Load(place) => self.has_barrier_on_heap(place),
            ExprKind::Reference(place) => {
                self.kinds.ranks.may_be_on_heap(place) && self.has_barrier_on_heap(place)
            }
            ExprKind::Dimension(place) => {
                self.kinds.ranks.may_hold_heap_array(place) && self.has_barrier_on_heap(place)
            }
            _ => false,
        })
    }

    /// Whether there may be a barrier on the way from a place's variable into the heap. Advice that
    /// takes a turn is only in code where that is so anyway.
    fn has_barrier_on_heap(&self, place: &Lvalue) -> bool {
        self.shares_heap() || self.is_shared_access(place.variable)
    }

    /// Makes an operand last across a barrier.
    pub(super) fn hold(&mut self, operand: Operand) -> Operand {
        let operand = match operand {
            // A later operand may assign the variable before its old value is used.
            Operand::Variable(variable, _)
                if self.sharing.usage[variable].may_change_in_expression() =>
            {
                self.in_temporary(operand)
            }
            _ => operand,
        };
        let Operand::Scratch(slot) = operand else { return operand };
        self.asm.enter(Entered::Held(slot));
        Operand::Held(slot)
    }

    /// Ends the holding of operands, given in the order they were made. Their values stay in
    /// their slots for the instructions that follow.
    pub(super) fn release(&mut self, operands: &[Operand]) {
        for operand in operands.iter().rev() {
            if let Operand::Held(slot) = *operand {
                self.asm.emit(Instr::Keep { t: slot });
                self.asm.leave();
            }
        }
    }
}
