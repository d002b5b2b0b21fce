//! Reading and writing places.

use ebbvm_machine::bytecode::{GLOBAL, Instr, Slot, SourceLocation, Target, Variable};

use super::advice::AdvisedAccess;
use super::checks::Known;
use super::kinds::Kind;
use super::location::{Address, Location};
use super::lowering::Lowering;
use super::operand::Operand;
use super::route::{End, Route};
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
        let by_reference = self.asm.bytecode.variables[variable].by_reference;
        self.concurrent && (by_reference || self.sharing.usage[variable].shared)
    }

    fn addressing(&self, variable: VarId) -> Addressing {
        if self.asm.bytecode.variables[variable].by_reference {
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

    pub(super) fn is_shared_location(&self, location: &Location) -> bool {
        match location.address {
            Address::Variable { variable, .. } => self.is_shared_access(variable),
            Address::Field { .. } | Address::Element { .. } => self.shares_heap(),
        }
    }

    /// Whether reading the end of a route, with this advice, is a barrier.
    fn is_barrier(&self, route: &Route, advice: Option<&Advice>) -> bool {
        let is_shared = match route.end {
            End::Variable | End::VariableOrElement { .. } => {
                self.is_shared_access(route.place.variable)
            }
            End::Field { .. } | End::Element { .. } => self.shares_heap(),
        };
        is_shared || self.takes_turn(advice)
    }

    pub(super) fn load(&mut self, place: &Lvalue, location: SourceLocation) -> Operand {
        let advice = place.last_advice();
        let route = self.route(place, &[], advice.is_some(), location);
        self.read_last(&route, advice)
    }

    /// Reads the end of a route, whose operands are not needed afterwards.
    pub(super) fn read_last(&mut self, route: &Route, advice: Option<&Advice>) -> Operand {
        self.release(&route.operands);
        // What is needed behind the read must stay clear of the slot of its result.
        if advice.is_some() || matches!(route.end, End::VariableOrElement { .. }) {
            self.asm.slots(1);
        }
        let mut location = self.open(route, advice, None);
        if advice.is_some()
            && let End::Variable = route.end
            && let Address::Variable { index: Some(index), .. } = &mut location.address
        {
            let v = index.value();
            *index = self.computed(|d| Instr::Move { d, v });
        }
        self.read(&location, advice, route.mark, advice.is_none())
    }

    /// Reads the end of a route, whose operands last. The result is in the first free slot, unless
    /// it is in the frame already.
    pub(super) fn read_keeping(&mut self, route: &mut Route, advice: Option<&Advice>) -> Operand {
        if self.is_barrier(route, advice) {
            self.hold_route(route);
        }
        let result = self.asm.slots(1);
        let location = self.open(route, advice, None);
        self.read(&location, advice, result, false)
    }

    /// Reads a location, runs the advice on that, and closes the location. If the value needs a
    /// temporary, that is the slot `result`. With `last_use`, the index is not needed afterwards.
    fn read(
        &mut self,
        location: &Location,
        advice: Option<&Advice>,
        result: Slot,
        last_use: bool,
    ) -> Operand {
        let above_index = std::mem::replace(&mut self.asm.top, result);
        let mut value = self.fetch(location, last_use);
        if let Some(advice) = advice {
            let top = self.asm.top;
            self.asm.top = top.max(above_index);
            self.advise_access(advice, location, AdvisedAccess { value, old: None, result: None });
            self.asm.top = top;
        }
        // Advice that takes a turn has ended the step already.
        if self.is_shared_location(location) && !self.takes_turn(advice) {
            value = self.end_shared_read(value);
        }
        self.close_with(location, value)
    }

    /// Reads a location into the first free slot, unless it is in the frame already. With
    /// `last_use`, the index is not needed afterwards.
    fn fetch(&mut self, location: &Location, last_use: bool) -> Operand {
        let result = self.asm.top;
        let d = Target::Temp(result);
        let instr = match location.address {
            Address::Variable { variable, index: None }
                if let Addressing::Local { slot } = self.addressing(variable) =>
            {
                return Operand::Variable(variable, slot);
            }
            Address::Variable { variable, index } => self.load_instruction(variable, index, result),
            Address::Field { r, name } if self.shares_heap() => {
                Instr::ReadField { d: result, r, name }
            }
            Address::Element { r, i } if self.shares_heap() => {
                Instr::ReadElement { d: result, r, i }
            }
            Address::Field { r, name } => Instr::LoadField { d, r, name },
            Address::Element { r, i } => Instr::LoadElement { d, r, i },
        };
        if matches!(instr, Instr::LoadField { .. } | Instr::LoadElement { .. }) {
            self.note_heap_load();
        }
        self.emit_access(location, last_use, instr);
        Operand::Scratch(self.asm.slots(1))
    }

    fn load_instruction(&mut self, variable: VarId, index: Option<Operand>, result: Slot) -> Instr {
        if self.asm.in_advice() && self.may_race(variable) {
            self.asm.bytecode.variables[variable].observed = true;
        }
        let d = Target::Temp(result);
        let index = index.map(|index| self.in_slot(index));
        match (self.addressing(variable), index) {
            (Addressing::Local { .. }, None) => {
                unreachable!("the variable is in the frame already")
            }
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
        }
    }

    /// Inside a `par`, only advice loads from the heap. A search must then take it to depend on any
    /// location, as it does for advice on a `ref` parameter.
    pub(super) fn note_heap_load(&mut self) {
        if self.concurrent && !self.observes_heap {
            self.observes_heap = true;
            self.add_variable(Variable {
                by_reference: true,
                observed: true,
                ..Variable::default()
            });
        }
    }

    fn emit_access(&mut self, location: &Location, last_use: bool, instr: Instr) {
        if let Address::Variable { variable, .. } = location.address
            && let Addressing::Outer { .. } = self.addressing(variable)
        {
            self.asm.about_outer(variable);
        }
        // Without a subject, no tool shows a store to a temporary.
        if !location.subject.is_empty() {
            self.asm.about(&location.subject);
        }
        self.asm.last_use(last_use).emit(instr);
    }

    /// Ends the step of a shared access that gave a value. The value is held, since reading it
    /// again could give another.
    pub(super) fn end_shared_read(&mut self, value: Operand) -> Operand {
        self.asm.settle();
        self.hold(value)
    }

    pub(super) fn assign(&mut self, target: &Lvalue, value: &Expr, location: SourceLocation) {
        let advice = target.last_advice();
        let route = self.route(target, &[value], advice.is_some(), location);
        self.release(&route.operands);
        let operand = *route.operands.last().expect("there is a value");
        self.asm.at(location);
        self.require_fit(operand, value, self.kinds.of_place(target));
        let location = self.open(&route, advice, None);
        self.write(&location, operand, advice);
    }

    pub(super) fn update(&mut self, update: &Update, location: SourceLocation) {
        let Update { target, read_advice, value, .. } = update;
        let read_advice = read_advice.as_deref();
        let advice = target.last_advice();
        let has_advice = read_advice.is_some() || advice.is_some();
        let mut route = self.route(target, &[], has_advice, location);
        if let End::Variable = route.end {
            return self.update_variable(update, &route);
        }
        if self.has_barrier(value) {
            self.hold_route(&mut route);
        }
        let old = self.read_keeping(&mut route, read_advice);
        let mark = self.in_slot(old);
        let (old, change) = self.operands(old, value);
        self.release(&route.operands);
        let new = self.updated(update, old, change, mark, location);
        let location = self.open(&route, advice, None);
        self.write(&location, new, advice);
    }

    /// Updates a variable or one of its elements, whose index is worked out only once.
    fn update_variable(&mut self, update: &Update, route: &Route) {
        let variable = update.target.variable;
        let read_advice = update.read_advice.as_deref();
        self.release(&route.operands);
        self.asm.at(route.location);
        self.check_route(route);
        let mut index = self.index_of(variable, &route.subscripts());
        if self.is_barrier(route, read_advice) || self.has_barrier(&update.value) {
            index = index.map(|index| self.hold(index));
        }
        let mark = self.asm.top;
        let old = self.read(&self.variable_location(variable, index), read_advice, mark, false);
        let (old, change) = self.operands(old, &update.value);
        self.release(index.as_slice());
        let new = self.updated(update, old, change, mark, route.location);
        let index = index.map(|index| self.in_frame(index));
        self.write(&self.variable_location(variable, index), new, update.target.last_advice());
    }

    /// Works out the new value of an update in the slot `mark`.
    fn updated(
        &mut self,
        update: &Update,
        old: Operand,
        change: Operand,
        mark: Slot,
        location: SourceLocation,
    ) -> Operand {
        let known =
            Known { kind: self.kinds.of_place(&update.target), text: update.target.location };
        let change = (change, self.known(&update.value));
        let (old, change) = self.checked_operands((old, known), update.operator, change, location);
        let new = self.operate(old, update.operator, change, mark, location);
        if known.kind != Kind::Wide {
            self.require_narrow(new, Known { kind: Kind::Wide, ..known });
        }
        new
    }

    /// Writes a released value to a location, runs the advice on that, and closes the location.
    pub(super) fn write(
        &mut self,
        location: &Location,
        mut value: Operand,
        advice: Option<&Advice>,
    ) {
        if advice.is_some() {
            value = self.in_frame(value);
        }
        // For `$old`, a plain store is preceded by a read. Any other must stay a single access, so
        // there the machine is asked afterwards what it overwrote.
        let needs_old = advice.is_some_and(|advice| advice.old.is_some());
        let is_plain = match location.address {
            Address::Variable { variable, .. } => !self.is_shared_access(variable),
            Address::Field { .. } | Address::Element { .. } => false,
        };
        let mut old = None;
        if needs_old && is_plain {
            let found = self.fetch(location, false);
            old = Some(self.in_temporary(found));
        }
        let instr = match location.address {
            Address::Variable { variable, index } => self.store_instruction(variable, index, value),
            Address::Field { r, name } => Instr::WriteField { r, name, v: self.in_slot(value) },
            Address::Element { r, i } => Instr::WriteElement { r, i, v: self.in_slot(value) },
        };
        self.emit_access(location, self.is_used_up(value) && advice.is_none(), instr);
        if !is_plain {
            self.verify(0);
        }
        if needs_old && !is_plain {
            old = Some(self.computed(|d| Instr::Found { d }));
        }
        if let Some(advice) = advice {
            self.advise_access(advice, location, AdvisedAccess { value, old, result: None });
        }
        self.close_in_next_step(location);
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
