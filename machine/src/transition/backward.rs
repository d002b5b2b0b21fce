//! Backtracking, by running the inverted bytecode.

use super::execution::Execution;
use super::parts::{Change, Next, TrailEntry};
use crate::bytecode::Pc;
use crate::direction::Direction::Backward;
use crate::history::Exit;
use crate::interpreter::{Slice, Stop};
use crate::process::ProcessIndex;

impl Execution<'_> {
    /// Undoes the last transition of an execution that has a trail.
    pub fn backtrack(&mut self) {
        if self.trail.is_empty() {
            self.unshelve();
        }
        self.path.pop();
        // Only an execution that has been abandoned can have failed to get its trail back.
        let Some(before) = self.trail.pop() else { return };
        while self.changes.len() > before.changes && !self.world.is_halting() {
            let change = self.changes.pop().expect("it is not empty");
            self.undo(change);
        }
        self.restore(before);
    }

    /// Puts back what no change does.
    #[inline]
    pub(super) fn restore(&mut self, before: TrailEntry) {
        self.stuck.truncate(before.stuck);
        if self.totals.output > before.totals.output {
            self.world.printer.transcript().truncate(before.totals.output);
        }
        self.totals = before.totals;
    }

    pub(super) fn undo(&mut self, change: Change) {
        match change {
            Change::Ran { process, pc, next, summary } => {
                self.run_back(process, pc, next);
                self.states[process.get()].summary = summary;
            }
            Change::LeftBlock { process, pc, survey, summary } => {
                self.states[process.get()].summary = summary;
                self.set_pending(process, Some(Next::Block { pc }));
                self.states[process.get()].survey = Some(survey);
            }
            Change::Finished(process) => match self.tree.parent(process) {
                Some(parent) => self.states[parent.get()].unfinished_children += 1,
                None => self.is_finished = false,
            },
            Change::Forked(parent) => {
                let children = self.tree.join(parent, Backward, &self.world);
                self.tree.truncate(children);
                self.states.truncate(self.tree.len());
            }
            Change::Merged { parent, places, unfinished } => {
                // Reviving the children can fail only for want of memory.
                if self.tree.split(parent, Backward, Some(places), &self.world).is_none() {
                    return self.world.run_out_of_memory();
                }
                for child in places.iter() {
                    self.tree.leaf_mut(child).expect("it has been revived").exit = Exit::Finished;
                }
                self.states[parent.get()].unfinished_children = unfinished;
                if self.has_places() {
                    self.find_anchors(parent);
                }
            }
            Change::Unmoved { process, next, summary } => {
                self.set_pending(process, Some(next));
                self.states[process.get()].summary = summary;
                self.tree.leaf_mut(process).expect("it has no children").fault = None;
                self.restore_operands(process, next.pc());
            }
            Change::Pending { process, next } => self.set_pending(process, next),
            Change::Unstuck { position, stuck } => self.stuck[position].1 = stuck,
        }
    }

    /// Takes a process back to `pc`, which is in front of `next`. Without one, that is the
    /// process's start or its last merge.
    fn run_back(&mut self, index: ProcessIndex, pc: Pc, next: Option<Next>) {
        self.set_pending(index, next);
        if self.invert(index, pc, next.is_some()) && next.is_some() {
            self.restore_operands(index, pc);
        }
    }

    /// Runs a process backward to `pc`, and tells whether it got there.
    #[inline]
    pub(super) fn invert(
        &mut self,
        index: ProcessIndex,
        pc: Pc,
        is_scheduling_point: bool,
    ) -> bool {
        self.states[index.get()].survey = None;
        let process = self.tree.leaf_mut(index).expect("it has no children");
        process.fault = None;
        let mut slice = Slice { fuel: process.ticks, accesses: 1, ..Slice::new(&self.world) };
        let stop = self.system.backward.run(process, &mut slice);
        if self.world.is_halting() {
            return false;
        }
        debug_assert_eq!(stop == Stop::Yield, is_scheduling_point, "{stop:?}");
        // The backward code has no operation for an instruction that has nothing to undo, so the
        // position that it stops at may be a little off.
        process.jump(pc, self.world.bytecode);
        true
    }

    #[inline]
    fn restore_operands(&mut self, index: ProcessIndex, pc: Pc) {
        let memory = &self.tree.leaf(index).expect("it has no children").memory;
        for operand in self.liveness.at(pc).operands.iter().rev() {
            memory.set(
                memory.base(),
                operand.slot,
                self.saved_operands.pop().expect("it was saved"),
            );
        }
    }
}
