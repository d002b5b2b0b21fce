//! Advice: the code of probes, at their join points.
//!
//! It reads the program's variables with plain loads, and its ticks are not counted, so the
//! program runs and replays as it would alone. Inside a `par`, advice that is recorded with the
//! run takes a turn, which makes it a barrier like a shared read.

use ebbvm_machine::bytecode::{Instr, Slot};

use super::Lowering;
use super::expression::Operand;
use crate::ir::{Advice, Origin, ProbeState, VarId};
use crate::syntax;

/// An access that has just been made.
pub(super) struct Access {
    pub(super) variable: VarId,
    /// The static links to the variable, if the access is a shared one.
    pub(super) hops: Option<u32>,
    /// None of these is a constant.
    pub(super) index: Option<Operand>,
    pub(super) value: Operand,
    pub(super) old: Option<Operand>,
}

impl Lowering<'_> {
    pub(super) fn takes_turn(&self, advice: Option<&Advice>) -> bool {
        self.concurrent && advice.is_some_and(|it| it.parts.iter().any(|(origin, _)| !origin.late))
    }

    /// Runs `job`, whose code is a probe's.
    pub(super) fn as_advice(&mut self, origin: Origin, job: impl FnOnce(&mut Self)) {
        let (outside, unmetered) = (self.asm.begin_advice(origin), origin.ticks);
        if unmetered {
            self.asm.emit(Instr::Unmeter {});
            self.asm.unmetered(true);
        }
        syntax::with_room(self.program.advice_depth, || job(self));
        if unmetered {
            self.asm.emit(Instr::Meter {});
            self.asm.unmetered(false);
        }
        self.asm.end_advice(outside);
    }

    /// No scratch may be in use if it takes a turn. It goes with the shared access, if there is
    /// one, that is so many static links away.
    pub(super) fn advise(&mut self, advice: &Advice, access: Option<u32>) {
        let (takes_turn, mark) = (self.takes_turn(Some(advice)), self.asm.top);
        self.asm.bytecode.serial |= self.concurrent;
        self.asm.bytecode.total_order |= takes_turn;
        if takes_turn {
            self.asm.emit(Instr::Advise { joined: access.is_some(), hops: access.unwrap_or(0) });
        }
        for (origin, body) in &advice.parts {
            self.as_advice(*origin, |it| it.statements(body));
            self.asm.top = mark;
        }
        if takes_turn {
            self.asm.emit(Instr::Advised {});
            self.asm.settle();
        }
    }

    /// Runs the advice on an access. Its operands are still in their slots afterwards.
    pub(super) fn advise_access(&mut self, advice: &Advice, access: Access) {
        let Access { variable, hops, index, value, old } = access;
        self.asm.bytecode.variables[variable].observed |= hops.is_some();
        let takes_turn = self.takes_turn(Some(advice));
        let facts = [(advice.index, index), (advice.value, Some(value)), (advice.old, old)];
        let operands = facts.map(|(name, operand)| {
            let operand = operand?;
            if let Some(name) = name {
                let slot = self.in_slot(operand);
                self.name_slot(name, slot, false);
            }
            Some(if takes_turn { self.hold_scratch(operand) } else { operand })
        });
        self.advise(advice, hops);
        self.release(&operands.into_iter().flatten().collect::<Vec<_>>());
    }

    fn hold_scratch(&mut self, operand: Operand) -> Operand {
        if let Operand::Scratch(_) = operand { self.hold(operand) } else { operand }
    }

    /// Notes that a routine with these bits is under way, and gives the slot with those that are new.
    pub(super) fn enter_within(&mut self, bits: i64) -> Slot {
        let new = self.computed(|d| Instr::Outside { d, bits });
        let new = self.hold(new);
        let bits = self.in_slot(new);
        self.asm.emit(Instr::Flip { bits });
        bits
    }

    pub(super) fn leave_within(&mut self, bits: Slot) {
        self.asm.emit(Instr::Flip { bits });
        self.release(&[Operand::Held(bits)]);
    }

    pub(super) fn probe_state(&mut self, state: &ProbeState) {
        self.pending.extend(state.routines.iter().map(|routine| (*routine, 0)));
        for (origin, declaration) in &state.declarations {
            self.as_advice(*origin, |it| it.declare(declaration));
        }
        self.statements(&state.body);
        for (origin, declaration) in state.declarations.iter().rev() {
            let variable = declaration.variable;
            self.as_advice(Origin { ticks: false, ..*origin }, |it| {
                if it.program.classes.is_empty() || !it.program.variables[variable].array {
                    return it.free(variable);
                }
                // Objects may lie above it, so it stays on the heap as they do.
                it.asm.emit(Instr::Keep { t: it.slot_of(variable) + 1 });
                it.asm.close("", Instr::Keep { t: it.slot_of(variable) });
            });
        }
    }
}
