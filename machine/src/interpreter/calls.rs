//! The primitives that enter and leave routines and methods. Those that change the running frame
//! give the operation to go on with.

use super::registers::Registers;
use super::slice::Done;
use super::tracking::Tracking;
use crate::bytecode::{Extent, GLOBAL, Pc, Slot};

impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn op_at(&self, pc: Pc) -> u32 {
        self.code.entry[pc as usize]
    }

    #[inline(always)]
    pub(super) fn leave(&mut self) -> u32 {
        let site = self.pop_frame();
        self.op_at(site + 2)
    }

    #[inline(always)]
    pub(super) fn unenter(&mut self) -> u32 {
        let site = self.pop_frame();
        self.op_at(site)
    }

    #[inline(always)]
    pub(super) fn method(&self, offset: Slot, selector: u32) -> Done<Extent> {
        let memory = &self.process.memory;
        self.touch_shape(memory.slot(offset));
        self.checked(memory.method(memory.slot(offset), selector, self.world.bytecode))
    }

    #[inline(always)]
    pub(super) fn invoke(&mut self, site: Pc, offset: Slot, selector: u32) -> Done<u32> {
        let method = self.method(offset, selector)?;
        self.fuel()?;
        self.enter(site, offset, method.size, GLOBAL)?;
        self.tick()?;
        self.refer(self.this(), 1);
        Ok(self.op_at(method.entry))
    }

    #[inline(always)]
    pub(super) fn uninvoke(&mut self) -> Done<u32> {
        self.tick()?;
        self.unrefer(self.this(), 1);
        Ok(self.unenter())
    }

    #[inline(always)]
    pub(super) fn leave_method(&mut self) -> u32 {
        self.unrefer(self.this(), 1);
        self.leave()
    }

    #[inline(always)]
    pub(super) fn reinvoke(&mut self, site: Pc, offset: Slot, selector: u32) -> Done<u32> {
        let method = self.method(offset, selector)?;
        self.enter(site, offset, method.size, GLOBAL)?;
        self.refer(self.this(), 1);
        Ok(self.op_at(method.exit))
    }
}
