//! Lowering routines and calls.
//!
//! The callee's frame starts at the caller's first free slot. A function's result is its slot 0
//! and the arguments come next, so neither has to be copied.
//!
//! ```text
//! caller:  | variables | temporaries | result | arguments |
//! callee:                            | 0      | 1 ...     | variables | temporaries |
//! ```

use ebbvm_machine::bytecode::{Extent, Instr, Slot, SourceLocation, Value};

use super::expression::Placement;
use super::lowering::{Lowering, UnlinkedCall};
use super::operand::Operand;
use crate::ir::{Call, Exit, Routine, RoutineId, VarId};

impl Lowering<'_> {
    pub(super) fn routine(&mut self, id: RoutineId, enclosing_unit: u32) -> Extent {
        let Some(origin) = self.program.routines[id].origin else {
            return self.routine_unit(id, enclosing_unit);
        };
        // A probe's routine has no place in the program, and only unmetered advice calls it.
        let statement = self.asm.at_statement(SourceLocation::default()).begin_advice(origin);
        self.asm.set_unmetered(true);
        let extent = self.routine_unit(id, enclosing_unit);
        self.asm.set_unmetered(false);
        self.asm.end_advice(statement);
        extent
    }

    fn routine_unit(&mut self, id: RoutineId, enclosing_unit: u32) -> Extent {
        let routine = &self.program.routines[id];
        let name = routine.origin.is_none().then(|| routine.name.clone());
        let suspended = self.asm.begin_unit(name, self.asm.level_of(enclosing_unit) + 1);
        // A routine inside advice may read the program's variables, wherever that advice runs.
        self.concurrent = self.sharing.is_concurrent(id) || routine.origin.is_some();
        self.in_invariant = self.sharing.is_in_invariant(id);
        let function = routine.result.is_some();
        let start = if routine.method { Instr::Method {} } else { Instr::Routine { function } };
        let entry = self.asm.at_statement(routine.start).open(&routine.label, start);
        let unit = self.asm.unit() as usize;
        self.asm.bytecode.units[unit].backward = routine.backward;

        let passed: Vec<VarId> = routine.result.iter().chain(&routine.params).copied().collect();
        let slots: Vec<Slot> =
            passed.iter().map(|variable| self.passing_slots(*variable)).collect();
        self.asm.bytecode.units[unit].params = self.asm.top - u32::from(function);
        for (slot, &variable) in slots.into_iter().zip(&passed) {
            if routine.method {
                // The caller holds a method's parameters, since they are the same after the call.
                let name = self.name_of(variable).into();
                self.asm.bytecode.units[unit].references.push(name);
                self.name_slot(variable, slot);
            } else if routine.result == Some(variable) {
                self.make_result(variable);
            } else if self.program.variables[variable].by_reference {
                self.enter_scope(variable, slot);
            } else {
                self.make_parameter(variable, slot);
            }
        }
        self.advised_body(routine);
        // A result that did not fit in slot 0 goes there now.
        if let Some(slot @ 1..) = routine.result.map(|result| self.slot_of(result)) {
            self.asm.emit(Instr::Move { d: 0, v: Value::Slot(slot) });
        }
        if !routine.method {
            for &variable in passed.iter().rev() {
                self.free(variable);
            }
        }

        let finish =
            if routine.method { Instr::MethodReturn {} } else { Instr::Return { function } };
        let exit = self.asm.close(&routine.label, finish);
        let size = self.asm.bytecode.units[unit].frame_size;
        self.asm.end_unit(suspended);
        Extent { entry, exit, size }
    }

    /// Takes the slots in which the caller passes a variable, and gives the first.
    fn passing_slots(&mut self, variable: VarId) -> Slot {
        let by_reference = self.program.variables[variable].by_reference;
        self.asm.slots(if by_reference { self.width_of(variable) } else { 1 })
    }

    /// A result with a holder or a stamp does not fit in slot 0, and gets slots of its own.
    fn make_result(&mut self, variable: VarId) {
        let width = self.width_of(variable);
        let slot = if width == 1 { 0 } else { self.asm.slots(width) };
        self.allocate(variable, slot);
    }

    /// A parameter with a holder or a stamp does not fit in the slot that it is passed in, and is
    /// copied to slots of its own.
    fn make_parameter(&mut self, variable: VarId, passed_in: Slot) {
        let width = self.width_of(variable);
        if width == 1 {
            return self.bind(variable, passed_in);
        }
        let slot = self.asm.slots(width);
        self.allocate(variable, slot);
        let name = self.name_of(variable);
        self.asm.about(name).emit(Instr::Store { x: slot, v: Value::Slot(passed_in) });
    }

    fn advised_body(&mut self, routine: &Routine) {
        for advice in &routine.before {
            self.advise(advice, None);
        }
        let new_bits =
            if routine.within != 0 { Some(self.enter_within(routine.within)) } else { None };
        self.expect_exits(Exit::Return);
        self.statements(&routine.body);
        self.land_exits(routine.end);
        self.asm.at(routine.end);
        if let Some(new_bits) = new_bits {
            self.leave_within(new_bits);
        }
        if let Some(advice) = &routine.after {
            self.advise(advice, None);
        }
    }

    fn check_arguments(&mut self, call: &Call, operands: &[Operand]) {
        let mut position = 0;
        for (argument, &param) in
            call.arguments.iter().zip(&self.program.routines[call.routine].params)
        {
            if self.program.variables[param].by_reference {
                position += self.width_of(param) as usize;
            } else {
                self.require_fit_in(operands[position], argument, param);
                position += 1;
            }
        }
    }

    /// Makes a call, and gives the slot of its result.
    pub(super) fn call(&mut self, call: &Call, location: SourceLocation) -> Slot {
        let result_slots = self.program.routines[call.routine].result.is_some().into();
        let offset = self.asm.slots(result_slots);
        let operands = self.values(&call.arguments, Placement::Consecutive);
        self.asm.at(location);
        self.check_arguments(call, &operands);
        self.asm.open(&call.label, Instr::Block {});
        let hops = self.hops_to(self.enclosing_levels[call.routine]);
        let site = self.asm.pc();
        self.calls.push(UnlinkedCall { pc: site, routine: call.routine });
        // The zeros are filled in by `link`, once the callee has been lowered.
        self.asm.emit(Instr::Call { entry: 0, offset, size: 0, hops, site });
        self.asm.emit(Instr::Resume { exit: 0, offset, size: 0, hops, site });
        self.asm.close(&call.label, Instr::End {});
        self.asm.top = offset + result_slots;
        offset
    }
}
