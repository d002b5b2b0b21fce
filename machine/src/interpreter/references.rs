//! The primitives for `ref` parameters and for arrays of arrays. `process/reference.rs` describes
//! the three slots of a reference.

use std::sync::atomic::Ordering::Relaxed;

use super::registers::Registers;
use super::slice::Done;
use super::tracking::Tracking;
use super::variables;
use crate::bytecode::{Bytecode, Slot};
use crate::memory::Fault;
use crate::process::{HeapOperand, Process, Target};

/// What a name stands for.
enum Referent<'a> {
    Variable(Target<'a>),
    /// A single value on the shared heap, with the slots of the `ref` parameter.
    OnHeap([i64; 3]),
}

/// Applies `part` to what a variable stands for. It is not inlined, to keep the interpreter small.
#[inline(never)]
fn of_referent(
    process: &Process,
    hops: u32,
    var: u32,
    bytecode: &Bytecode,
    part: impl FnOnce(Referent) -> Result<i64, Fault>,
) -> Result<i64, Fault> {
    match process.target(hops, var, bytecode) {
        Ok(target) => part(Referent::Variable(target)),
        Err(fault) => {
            part(Referent::OnHeap(process.heap_reference(hops, var, bytecode).ok_or(fault)?))
        }
    }
}

impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    fn of_referent(
        &self,
        hops: u32,
        var: u32,
        part: impl FnOnce(Referent) -> Result<i64, Fault>,
    ) -> Done<i64> {
        self.checked(of_referent(self.process, hops, var, self.world.bytecode, part))
    }

    #[inline(always)]
    pub(super) fn prefix(&self, hops: u32, var: u32, subscripts: u32, exact: bool) -> Done<i64> {
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => target.prefix(subscripts, exact),
            Referent::OnHeap([key, ..]) if subscripts == 0 => Ok(key),
            Referent::OnHeap(_) => Err(Fault::Rank { has: 0, given: subscripts }),
        })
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
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => target.subscript(level, prefix, index),
            Referent::OnHeap(_) => Err(Fault::Rank { has: 0, given: level + 1 }),
        })
    }

    #[inline(always)]
    pub(super) fn dimension(&self, hops: u32, var: u32, level: u32) -> Done<i64> {
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => target.length(level),
            Referent::OnHeap(_) => Err(Fault::Rank { has: 0, given: level + 1 }),
        })
    }

    #[inline(always)]
    pub(super) fn rank(&self, hops: u32, var: u32) -> Done<i64> {
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => Ok(target.rank().into()),
            Referent::OnHeap(_) => Ok(0),
        })
    }

    #[inline(always)]
    pub(super) fn ref_frame(&self, hops: u32, var: u32) -> Done<i64> {
        let process = &*self.process;
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => Ok(process.frame_word(&target)),
            Referent::OnHeap([_, object, _]) => Ok(object),
        })
    }

    #[inline(always)]
    pub(super) fn ref_target(&self, hops: u32, var: u32, subscripts: u32) -> Done<i64> {
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => Ok(target.target_word(subscripts)),
            Referent::OnHeap([.., target]) => Ok(target),
        })
    }

    #[inline(always)]
    pub(super) fn peek(&self, hops: u32, var: u32, index: i64) -> Done<i64> {
        let process = &*self.process;
        let world = self.world;
        self.of_referent(hops, var, move |referent| match referent {
            Referent::Variable(target) => target.peek(index, world),
            Referent::OnHeap(slots) => Ok(process
                .heap_cell(HeapOperand::referred_to(slots), world.bytecode)?
                .value()
                .load(Relaxed)),
        })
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
