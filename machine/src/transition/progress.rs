//! What the check for hangs needs to know of an execution.

use std::collections::HashMap;

use super::execution::Execution;
use super::parts::{Next, Stuck};
use crate::bytecode::Entered;
use crate::interpreter::Slice;
use crate::process::{Blocked, Pass, Process, ProcessIndex, Whereabouts, whereabouts};
use crate::random::mix;

impl Execution<'_> {
    pub fn is_daemon(&self, process: ProcessIndex) -> bool {
        self.tree.process(process).is_daemon
    }

    /// Whether a process that has not ended is one whose going without progress is starvation.
    #[inline]
    pub fn can_starve(&self, process: ProcessIndex) -> bool {
        self.tree.leaf(process).is_some_and(|leaf| !leaf.is_daemon)
    }

    /// Whether a waiting process stands at something that is not always possible.
    #[inline]
    pub fn may_have_to_wait(&self, process: ProcessIndex) -> bool {
        match self.next(process) {
            Next::Access(access) => access.kind.synchronises(),
            Next::Block { .. } => true,
            Next::Choice { .. } | Next::Dismissal { .. } | Next::Resumption { .. } => false,
        }
    }

    /// Whether a failure keeps every process from moving again.
    pub fn is_over(&self) -> bool {
        self.totals.is_over
    }

    /// The processes that wait or are stuck.
    pub fn unfinished(&self) -> impl Iterator<Item = ProcessIndex> + '_ {
        let stuck = self.stuck.iter().filter(|(_, stuck)| *stuck != Stuck::Dismissed);
        self.waiting.iter().copied().chain(stuck.map(|(index, _)| *index))
    }

    /// A hash of the positions of a process's frames.
    #[inline]
    pub fn position_hash(&self, process: ProcessIndex) -> u64 {
        self.tree
            .process(process)
            .positions()
            .fold(1, |hash, (pc, _)| mix(hash ^ u64::from(pc) << 1))
    }

    /// Whether a process or an ancestor is inside a `while` loop. If not, it never comes back here.
    pub fn may_repeat(&self, process: ProcessIndex) -> bool {
        let bytecode = self.world.bytecode;
        let mut positions = self.tree.process(process).lineage().flat_map(Process::positions);
        positions.any(|(pc, _)| bytecode.scopes_at(pc).any(|at| matches!(at, Entered::Loop { .. })))
    }

    /// The passes of loops that a process and its ancestors are in, outermost first.
    pub fn passes(&self, process: ProcessIndex) -> Vec<Pass> {
        let lineage: Vec<_> = self.tree.process(process).lineage().collect();
        lineage.into_iter().rev().flat_map(|process| process.passes(self.world.bytecode)).collect()
    }

    /// Where the first few of the processes that have not ended are.
    pub fn whereabouts(&self) -> Vec<Whereabouts> {
        whereabouts(self.unfinished().map(|index| self.tree.process(index)), self.world.bytecode)
    }

    /// What a process waits for, if it is blocked now.
    pub fn obstacle(&mut self, index: ProcessIndex) -> Option<Blocked> {
        let world = &self.world;
        let next = self.states[index.get()].pending.as_ref().map(|pending| pending.next);
        if next.is_some() && self.is_enabled(index) {
            return None;
        }
        let process = self.tree.leaf_mut(index)?;
        match next {
            Some(Next::Block { .. }) => self.system.blocks.as_ref()?.explain(process, world),
            // Trying its access tells a process what it waits for, and changes nothing.
            Some(_) => drop(self.system.plain.run(process, &mut Slice::new(world))),
            None => {}
        }
        let lineages = self.unfinished().flat_map(|index| self.tree.process(index).lineage());
        let live: HashMap<_, _> = lineages.map(|process| (process.id, process)).collect();
        self.leaf(index).blocked(&live, world)
    }
}
