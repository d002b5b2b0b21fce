//! The primitives of tracked code. On a machine with no tracker, each is nothing at all.

use super::machine::Machine;
use super::tracker::{AwaitedEnd, Mark, Sight};
use super::{Stop, Tracker};
use crate::bytecode::{Piece, Value};
use crate::process::objects::HEADER;
use crate::process::{Memory, Shared};

/// Pauses. Only process 0 makes them.
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn cover(&mut self, region: u32) {
        if let Some(tracker) = self.sight.get_mut() {
            tracker.cover(region);
        }
    }

    #[inline(always)]
    pub(super) fn reach(&mut self, work: u32) -> Result<(), Stop> {
        match self.sight.get_mut().map(|tracker| &mut tracker.skips[work as usize]) {
            Some(0) => return self.pause(Mark::Reach { work }),
            Some(skips) => *skips -= 1,
            None => {}
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn depart(&mut self, work: u32) -> Result<(), Stop> {
        if self.awaits(|it| it.work == work) { self.pause(Mark::Depart { work }) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn come_round(&mut self, work: u32, pass: i64) -> Result<(), Stop> {
        let is_due = self.awaits(|it| it.pass == pass && it.work == work);
        if is_due { self.pause(Mark::Round { work, pass: 0, region: 0 }) } else { Ok(()) }
    }

    #[inline(always)]
    fn awaits(&self, this: impl Fn(&AwaitedEnd) -> bool) -> bool {
        let awaiting = self.sight.get().map(|tracker| &tracker.awaiting);
        awaiting.is_some_and(|it| this(it) && it.depth == self.process.memory.frames.len())
    }

    #[inline(always)]
    fn pause(&mut self, mark: Mark) -> Result<(), Stop> {
        std::hint::cold_path();
        let resume = ((self.index() + 1) * size_of::<T>()) as u32;
        let Some(tracker) = self.sight.get_mut().filter(|_| self.process.is_root()) else {
            return Ok(());
        };
        (tracker.fired, tracker.resume) = (Some(mark), resume);
        Err(std::hint::black_box(Stop::Marked))
    }
}

/// Touches.
impl<T, S: Sight> Machine<'_, '_, '_, T, S> {
    /// Any other process, with its heap, begins and ends within one `par`.
    #[inline(always)]
    pub(super) fn touch(&self, memory: &Memory, address: i64) {
        if let Some(tracker) = self.sight.get().filter(|_| memory.origin.is_none()) {
            tracker.touch(memory, address);
        }
    }

    /// A program with objects has only process 0.
    #[inline(always)]
    pub(super) fn touch_object(&self, address: i64) {
        if let Some(tracker) = self.sight.get() {
            tracker.touch(&self.process.memory, address);
        }
    }

    #[inline(always)]
    pub(super) fn touch_shape(&self, word: i64) {
        if word & 1 == 1 {
            self.touch_object((word >> 1) - HEADER);
        }
    }

    #[inline(always)]
    pub(super) fn touch_shared(&self, Shared { hops, var, index }: Shared) {
        if self.sight.get().is_some()
            && let variable = &self.world.bytecode.variables[var as usize]
            && variable.array
        {
            let (memory, base) = self.process.memory.enclosing(hops);
            let (address, length) = memory.array(base, variable);
            for plane in 0..i64::from(variable.planes()) {
                self.touch(memory, (address + plane * length).wrapping_add(index));
            }
        }
    }

    /// A reference prints as its class.
    #[inline(always)]
    pub(super) fn touch_printed(&self, text: u32) {
        if self.sight.get().is_some() && !self.world.bytecode.classes.is_empty() {
            for piece in &self.world.bytecode.texts[text as usize] {
                if let Piece::Number(Value::Slot(slot)) | Piece::Typed(Value::Slot(slot)) = piece {
                    self.touch_shape(self.process.memory.get(self.process.memory.base(), *slot));
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn note_warning(&mut self, text: u32) {
        self.touch_printed(text);
        let (process, bytecode) = (&*self.process, self.world.bytecode);
        let message = || String::from_utf8_lossy(&process.text(text, bytecode)).into();
        self.sight.get_mut().into_iter().for_each(|tracker: &mut Tracker| tracker.warn(message));
    }
}
