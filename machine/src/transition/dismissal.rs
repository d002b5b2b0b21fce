//! The transition that ends daemons. It is there only when no other is.

use super::execution::Execution;
use super::parts::{Change, Next, Stuck};
use crate::history::Exit;
use crate::process::{ProcessIndex, dismissing_parents};

impl Execution<'_> {
    /// The processes whose `par`s have only daemons left.
    fn dismissing_parents(&self) -> Vec<ProcessIndex> {
        let unfinished = self.unfinished();
        let parents =
            dismissing_parents(unfinished.map(|index| self.leaf(index)), self.world.bytecode);
        if parents.is_empty() {
            return Vec::new();
        }
        let mut suspended = self.tree.suspended_from(ProcessIndex::ROOT);
        suspended.retain(|index| {
            parents.binary_search_by_key(&self.id(*index), |parent| parent.id).is_ok()
        });
        suspended
    }

    /// If no process can step and some `par` has only daemons left, lets its parent wait for the
    /// transition that ends them.
    pub(super) fn offer_dismissal(&mut self) {
        let is_at_rest =
            |(_, stuck): &(_, Stuck)| matches!(stuck, Stuck::Blocked { .. } | Stuck::Dismissed);
        if self.enabled().next().is_some() || !self.stuck.iter().all(is_at_rest) {
            return;
        }
        if let Some(&parent) = self.dismissing_parents().first() {
            self.set_pending(parent, Some(Next::Dismissal { pc: self.tree.process(parent).pc() }));
            self.note(Change::Pending { process: parent, next: None });
        }
    }

    /// Ends the daemons of every `par` that has nothing else left.
    pub(super) fn dismiss(&mut self) {
        for parent in self.dismissing_parents() {
            let suspended = self.tree.suspended_from(parent);
            suspended.iter().for_each(|index| self.update_share(*index));
            for &index in suspended.iter().rev() {
                self.tree.children(index).iter().for_each(|child| self.withdraw(child));
                let exit = if index == parent { Exit::Dismissed } else { Exit::Abandoned };
                let places = self.tree.dismiss(index, exit, &self.world);
                let unfinished = self.states[index.get()].unfinished_children;
                self.note(Change::Merged { parent: index, places, unfinished });
            }
            self.runnable.push(parent);
        }
    }

    /// Takes a process out of the state, just before it ends.
    fn withdraw(&mut self, index: ProcessIndex) {
        let summary = self.states[index.get()].summary;
        self.replace_share(summary.share, 0);
        if let Some(position) = self.stuck.iter().position(|(stuck, _)| *stuck == index) {
            let stuck = std::mem::replace(&mut self.stuck[position].1, Stuck::Dismissed);
            self.note(Change::Unstuck { position, stuck });
        } else if self.states[index.get()].pending.is_some() {
            let next = *self.next(index);
            self.save_operands(index, next.pc());
            self.set_pending(index, None);
            self.note(Change::Unmoved { process: index, next, summary });
        }
    }
}
