//! The end of a process, as the top of its own stack.
//!
//! A process that halts part-way pushes its live state, as if it freed everything at once. So a
//! recording needs no separate final state, and a failed run goes backward like any other.

use std::sync::atomic::Ordering::Relaxed;

use super::state::Process;
use super::world::World;
use crate::bytecode::{GLOBAL, Instr, Pc};
use crate::direction::Direction;
use crate::history::{Archive, Exit, History, Stack, TurnLog, Turns};
use crate::memory::Fault;

const GARBLED: Fault = Fault::Damaged("the final state of a process is garbled");
pub(crate) const OVERSIZED: Fault =
    Fault::Damaged("a size is larger than the history that is left");

impl Process {
    /// Prepares a new process to replay `log`.
    pub(crate) fn follow(&mut self, log: TurnLog, world: &World) {
        self.recorded_ticks = log.ticks;
        self.exit = log.exit;
        self.log.turns = Turns::open(log, Direction::Forward, world);
    }

    /// Ends the process where it stands, and gives its history.
    pub(super) fn seal(&mut self, finished: bool, world: &World) -> History {
        if world.mode.follows_turns() {
            // The stamps that its ancestors save must count the turns of a block that has failed.
            if self.block_depth > 0 {
                for (cell, turn) in self.withheld_turns(world) {
                    cell.pass(turn, Direction::Forward);
                }
            }
            let is_as_recorded = finished == (self.exit == Exit::Finished)
                && self.ticks == self.recorded_ticks
                && self.log.turns.is_empty();
            if !is_as_recorded && !world.is_halting() {
                world.damaged(&format!("process {} does not end as recorded", self.number()));
            }
        } else if !finished && self.exit == Exit::Finished {
            self.exit = Exit::Halted;
        }
        let mut history = History::default();
        if world.mode.logs() {
            self.push_state(finished, world);
            history.stack = self.log.stack.seal(world);
        }
        if world.mode.notes_turns() {
            history.turns = self.log.turns.seal(self.ticks, self.exit, world);
        }
        history
    }

    fn push_state(&mut self, finished: bool, world: &World) {
        let memory = &self.memory;
        let log = &mut self.log;
        for word in memory.heap.iter().rev() {
            log.push_value(word.load(Relaxed), world);
        }
        log.push_value(memory.heap.len() as i64, world);
        if !finished {
            for (pc, base) in memory.positions(self.pc) {
                let slots: Vec<_> = world.bytecode.live_slots(pc).collect();
                for slot in slots.into_iter().rev() {
                    log.push_value(memory.get(base, slot), world);
                }
                log.push_value(pc.into(), world);
            }
            log.push_value(memory.frames().len() as i64, world);
            log.push_value(self.halted_in_par.into(), world);
            log.push_value(self.within, world);
            log.push_value(self.block_depth.into(), world);
        }
        if self.origin.is_none() {
            log.push_value(world.printer.stamp.load(Relaxed), world);
            if let Some(heap) = &self.shared_heap {
                heap.save(&mut |word| log.push_value(word, world));
            }
        }
        if self.shared_heap.is_some() {
            log.stack.push(log.object, world);
        }
        log.stack.push(log.index, world);
        log.stack.push(log.checksum, world);
    }

    /// Process 0 as it ended.
    pub(crate) fn revive_root(history: History, world: &World) -> Box<Process> {
        let mut root = Process::root(world);
        root.revive(history, world.bytecode.end(), world);
        root
    }

    /// Undoes [`Process::seal`] in a new process, whose unit ends at `end`.
    pub(super) fn revive(&mut self, history: History, end: Pc, world: &World) {
        self.pc = end;
        self.ticks = history.turns.ticks;
        self.exit = history.turns.exit;
        self.log.turns = Turns::open(history.turns, Direction::Backward, world);
        self.log.stack = Stack::open(history.stack, world);
        self.log.checksum = self.log.stack.pop(world);
        self.log.index = self.log.stack.pop(world);
        if self.shared_heap.is_some() {
            self.log.object = self.log.stack.pop(world);
        }
        if self.is_root() {
            if let Some(heap) = &self.shared_heap {
                let most = self.log.stack.most_entries();
                self.fault =
                    heap.restore(&mut || self.log.pop_value(world), most, &world.budgets).err();
                if self.fault.is_some() {
                    return;
                }
            }
            world.printer.stamp.store(self.log.pop_value(world), Relaxed);
        }
        let frames = if self.exit == Exit::Finished { Ok(()) } else { self.pop_frames(world) };
        // A process with a fault never runs, so half-built frames do no harm.
        self.fault = frames.and_then(|()| self.pop_heap(world)).err();
    }

    /// Rebuilds the frames, outermost first. They come from a file, so each must be one that the
    /// code can have.
    fn pop_frames(&mut self, world: &World) -> Result<(), Fault> {
        let bytecode = world.bytecode;
        let block_depth = u32::try_from(self.log.pop_value(world)).ok();
        self.block_depth = block_depth.filter(|depth| *depth < u32::MAX / 2).ok_or(GARBLED)?;
        self.within = self.log.pop_value(world);
        self.halted_in_par = self.log.pop_value(world) != 0;
        let frames = self.log.pop_count(world).ok_or(OVERSIZED)?;
        for depth in 0..frames {
            let pc = Pc::try_from(self.log.pop_value(world)).ok();
            let pc = pc.filter(|pc| bytecode.is_inside(*pc)).ok_or(GARBLED)?;
            if depth > 0 {
                self.reenter_call(pc, world)?;
            } else if bytecode.unit_at(pc) != bytecode.unit_at(self.pc) {
                return Err(GARBLED);
            }
            self.pc = pc;
            for slot in bytecode.live_slots(pc) {
                self.memory.set(self.memory.base(), slot, self.log.pop_value(world));
            }
        }
        let is_at_fork = bytecode.par_at(self.pc).is_some();
        if self.halted_in_par && !is_at_fork { Err(GARBLED) } else { Ok(()) }
    }

    /// Pushes the frame of the call that the process stands at, if that can lead to `callee`.
    fn reenter_call(&mut self, callee: Pc, world: &World) -> Result<(), Fault> {
        let bytecode = world.bytecode;
        let unit = bytecode.unit_at(callee);
        match bytecode.code.get(self.pc as usize) {
            Some(&Instr::Call { entry, offset, size, hops, site })
                if unit == bytecode.unit_at(entry) =>
            {
                self.memory.push_frame(site, offset, size, hops, &world.budgets)?;
            }
            Some(&Instr::Invoke { offset, site, .. }) if unit != 0 => {
                let size = bytecode.unit(callee).frame_size;
                self.memory.push_frame(site, offset, size, GLOBAL, &world.budgets)?;
            }
            _ => return Err(GARBLED),
        }
        Ok(())
    }

    fn pop_heap(&mut self, world: &World) -> Result<(), Fault> {
        let words = self.log.pop_count(world).ok_or(OVERSIZED)?;
        self.memory.grow_heap(words, &world.budgets)?;
        for word in &mut self.memory.heap {
            *word.get_mut() = self.log.pop_value(world);
        }
        Ok(())
    }

    /// Checks that a process that has gone all the way back has nothing left over.
    pub(crate) fn check_start(&self, world: &World) {
        if world.is_halting() {
            return;
        }
        let log = &self.log;
        let heap = &self.memory.heap;
        // Pools leave their room behind.
        let is_heap_clear = heap.is_empty()
            || world.bytecode.pools.is_some() && heap.iter().all(|word| word.load(Relaxed) == 0);
        let has_objects =
            self.is_root() && self.shared_heap.as_ref().is_some_and(|heap| !heap.is_empty());
        let is_log_clear = log.checksum == 0 && log.index == 0 && log.object == 0;
        let problem = if !log.stack.is_empty() || !log.turns.is_empty() || self.ticks != 0 {
            "has history left over at its start"
        } else if !is_log_clear || self.block_depth != 0 || !is_heap_clear || has_objects {
            "did not come back the way it went"
        } else {
            return;
        };
        world.damaged(&format!("process {} {problem}", self.number()));
    }
}
