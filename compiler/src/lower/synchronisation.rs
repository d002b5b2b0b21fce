//! Lowering the operations that are one step on any variable, shared or not: those on locks and
//! semaphores, and the read-modify-writes. A choice ends a step in the same way.

use ebbvm_machine::bytecode::{Instr, Piece, Slot, SourceLocation};

use super::advice::AdvisedAccess;
use super::assembler::Jumps;
use super::checks::Known;
use super::expression::Placement;
use super::kinds::Kind;
use super::location::{Address, Location, Synchronising};
use super::lowering::Lowering;
use super::operand::Operand;
use super::route::{End, Route};
use crate::ir::{Expr, Lvalue, Modification, Operator, ReadModifyWrite, SyncOperation};

impl Lowering<'_> {
    pub(super) fn choose(&mut self, values: &[Expr], location: SourceLocation) -> Operand {
        let mark = self.asm.top;
        let bounds = self.values(values, Placement::Anywhere);
        self.asm.at(location);
        self.require_integers(&bounds, values);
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
        let ReadModifyWrite { operation, target, operands: values } = access;
        let advice = target.last_advice();
        let then: Vec<&Expr> = values.iter().collect();
        let route = self.route(target, &then, advice.is_some(), location);
        self.release(&route.operands);
        self.asm.at(location);
        // The result goes to `d`, which nothing from here on may take.
        let d = route.mark;
        self.asm.slots(1);
        let mut operands = route.operands[route.operands.len() - values.len()..].to_vec();
        self.check_modification(access, &mut operands);
        let has_checked_sum =
            *operation == Modification::FetchAdd && self.kinds.of_place(target) != Kind::Wide;
        let amount = has_checked_sum.then(|| self.hold_copy(operands[0]));
        let needs = Synchronising { lock: *operation == Modification::TryLock, awaited: false };
        let mut place = self.open(&route, advice, Some(needs));
        if advice.is_some()
            && let Address::Variable { index: Some(index), .. } = &mut place.address
        {
            let v = index.value();
            *index = self.computed(|d| Instr::Move { d, v });
        }
        let (hops, var, i) = self.operands_of(&place);
        let operands: Vec<Slot> = operands.iter().map(|operand| self.in_slot(*operand)).collect();
        self.asm.about(&place.subject).emit(match operation {
            Modification::Cas => Instr::Cas { d, hops, var, i, old: operands[0], new: operands[1] },
            Modification::Exchange => Instr::Exchange { d, hops, var, i, v: operands[0] },
            Modification::FetchAdd => Instr::FetchAdd { d, hops, var, i, v: operands[0] },
            Modification::TryLock => Instr::TryLock { d, hops, var, i },
        });
        self.verify(0);
        let mut result = Operand::Scratch(d);
        if let Some(advice) = advice {
            let old = Some(self.computed(|d| Instr::Found { d }));
            let value = self.computed(|d| Instr::Left { d });
            self.advise_access(advice, &place, AdvisedAccess { value, old, result: Some(result) });
        }
        // Advice that takes a turn has ended the step already.
        if !self.takes_turn(advice) {
            result = self.end_shared_read(result);
        }
        result = self.close_with(&place, result);
        if let Some(amount) = amount {
            self.release(&[amount, result]);
            result = Operand::Scratch(d);
            self.check_sum(target, result, Some(amount));
        }
        self.asm.top = d + 1;
        result
    }

    /// Checks the operands of a read-modify-write against what its place can hold.
    fn check_modification(&mut self, access: &ReadModifyWrite, operands: &mut [Operand]) {
        let values = &access.operands;
        let kind = self.kinds.of_place(&access.target);
        match access.operation {
            Modification::Cas => {
                operands[0] = self.comparable(operands[0], self.kinds.of_value(&values[0]), kind);
                self.require_fit(operands[1], &values[1], kind);
            }
            Modification::Exchange => self.require_fit(operands[0], &values[0], kind),
            Modification::FetchAdd => self.require_integers(operands, values),
            Modification::TryLock => {}
        }
    }

    /// Holds a released operand in a new slot, where the access cannot overwrite it.
    fn hold_copy(&mut self, operand: Operand) -> Operand {
        if let Operand::Const(_) = operand {
            return operand;
        }
        let copy = self.computed(|d| Instr::Move { d, v: operand.value() });
        self.hold(copy)
    }

    /// Fails if an access found a reference in a place, or could not add `amount` within 63 bits.
    /// It has then changed nothing, so the failure can be in the next step.
    fn check_sum(&mut self, place: &Lvalue, old: Operand, amount: Option<Operand>) {
        let text = place.location;
        self.require_integer(old, Known { kind: self.kinds.of_place(place), text });
        if let Some(amount) = amount {
            let sum = self.derive(old, Operator::Add, amount);
            self.require_narrow(sum, Known { kind: Kind::Wide, text });
        }
    }

    /// The `hops`, `var` and `i` of an instruction that synchronises on a location.
    fn operands_of(&mut self, location: &Location) -> (u32, u32, Slot) {
        let Address::Variable { variable, index } = location.address else {
            unreachable!("a synchronising access has a variable")
        };
        let i = index.map_or(0, |index| self.in_slot(index));
        (self.hops_to_owner(variable), variable as u32, i)
    }

    pub(super) fn synchronise(
        &mut self,
        operation: SyncOperation,
        lvalue: &Lvalue,
        location: SourceLocation,
    ) {
        use SyncOperation::{Lock, Signal, Unlock, Wait};
        let advice = lvalue.last_advice();
        let route = self.route(lvalue, &[], advice.is_some(), location);
        self.release(&route.operands);
        let needs = Synchronising {
            lock: matches!(operation, Lock | Unlock),
            awaited: matches!(operation, Lock | Wait),
        };
        let place = self.open(&route, advice, Some(needs));
        let (hops, var, i) = self.operands_of(&place);
        let old = self.asm.slots(1);
        self.asm.about(&place.subject).emit(match operation {
            Lock => Instr::Lock { hops, var, i },
            Unlock => Instr::Unlock { d: old, hops, var, i },
            Wait => Instr::Wait { hops, var, i },
            Signal => Instr::Signal { hops, var, i },
        });
        self.verify(0);
        let kind = self.kinds.of_place(lvalue);
        let is_checked = (operation == Wait && kind == Kind::Word)
            || (operation == Signal && kind != Kind::Wide);
        if operation != Unlock && (is_checked || advice.is_some()) {
            self.asm.emit(Instr::Found { d: old });
        }
        if let Some(advice) = advice {
            let value = self.computed(|d| Instr::Left { d });
            let old = Some(Operand::Scratch(old));
            self.advise_access(advice, &place, AdvisedAccess { value, old, result: None });
        }
        if operation == Unlock {
            self.check_was_locked(&route, &place, old);
        } else if is_checked {
            let old = self.end_shared_read(Operand::Scratch(old));
            self.release(&[old]);
            self.close(&place);
            self.check_sum(lvalue, old, (operation == Signal).then_some(Operand::Const(1)));
        } else {
            self.close_in_next_step(&place);
        }
    }

    /// Fails if an `unlock` found 0. Unlocking a free lock changes nothing, so the failure can be
    /// a step of its own.
    fn check_was_locked(&mut self, route: &Route, place: &Location, old: Slot) {
        let lvalue = route.place;
        let (name, index) = match (route.end, place.address) {
            (End::Variable, Address::Variable { index, .. }) => {
                (place.subject.clone(), index.map(|index| Operand::Scratch(self.in_slot(index))))
            }
            _ => (self.quote(lvalue.location), None),
        };
        let mut held = Vec::from_iter(index.map(|index| self.hold(index)));
        let old = self.end_shared_read(Operand::Scratch(old));
        held.push(old);
        self.release(&held);
        self.close(place);
        let mut was_locked = Jumps::new();
        self.jump_if(old, Operator::Ne, Operand::Const(0), route.location, &mut was_locked);
        let words = |words: &str| Piece::Text(words.into());
        let mut message = vec![words("cannot unlock `"), words(&name)];
        for subscript in self.subscripts_of(lvalue.variable, index, lvalue.subscripts.len()) {
            message.extend([words("["), Piece::Number(subscript.value()), words("]")]);
        }
        message.push(words("`, which is not locked"));
        let text = self.asm.text(message);
        self.asm.emit(Instr::Fail { assertion: false, text });
        self.asm.label(was_locked);
    }
}
