//! Routines and calls.
//!
//! The callee's frame starts at the caller's first free slot. A function's result is its slot 0
//! and the arguments come next, so neither is ever copied.

use ebbvm_machine::bytecode::{Extent, Instr, Slot, SourceLocation, Value};

use super::Lowering;
use crate::ir::{Call, RoutineId};
use crate::syntax;

impl Lowering<'_> {
    pub(super) fn routine(&mut self, id: RoutineId, parent: u32) -> Extent {
        let routine = &self.program.routines[id];
        let Some(origin) = routine.origin else { return self.unit(id, parent) };
        // It has no place in the program, and only advice that has fuel of its own calls it.
        let (outside, depth) = (
            self.asm.within(SourceLocation::default()).begin_advice(origin),
            self.program.advice_depth,
        );
        self.asm.unmetered(true);
        let extent = syntax::with_room(depth, || self.unit(id, parent));
        self.asm.unmetered(false);
        self.asm.end_advice(outside);
        extent
    }

    fn unit(&mut self, id: RoutineId, parent: u32) -> Extent {
        let routine = &self.program.routines[id];
        let name = routine.origin.is_none().then(|| routine.name.clone());
        let outside = self.asm.begin_unit(name, self.asm.level_of(parent) + 1);
        // A routine inside advice may read the program's variables, wherever that advice runs.
        self.concurrent = self.sharing.is_concurrent(id) || routine.origin.is_some();
        let function = routine.result.is_some();
        let (start, finish) = match routine.method {
            true => (Instr::Method {}, Instr::MethodReturn {}),
            false => (Instr::Routine { function }, Instr::Return { function }),
        };
        let entry = self.asm.within(routine.start).open(&routine.label, start);
        let unit = self.asm.unit() as usize;
        self.asm.bytecode.units[unit].backward = routine.backward;
        self.asm.bytecode.units[unit].params = routine.params.len() as u32;
        let mut own: Vec<_> = routine.result.iter().chain(&routine.params).copied().collect();
        self.asm.slots(own.len() as u32);
        if routine.method {
            let names = own.iter().map(|variable| self.name_of(*variable).into()).collect();
            self.asm.bytecode.units[unit].references = names;
            // The caller holds them, since they are the same after the call.
            own.drain(..)
                .zip(0..)
                .for_each(|(variable, slot)| self.name_slot(variable, slot, true));
        }
        for (passed, &variable) in (0..).zip(&own) {
            let (name, width) = (self.name_of(variable), self.width_of(variable));
            let is_result = routine.result == Some(variable);
            if width == 1 && !is_result {
                self.bind(variable, passed);
                continue;
            }
            // A variable with several planes does not fit in the slot that it is passed in.
            let x = if width == 1 { passed } else { self.asm.slots(width) };
            self.alloc(variable, x);
            if !is_result {
                self.asm.about(name).emit(Instr::Store { x, v: Value::Slot(passed) });
            }
        }
        routine.before.iter().for_each(|advice| self.advise(advice, None));
        let within = (routine.within != 0).then(|| self.enter_within(routine.within));
        self.statements(&routine.body);
        self.asm.at(routine.end);
        within.into_iter().for_each(|bits| self.leave_within(bits));
        routine.after.iter().for_each(|advice| self.advise(advice, None));
        if let Some(slot @ 1..) = routine.result.map(|result| self.slot_of(result)) {
            self.asm.emit(Instr::Move { d: 0, v: Value::Slot(slot) });
        }
        own.iter().rev().for_each(|variable| self.free(*variable));
        let exit = self.asm.close(&routine.label, finish);
        let size = self.asm.bytecode.units[unit].frame_size;
        self.asm.end_unit(outside);
        Extent { entry, exit, size }
    }

    /// Makes a call, and gives the slot of its result.
    pub(super) fn call(&mut self, call: &Call, location: SourceLocation) -> Slot {
        let results = self.program.routines[call.routine].result.is_some().into();
        let offset = self.asm.slots(results);
        self.values(&call.arguments, true);
        self.asm.at(location).open(&call.label, Instr::Block {});
        let (hops, site) = (self.hops_to(self.enclosing_levels[call.routine]), self.asm.pc());
        self.calls.push((site as usize, call.routine));
        self.asm.emit(Instr::Call { entry: 0, offset, size: 0, hops, site });
        self.asm.emit(Instr::Resume { exit: 0, offset, size: 0, hops, site });
        self.asm.close(&call.label, Instr::End {});
        self.asm.top = offset + results;
        offset
    }
}
