//! Variables: their birth and death, and the three ways to reach them. A variable is *local* in
//! the unit that declares it. From elsewhere it is *shared* if other processes may be writing it,
//! and merely *outer* if not.

use ebbvm_machine::bytecode::{Entered, GLOBAL, Instr, Piece, Slot, SourceLocation, Target, Value};

use super::Lowering;
use super::advice::Access;
use super::expression::Operand;
use crate::ir::{Declaration, Expr, Operator, Place, Stmt, Sync, VarId};

enum Reach {
    Local { slot: Slot },
    Outer { hops: u32, at: u32 },
    Shared { hops: u32, var: u32 },
}

impl<'a> Lowering<'a> {
    pub(super) fn name_of(&self, variable: VarId) -> &'a str {
        &self.program.variables[variable].name
    }

    pub(super) fn slot_of(&self, variable: VarId) -> Slot {
        self.asm.bytecode.variables[variable].slot
    }

    pub(super) fn width_of(&self, variable: VarId) -> u32 {
        self.asm.bytecode.variables[variable].width()
    }

    /// The static links from the current unit to the enclosing one at `level`.
    pub(super) fn hops_to(&self, level: u32) -> u32 {
        if level == 0 { GLOBAL } else { self.asm.level_of(self.asm.unit()) - level }
    }

    fn hops(&self, variable: VarId) -> u32 {
        self.hops_to(self.asm.level_of(self.homes[variable]))
    }

    pub(super) fn is_shared(&self, variable: VarId) -> bool {
        matches!(self.reach(variable), Reach::Shared { .. })
    }

    fn is_contended(&self, variable: VarId) -> bool {
        self.concurrent && self.sharing.usage[variable].shared
    }

    fn reach(&self, variable: VarId) -> Reach {
        if self.homes[variable] == self.asm.unit() {
            Reach::Local { slot: self.slot_of(variable) }
        } else if self.is_contended(variable) && !self.asm.in_advice() {
            Reach::Shared { hops: self.hops(variable), var: variable as u32 }
        } else {
            Reach::Outer { hops: self.hops(variable), at: self.slot_of(variable) }
        }
    }

    /// Brings a variable that lives at `slot` into scope.
    pub(super) fn place(&mut self, variable: VarId, slot: Slot) {
        self.name_slot(variable, slot, true);
        self.asm.enter(Entered::Variable(variable as u32));
    }

    /// Lets a variable stand for a slot, which may be `lasting` or scratch.
    pub(super) fn name_slot(&mut self, variable: VarId, slot: Slot, lasting: bool) {
        self.asm.bytecode.variables[variable].slot = slot;
        self.homes[variable] = self.asm.unit();
        self.scratch[variable] = !lasting;
    }

    /// Evaluates an expression into the next free slot.
    pub(super) fn next_slot(&mut self, value: &Expr) -> Slot {
        let value = self.values([value], true)[0];
        self.in_slot(value)
    }

    pub(super) fn local(
        &mut self,
        variables: &[(VarId, Expr)],
        body: &[Stmt],
        end: SourceLocation,
    ) {
        for &(variable, ref value) in variables {
            let x = self.next_slot(value);
            if self.name_of(variable).is_empty() {
                self.hold(Operand::Scratch(x));
                self.name_slot(variable, x, true);
            } else {
                self.asm.at(self.program.variables[variable].location);
                self.bind(variable, x);
            }
        }
        self.statements(body);
        self.asm.at(end);
        for &(variable, _) in variables.iter().rev() {
            match self.name_of(variable) {
                "" => self.release(&[Operand::Held(self.slot_of(variable))]),
                _ => self.free(variable),
            }
        }
    }

    /// Makes a scalar of the value that is already at `x`.
    pub(super) fn bind(&mut self, variable: VarId, x: Slot) {
        let name = self.name_of(variable);
        self.asm.about(name).emit(Instr::Param {});
        self.place(variable, x);
        self.asm.about(name).emit(Instr::Bind { x });
    }

    /// Makes a scalar at `x`, and sets it to 0.
    pub(super) fn alloc(&mut self, variable: VarId, x: Slot) {
        let (name, var) = (self.name_of(variable), variable as u32);
        let instr = if self.width_of(variable) == 1 {
            Instr::Alloc { x }
        } else {
            Instr::AllocShared { var }
        };
        self.asm.about(name).emit(instr);
        self.place(variable, x);
    }

    pub(super) fn free(&mut self, variable: VarId) {
        let var = variable as u32;
        let instr = match self.width_of(variable) {
            _ if self.program.variables[variable].array => Instr::FreeArray { var },
            1 => Instr::Free { x: self.slot_of(variable) },
            _ => Instr::FreeShared { var },
        };
        self.asm.close(self.name_of(variable), instr);
    }

    pub(super) fn declare(&mut self, declaration: &Declaration) {
        let (variable, var) = (declaration.variable, declaration.variable as u32);
        let (name, about) = (self.name_of(variable), &self.program.variables[variable]);
        let x = self.asm.slots(self.width_of(variable));
        let mark = self.asm.top;
        if !about.array {
            self.asm.at(about.location);
            self.alloc(variable, x);
        }
        let value = self.values(&declaration.value, false).pop();
        self.asm.at(about.location);
        let mut v = value.map_or(Value::Const(0), Operand::value);
        if let (Some(length), true) = (value, about.array) {
            let length = self.in_slot(length);
            self.asm.about(name).emit(Instr::AllocArray { var, length });
            self.place(variable, x);
            v = Value::Const(0);
        }
        if declaration.outermost {
            self.asm.about(name).emit(Instr::Initial { var, v });
        } else if value.is_some() && !about.array {
            self.asm.about(name).last_use(true).emit(Instr::Store { x, v });
            declaration.advice.iter().for_each(|advice| self.advise(advice, None));
        }
        self.asm.top = mark;
        self.asm.settle();
    }

    pub(super) fn load(&mut self, place: &Place, location: SourceLocation) -> Operand {
        let (mark, variable) = (self.asm.top, place.variable);
        let index = self.values(place.index.as_deref(), false).pop();
        self.asm.at(location);
        let mut index = index.map(|index| self.in_frame(index));
        if place.advice.is_some() && index.is_some() {
            // The result is about to take the slot that the index may be in.
            self.asm.top = mark;
            self.asm.slots(1);
            index = index.map(|it| self.computed(|d| Instr::Move { d, v: it.value() }));
        }
        let above = std::mem::replace(&mut self.asm.top, mark);
        let value = self.fetch(variable, index, place.advice.is_none());
        if let Some(advice) = &place.advice {
            let (top, hops) = (self.asm.top, self.is_shared(variable).then(|| self.hops(variable)));
            self.asm.top = top.max(above);
            self.advise_access(advice, Access { variable, hops, index, value, old: None });
            self.asm.top = top;
        }
        let is_seen = self.is_shared(variable) && !self.takes_turn(place.advice.as_deref());
        if is_seen { self.seen(value) } else { value }
    }

    /// The same operand, but a constant goes into a slot.
    fn in_frame(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Const(_) => self.in_temporary(operand),
            // It has been released.
            Operand::Held(slot) => Operand::Scratch(slot),
            _ => operand,
        }
    }

    /// Reads a variable or an element into the first free slot, unless it is in the frame already.
    fn fetch(&mut self, variable: VarId, index: Option<Operand>, last_use: bool) -> Operand {
        let (d, target) = (self.asm.top, Target::Temp(self.asm.top));
        let instr = match (self.reach(variable), index.map(|index| self.in_slot(index))) {
            (Reach::Local { slot }, None) => return Operand::Variable(variable, slot),
            (Reach::Local { slot }, Some(i)) => {
                Instr::LoadItem { d: target, address: slot, length: slot + 1, i }
            }
            (Reach::Outer { hops, at }, None) => Instr::LoadOuter { d: target, hops, at },
            (Reach::Outer { hops, at }, Some(i)) => Instr::LoadOuterItem { d: target, hops, at, i },
            (Reach::Shared { hops, var }, i) => Instr::Read { d, hops, var, i: i.unwrap_or(0) },
        };
        self.asm.bytecode.variables[variable].observed |=
            self.asm.in_advice() && self.is_contended(variable);
        self.emit_on(variable, last_use, instr);
        Operand::Scratch(self.asm.slots(1))
    }

    fn emit_on(&mut self, variable: VarId, last_use: bool, instr: Instr) {
        if let Reach::Outer { .. } = self.reach(variable) {
            self.asm.outer(variable);
        }
        let name = self.name_of(variable);
        self.asm.about(name).last_use(last_use).emit(instr);
    }

    /// Ends the step of a shared access that gave a value. Nothing could compute that again.
    fn seen(&mut self, value: Operand) -> Operand {
        self.asm.settle();
        self.hold(value)
    }

    pub(super) fn assign(&mut self, place: &Place, value: &Expr, location: SourceLocation) {
        let variable = place.variable;
        let mut operands = self.values(place.index.as_deref().into_iter().chain([value]), false);
        let mut value = operands.pop().expect("there is a value");
        self.asm.at(location);
        let (index, mut old) = (operands.pop().map(|index| self.in_frame(index)), None);
        if let Some(advice) = &place.advice {
            value = self.in_frame(value);
            if advice.old.is_some() && !self.is_shared(variable) {
                let found = self.fetch(variable, index, false);
                old = Some(self.in_temporary(found));
            }
        }
        let instr = match (self.reach(variable), index.map(|index| self.in_slot(index))) {
            (Reach::Local { slot }, None) => Instr::Store { x: slot, v: value.value() },
            (Reach::Local { slot }, Some(i)) => {
                Instr::StoreItem { address: slot, length: slot + 1, i, v: self.in_slot(value) }
            }
            (Reach::Outer { hops, at }, None) => {
                Instr::StoreOuter { hops, at, v: self.in_slot(value) }
            }
            (Reach::Outer { hops, at }, Some(i)) => {
                Instr::StoreOuterItem { hops, at, i, v: self.in_slot(value) }
            }
            (Reach::Shared { hops, var }, i) => {
                Instr::Write { hops, var, i: i.unwrap_or(0), v: self.in_slot(value) }
            }
        };
        self.emit_on(variable, self.is_used_up(value) && place.advice.is_none(), instr);
        if let Some(advice) = &place.advice {
            let hops = self.is_shared(variable).then(|| self.hops(variable));
            if advice.old.is_some() && hops.is_some() {
                old = Some(self.computed(|d| Instr::Found { d }));
            }
            self.advise_access(advice, Access { variable, hops, index, value, old });
        }
    }

    /// Runs the advice on a lock or a semaphore. `unlock` has put the old value in `found`.
    fn advise_sync(&mut self, operation: Sync, place: &Place, index: Option<Operand>, found: Slot) {
        let (Some(advice), variable) = (&place.advice, place.variable) else { return };
        if operation != Sync::Unlock {
            self.asm.emit(Instr::Found { d: found });
        }
        let value = self.computed(|d| match operation {
            Sync::Unlock => Instr::Move { d, v: Value::Const(0) },
            Sync::Wait => Instr::Sub { d: Target::Temp(d), a: found, b: Value::Const(1) },
            _ => Instr::Add { d: Target::Temp(d), a: found, b: Value::Const(1) },
        });
        let hops = self.is_shared(variable).then(|| self.hops(variable));
        let old = Some(Operand::Scratch(found));
        self.advise_access(advice, Access { variable, hops, index, value, old });
    }

    pub(super) fn synchronise(&mut self, operation: Sync, place: &Place, location: SourceLocation) {
        let index = self.values(place.index.as_deref(), false).pop();
        self.asm.at(location);
        let (hops, var) = (self.hops(place.variable), place.variable as u32);
        let (name, index) = (self.name_of(place.variable), index.map(|index| self.in_frame(index)));
        let i = index.map_or(0, |index| self.in_slot(index));
        let d = self.asm.slots(1);
        self.asm.about(name).emit(match operation {
            Sync::Lock => Instr::Lock { hops, var, i },
            Sync::Unlock => Instr::Unlock { d, hops, var, i },
            Sync::Wait => Instr::Wait { hops, var, i },
            Sync::Signal => Instr::Signal { hops, var, i },
        });
        self.advise_sync(operation, place, index, d);
        if operation != Sync::Unlock {
            return;
        }
        // Unlocking a free lock changes nothing, so the complaint can be a step of its own.
        let index = index.map(|_| self.hold(Operand::Scratch(i)));
        let old = self.seen(Operand::Scratch(d));
        self.release(&index.into_iter().chain([old]).collect::<Vec<_>>());
        let mut was_locked = Vec::new();
        self.jump_if(Operator::Ne, (old, Operand::Const(0)), true, location, &mut was_locked);
        let words = |words: &str| Piece::Text(words.into());
        let mut message = vec![words("cannot unlock `"), words(name)];
        message
            .extend(index.iter().flat_map(|i| [words("["), Piece::Number(i.value()), words("]")]));
        message.push(words("`, which is not locked"));
        let text = self.asm.text(message);
        self.asm.emit(Instr::Fail { assertion: false, text });
        self.asm.label(was_locked);
    }
}
