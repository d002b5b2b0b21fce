//! The primitives of tracked code, and the calls that tell a tracker what a run touches. Without a
//! tracker, each is nothing at all.

use super::registers::Registers;
use super::slice::{Done, Stop};
use super::tracking::Tracking;
use crate::bytecode::{Instr, Piece, Value};
use crate::memory::HEADER;
use crate::process::{Process, SharedOperand};

/// Marks.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn cover(&mut self, region: u32) {
        self.tracker.cover(region);
    }

    #[inline(always)]
    pub(super) fn reach(&mut self, work: u32) -> Done {
        if self.tracker.pauses_before(work) { self.pause(Instr::Reach { work }) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn depart(&mut self, work: u32) -> Done {
        if self.tracker.pauses_behind(work, self.process.memory.frames().len()) {
            return self.pause(Instr::Depart { work });
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn come_round(&mut self, work: u32, pass: i64) -> Done {
        if self.tracker.pauses_at_pass(work, self.process.memory.frames().len(), pass) {
            return self.pause(Instr::Round { work, pass: 0, region: 0 });
        }
        Ok(())
    }

    /// Only process 0 pauses.
    #[inline(always)]
    fn pause(&mut self, mark: Instr) -> Done {
        std::hint::cold_path();
        if !self.process.is_root() {
            return Ok(());
        }
        let pc = self.code.position[self.index()];
        let first_of_position = self.op_at(pc) as usize / size_of::<T>();
        self.tracker.pause(mark, self.index() - first_of_position);
        Err(std::hint::black_box(Stop::Marked))
    }
}

/// Touches.
impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    /// Only the heap of process 0 is tracked. Any other begins and ends within one `par`.
    #[inline(always)]
    pub(super) fn touch(&self, owner: &Process, address: i64) {
        if S::IS_ACTIVE && owner.is_root() {
            self.tracker.touch(&owner.memory, address);
        }
    }

    /// A program with objects has only process 0.
    #[inline(always)]
    pub(super) fn touch_object(&self, address: i64) {
        self.tracker.touch(&self.process.memory, address);
    }

    /// Touches the shape of the block that `word` refers to, if it is a reference.
    #[inline(always)]
    pub(super) fn touch_shape(&self, word: i64) {
        if word & 1 == 1 {
            self.touch_object((word >> 1) - HEADER);
        }
    }

    /// Touches the value, the holder and the stamp of an element.
    #[inline(always)]
    pub(super) fn touch_shared(&self, SharedOperand { hops, var, index }: SharedOperand) {
        if S::IS_ACTIVE
            && self.world.bytecode.variables[var as usize].is_indexed()
            && let Ok(target) = self.process.target(hops, var, self.world.bytecode)
        {
            for address in target.element_words(index) {
                self.touch(target.owner(self.process), address);
            }
        }
    }

    /// A reference prints as its class, so printing it reads its shape.
    #[inline(always)]
    pub(super) fn touch_printed(&self, text: u32) {
        let bytecode = self.world.bytecode;
        if S::IS_ACTIVE && bytecode.language.has_objects() {
            for piece in &bytecode.texts[text as usize] {
                if let Piece::Number(Value::Slot(slot)) | Piece::Typed(Value::Slot(slot)) = piece {
                    self.touch_shape(self.process.memory.slot(*slot));
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn note_warning(&mut self, text: u32) {
        self.touch_printed(text);
        let process = &*self.process;
        let bytecode = self.world.bytecode;
        self.tracker.warn(|| String::from_utf8_lossy(&process.text(text, bytecode)).into());
    }
}
