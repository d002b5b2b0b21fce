//! The end of a process, as the top of its own stack.
//!
//! A process that halts part-way pushes its live state, as if it freed everything at once. So a
//! recording needs no separate final state, and a failed run goes backward like any other.

use std::sync::atomic::Ordering::Relaxed;

use super::{Fault, Process, Remains};
use crate::bytecode::{GLOBAL, Instr, Pc};
use crate::history::{Archive, Exit, Stack, Turns};
use crate::world::{Order, World};

const GARBLED: Fault = Fault::Damaged("the final state of a process is garbled");

impl Process {
    /// A failure there is none that the recording knows of.
    pub(crate) fn stands_in_late_advice(&self, world: &World) -> bool {
        world.bytecode.site(self.pc).advice.is_some_and(|advice| advice.late)
    }

    pub(crate) fn seal(&mut self, finished: bool, world: &World) -> Remains {
        if world.order == Order::Given {
            let as_recorded = finished == (self.exit == Exit::Finished)
                && self.ticks == self.last_tick
                && self.past.turns.is_empty();
            if !as_recorded && !world.is_halting() {
                world.damaged(&format!("process {} does not end as recorded", self.number()));
            }
        } else if !finished && self.exit == Exit::Finished {
            self.exit = Exit::Halted;
        }
        let mut remains = Remains::default();
        if world.logs {
            self.push_state(finished, world);
            remains.stack = self.past.stack.seal(world);
        }
        if world.order == Order::Noted {
            remains.turns = self.past.turns.seal(self.ticks, self.exit, world);
        }
        remains
    }

    fn push_state(&mut self, finished: bool, world: &World) {
        let (memory, past) = (&self.memory, &mut self.past);
        memory.heap.iter().rev().for_each(|word| past.keep(word.load(Relaxed), world));
        past.keep(memory.heap.len() as i64, world);
        if !finished {
            for (pc, base) in memory.positions(self.pc) {
                let slots: Vec<_> = world.bytecode.live_slots(pc).collect();
                slots.iter().rev().for_each(|slot| past.keep(memory.get(base, *slot), world));
                past.keep(pc.into(), world);
            }
            past.keep(memory.frames.len() as i64, world);
            past.keep(self.in_par.into(), world);
            past.keep(memory.within, world);
        }
        if memory.origin.is_none() {
            past.keep(world.output_stamp.load(Relaxed), world);
        }
        past.stack.push(past.index, world);
        past.stack.push(past.trail, world);
    }

    /// Takes a process that stands at the end of its unit back to where it really ended.
    pub(crate) fn revive(&mut self, remains: Remains, world: &World) {
        let finished = remains.turns.exit == Exit::Finished;
        (self.ticks, self.exit) = (remains.turns.ticks, remains.turns.exit);
        self.past.turns = Turns::open(remains.turns, true, world);
        self.past.stack = Stack::open(remains.stack, world);
        self.past.trail = self.past.stack.pop(world);
        self.past.index = self.past.stack.pop(world);
        if self.is_root() {
            world.output_stamp.store(self.past.recall(world), Relaxed);
        }
        let frames = if finished { Ok(()) } else { self.pop_frames(world) };
        // A process with a fault never runs, so half-built frames do no harm.
        self.fault = frames.and_then(|()| self.pop_heap(world)).err();
    }

    /// Rebuilds the frames. They come from a file, so each must be one that the code can have.
    fn pop_frames(&mut self, world: &World) -> Result<(), Fault> {
        let bytecode = world.bytecode;
        self.memory.within = self.past.recall(world);
        self.in_par = self.past.recall(world) != 0;
        let count = self.pop_count(world)?;
        for depth in 0..count {
            let pc = Pc::try_from(self.past.recall(world)).ok();
            let pc = pc.filter(|pc| bytecode.is_inside(*pc)).ok_or(GARBLED)?;
            let start = match bytecode.code.get(self.pc as usize) {
                _ if depth == 0 => self.pc,
                Some(&Instr::Call { entry, offset, size, hops, site }) => {
                    self.memory.push_frame(site, offset, size, hops, world)?;
                    entry
                }
                Some(&Instr::Invoke { offset, site, .. }) if bytecode.unit_at(pc) != 0 => {
                    self.memory.push_frame(
                        site,
                        offset,
                        bytecode.unit(pc).frame_size,
                        GLOBAL,
                        world,
                    )?;
                    pc
                }
                _ => return Err(GARBLED),
            };
            if bytecode.unit_at(pc) != bytecode.unit_at(start) {
                return Err(GARBLED);
            }
            self.pc = pc;
            for slot in bytecode.live_slots(pc) {
                self.memory.set(self.memory.base(), slot, self.past.recall(world));
            }
        }
        if self.in_par && self.par(world).is_none() { Err(GARBLED) } else { Ok(()) }
    }

    fn pop_heap(&mut self, world: &World) -> Result<(), Fault> {
        let words = self.pop_count(world)?;
        self.memory.grow_heap(words, world)?;
        self.memory.heap.iter_mut().for_each(|word| *word.get_mut() = self.past.recall(world));
        Ok(())
    }

    /// Pops the number of some things that have at least one entry each.
    pub(crate) fn pop_count(&mut self, world: &World) -> Result<u64, Fault> {
        let count = self.past.recall(world) as u64;
        (count <= self.past.stack.most_entries())
            .then_some(count)
            .ok_or(Fault::Damaged("a size is larger than the history that is left"))
    }
}
