//! Lowering advice: the code of probes, at their join points.
//!
//! Advice reads the program's variables with plain loads, and its ticks are not counted, so the
//! program runs and replays as it would alone. Inside a `par`, advice that is recorded with the
//! run takes a turn, which makes it a barrier like a shared read.

use ebbvm_machine::bytecode::{Instr, Slot, SourceLocation};

use super::assembler::Jumps;
use super::location::{Address, Location};
use super::lowering::{Lowering, PendingRoutine};
use super::operand::Operand;
use crate::ir::{Advice, Operator, ProbeOrigin, ProbeState, VarId};

/// An access that has just been made. None of its operands is a constant.
pub(super) struct AdvisedAccess {
    pub(super) value: Operand,
    pub(super) old: Option<Operand>,
    /// What a read-modify-write gives.
    pub(super) result: Option<Operand>,
}

/// The origin of the code around all parts of some advice. It is late only if all of them are.
fn framing_origin(advice: &Advice) -> ProbeOrigin {
    let last = advice.parts.last().expect("advice has a part");
    ProbeOrigin { has_ticks: false, ..last.origin }
}

impl Lowering<'_> {
    pub(super) fn takes_turn(&self, advice: Option<&Advice>) -> bool {
        self.concurrent
            && advice.is_some_and(|advice| advice.parts.iter().any(|part| !part.origin.late))
    }

    /// Runs `job`, whose code is a probe's.
    fn as_advice(&mut self, origin: ProbeOrigin, job: impl FnOnce(&mut Self)) {
        let statement = self.asm.begin_advice(origin);
        if origin.has_ticks {
            self.asm.emit(Instr::Unmeter {});
            self.asm.set_unmetered(true);
        }
        job(self);
        if origin.has_ticks {
            self.asm.emit(Instr::Meter {});
            self.asm.set_unmetered(false);
        }
        self.asm.end_advice(statement);
    }

    /// Lowers advice. If it takes a turn, no scratch may be in use. `shared` is the variable if
    /// the advice is on a shared access, whose transition it then joins.
    pub(super) fn advise(&mut self, advice: &Advice, shared: Option<VarId>) {
        let takes_turn = self.takes_turn(Some(advice));
        let mark = self.asm.top;
        self.asm.bytecode.serial |= self.concurrent;
        self.asm.bytecode.total_order |= takes_turn;
        let mut skip = Jumps::new();
        self.skip_in_invariant(advice, &mut skip);
        if takes_turn {
            let hops = shared.map_or(0, |variable| self.hops_to_owner(variable));
            let var = shared.unwrap_or(0) as u32;
            self.asm.emit(Instr::Advise { joined: shared.is_some(), hops, var });
        }
        for part in &advice.parts {
            self.as_advice(part.origin, |lowering| lowering.statements(&part.body));
            self.asm.top = mark;
        }
        if takes_turn {
            self.asm.emit(Instr::Advised {});
            self.asm.settle();
        }
        if !skip.is_empty() {
            self.as_advice(framing_origin(advice), |lowering| lowering.asm.label(skip));
        }
    }

    /// Jumps to `label` if a test of the invariants has called the routine that the advice is in.
    fn skip_in_invariant(&mut self, advice: &Advice, label: &mut Jumps) {
        if !self.in_invariant {
            return;
        }
        let mark = self.asm.top;
        let bits = self.testing_bit;
        self.as_advice(framing_origin(advice), |lowering| {
            let outside = lowering.computed(|d| Instr::Outside { d, bits });
            lowering.jump_if(
                outside,
                Operator::Eq,
                Operand::Const(0),
                SourceLocation::default(),
                label,
            );
        });
        self.asm.top = mark;
    }

    /// Lowers the advice on an access. Its operands are still in their slots afterwards.
    pub(super) fn advise_access(
        &mut self,
        advice: &Advice,
        location: &Location,
        access: AdvisedAccess,
    ) {
        let (variable, index) = match location.address {
            Address::Variable { variable, index } => (Some(variable), index),
            Address::Field { .. } | Address::Element { .. } => (None, None),
        };
        let shared = variable.filter(|variable| self.is_shared_access(*variable));
        if let Some(variable) = shared {
            self.asm.bytecode.variables[variable].observed = true;
        }
        let takes_turn = self.takes_turn(Some(advice));
        let subscripts = self.subscripts_at(location, advice.subscripts.len());
        let mut named_operands = vec![
            (advice.index, index),
            (advice.value, Some(access.value)),
            (advice.old, access.old),
            (advice.result, access.result),
        ];
        for (variable, subscript) in advice.subscripts.iter().zip(subscripts) {
            named_operands.push((Some(*variable), Some(subscript)));
        }
        let mut held = Vec::new();
        for (variable, operand) in named_operands {
            let Some(operand) = operand else { continue };
            if let Some(variable) = variable {
                let slot = self.in_slot(operand);
                self.name_scratch(variable, slot);
            }
            // The index of an array with one dimension is also its subscript.
            let is_held = held.iter().any(|other: &Operand| other.value() == operand.value());
            if takes_turn && matches!(operand, Operand::Scratch(_)) && !is_held {
                held.push(self.hold(operand));
            }
        }
        self.advise(advice, shared);
        self.release(&held);
    }

    /// Sets a routine's `within` bits in the process's word of them. Gives the held slot with the
    /// bits that were not set before, since only those must be cleared when the routine ends.
    pub(super) fn enter_within(&mut self, bits: i64) -> Slot {
        let new_bits = self.computed(|d| Instr::Outside { d, bits });
        let new_bits = self.hold(new_bits);
        let slot = self.in_slot(new_bits);
        self.asm.emit(Instr::Flip { bits: slot });
        slot
    }

    pub(super) fn leave_within(&mut self, new_bits: Slot) {
        self.asm.emit(Instr::Flip { bits: new_bits });
        self.release(&[Operand::Held(new_bits)]);
    }

    pub(super) fn probe_state(&mut self, state: &ProbeState) {
        for &routine in &state.routines {
            self.pending.push_back(PendingRoutine { routine, enclosing_unit: 0 });
        }
        for (origin, declaration) in &state.declarations {
            self.as_advice(*origin, |lowering| lowering.declare(declaration));
        }
        self.statements(&state.body);
        for (origin, declaration) in state.declarations.iter().rev() {
            let origin = ProbeOrigin { has_ticks: false, ..*origin };
            self.as_advice(origin, |lowering| lowering.free_probe_variable(declaration.variable));
        }
    }

    fn free_probe_variable(&mut self, variable: VarId) {
        if self.program.language.has_objects() && self.program.variables[variable].is_array() {
            // Objects may lie above the array, so it stays on the heap as they do.
            self.keep_slots(variable);
        } else {
            self.free(variable);
        }
    }
}
