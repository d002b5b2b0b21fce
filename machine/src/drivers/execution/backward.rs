//! A step back, by running the inverted bytecode.

use super::{Execution, Id, Move};
use crate::bytecode::Pc;
use crate::exec::{Slice, Stop};
use crate::process::Access;

impl Execution<'_> {
    /// Undoes the last step of a execution with a trail.
    pub fn step_back(&mut self) {
        let mark = self.marks.pop().expect("there is a step to undo");
        self.path.pop();
        while self.moves.len() > mark.moves && !self.world.is_halting() {
            match self.moves.pop().expect("it is not empty") {
                Move::Ran { id, pc, access, hash } => {
                    self.run_back(id, pc, access);
                    self.nodes[id as usize].hash = hash;
                }
                Move::Finished(id) => match self.nodes[id as usize].origin {
                    Some((parent, ..)) => self.nodes[parent as usize].unfinished += 1,
                    None => self.finished = false,
                },
                Move::Forked(id) => self.unfork(id),
                Move::Merged(id, children) => self.unmerge(id, children),
            }
        }
        self.stuck.truncate(mark.stuck);
        if self.now.output > mark.output {
            self.output().truncate(mark.output);
        }
        self.now = mark;
    }

    /// Goes back to just before `access`, or with none to the process's start or last merge.
    fn run_back(&mut self, id: Id, pc: Pc, access: Option<Access>) {
        self.set_next(id, access);
        let process = self.nodes[id as usize].process.as_mut().expect("it has no children");
        process.fault = None;
        let mut wake = |_| unreachable!("no process sleeps");
        let mut slice =
            Slice { fuel: process.ticks, accesses: 1, ..Slice::new(&self.world, &mut wake) };
        let stop = self.course.backward.run(process, &mut slice);
        debug_assert!(
            self.world.is_halting() || (stop == Stop::Yield) == access.is_some(),
            "{stop:?}"
        );
        process.pc = pc;
        if access.is_some() {
            for slot in self.course.liveness.at(pc, self.world.bytecode).operands.iter().rev() {
                process.memory.set(
                    process.memory.base(),
                    *slot,
                    self.operands.pop().expect("it was saved"),
                );
            }
        }
    }

    fn unfork(&mut self, id: Id) {
        let first = self.nodes[id as usize].children.start as usize;
        let children = self.nodes.drain(first..).filter_map(|child| child.process);
        let parent = children.fold(None, |_, child| child.unfork(&self.world));
        self.nodes[id as usize].process = parent;
    }

    fn unmerge(&mut self, id: Id, children: std::ops::Range<Id>) {
        let mut parent = self.nodes[id as usize].process.take().expect("it has merged");
        parent.return_to_fork(&self.world);
        // It fails only for want of memory, and then the execution is spent.
        let Ok(mut revived) = parent.unmerge(&self.world) else { return self.world.exhaust() };
        if children.is_empty() {
            return self.nodes[id as usize].process = revived.pop();
        }
        for (child, process) in children.clone().zip(revived) {
            self.nodes[child as usize].process = Some(process);
        }
        (self.nodes[id as usize].children, self.nodes[id as usize].unfinished) = (children, 0);
    }
}
