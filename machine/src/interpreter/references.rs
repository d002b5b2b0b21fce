//! The primitives for `ref` parameters and for arrays of arrays. `process/reference.rs` describes
//! the three slots of a reference.

use super::registers::Registers;
use super::slice::Done;
use super::tracking::Tracking;
use super::variables;
use crate::bytecode::{Bytecode, Slot};
use crate::memory::Fault;
use crate::process::{Process, Target};

/// Applies `part` to what a variable stands for. It is not inlined, to keep the interpreter small.
#[inline(never)]
fn of_target(
    process: &Process,
    hops: u32,
    var: u32,
    bytecode: &Bytecode,
    part: impl FnOnce(&Target) -> Result<i64, Fault>,
) -> Result<i64, Fault> {
    part(&process.target(hops, var, bytecode)?)
}

impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    fn of_target(
        &self,
        hops: u32,
        var: u32,
        part: impl FnOnce(&Target) -> Result<i64, Fault>,
    ) -> Done<i64> {
        self.checked(of_target(self.process, hops, var, self.world.bytecode, part))
    }

    #[inline(always)]
    pub(super) fn prefix(&self, hops: u32, var: u32, subscripts: u32, exact: bool) -> Done<i64> {
        self.of_target(hops, var, move |target| target.prefix(subscripts, exact))
    }

    #[inline(always)]
    pub(super) fn subscript(
        &self,
        hops: u32,
        var: u32,
        level: u32,
        prefix: i64,
        index: i64,
    ) -> Done<i64> {
        self.of_target(hops, var, move |target| target.subscript(level, prefix, index))
    }

    #[inline(always)]
    pub(super) fn dimension(&self, hops: u32, var: u32, level: u32) -> Done<i64> {
        self.of_target(hops, var, move |target| target.length(level))
    }

    #[inline(always)]
    pub(super) fn ref_frame(&self, hops: u32, var: u32) -> Done<i64> {
        let process = &*self.process;
        self.of_target(hops, var, move |target| Ok(process.frame_word(target)))
    }

    #[inline(always)]
    pub(super) fn ref_target(&self, hops: u32, var: u32, subscripts: u32) -> Done<i64> {
        self.of_target(hops, var, move |target| Ok(target.target_word(subscripts)))
    }

    #[inline(always)]
    pub(super) fn peek(&self, hops: u32, var: u32, index: i64) -> Done<i64> {
        let world = self.world;
        self.of_target(hops, var, move |target| target.peek(index, world))
    }

    #[inline(always)]
    pub(super) fn check_lengths(&self, var: u32, lengths: Slot) -> Done {
        self.checked(variables::check_lengths(self.process, var, lengths, self.world))
    }

    #[inline(always)]
    pub(super) fn alloc_grid(&mut self, var: u32, lengths: Slot) -> Done {
        variables::alloc_grid(self.process, var, lengths, self.world)?;
        self.tracker.fit(&self.process.memory);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, var: u32, word: i64) {
        variables::add_to_elements(self.process, var, word, self.world)
    }

    #[inline(always)]
    pub(super) fn unfill(&mut self, var: u32, word: i64) {
        variables::add_to_elements(self.process, var, word.wrapping_neg(), self.world)
    }
}
