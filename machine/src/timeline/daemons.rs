//! The step that ends the daemons of a `par`. It is the parent's, and takes the place of its merge.

use super::events::EventKind;
use super::observer::Reporter;
use super::processes::children;
use super::state::Timeline;
use super::stepping::MoveEnd;
use crate::direction::Direction::Backward;
use crate::history::Exit;
use crate::memory::ProcessId;
use crate::process::dismissing_parents;

impl Timeline<'_> {
    /// At new steps, finds the processes that are now to end their daemons. There are none unless
    /// no process can step.
    pub(super) fn find_dismissals(&mut self) {
        let bytecode = self.bytecode();
        if !bytecode.features.daemons
            || !self.dismissals.is_empty()
            || self.processes.in_block.is_some()
        {
            return;
        }
        let parents = self.dismissing_parents();
        let ids: Vec<ProcessId> = self.processes.ids().collect();
        if !parents.is_empty() && self.are_at_rest(&ids) {
            self.dismissals = parents;
        }
    }

    /// The processes that would end their daemons, if no process could step.
    fn dismissing_parents(&self) -> Vec<ProcessId> {
        let bytecode = self.bytecode();
        let unfinished = self.processes.leaves().filter(|leaf| !leaf.has_ended(bytecode));
        dismissing_parents(unfinished, bytecode).iter().map(|parent| parent.id).collect()
    }

    /// Before the future is dropped, notes the rest of a standstill that the line is in. Those
    /// daemons are ended even if a parent that has ended its own could step again.
    pub(super) fn keep_standstill(&mut self) {
        if self.next().is_some_and(|next| self.is_about_to_dismiss(next)) {
            self.dismissals = self.dismissing_parents();
        }
    }

    fn are_at_rest(&mut self, ids: &[ProcessId]) -> bool {
        let routes = self.silent_routes();
        ids.iter().all(|id| {
            let moved = self.foresee_by(*id, &routes);
            moved.steps == 0 && !matches!(moved.end, MoveEnd::Failed(_))
        })
    }

    /// The processes that have to end their daemons before any other can take a new step.
    pub fn due_dismissals(&self) -> Vec<ProcessId> {
        self.dismissals.clone()
    }

    /// Whether the next step of a process is to end its daemons.
    pub fn is_about_to_dismiss(&mut self, id: ProcessId) -> bool {
        if self.is_at_new_steps() {
            self.find_dismissals();
            return self.dismissals.contains(&id);
        }
        let mut branches = children(id, self.processes.branches(id));
        self.next() == Some(id) && !branches.all(|child| self.has_ended(child))
    }

    /// Brings each child of a process that has just undone a merge to a settled position, and
    /// revives the descendants of those that were dismissed inside a `par` of their own.
    pub(super) fn revive_dismissed(&mut self, id: ProcessId, steps: u64, reporter: &mut Reporter) {
        let mut revived: Vec<ProcessId> = children(id, self.processes.branches(id)).collect();
        let mut leaves = revived.iter().filter_map(|child| self.processes.leaf(*child));
        if leaves.any(|leaf| leaf.exit != Exit::Finished) {
            let parent = self.processes.get(id).expect("it is suspended");
            reporter.report(parent, steps, EventKind::Dismissal);
        }
        while let Some(id) = revived.pop() {
            let process = self.processes.leaf_mut(id).expect("it has just been revived");
            if std::mem::take(&mut process.exit) == Exit::Finished {
                continue;
            }
            if process.halted_in_par
                && process.fault.is_none()
                && let Some(branches @ 1..) = self.processes.split(id, Backward, &self.world)
            {
                let parent = self.processes.get(id).expect("it is suspended");
                reporter.report(parent, steps, EventKind::Forked(branches));
                revived.extend(children(id, branches));
            } else {
                self.settle_back(id);
            }
        }
    }

    /// Ends the children of a process and all their descendants, wherever they stand.
    pub(super) fn dismiss(&mut self, id: ProcessId, reporter: &mut Reporter) {
        reporter.report(self.processes.get(id).expect("it is suspended"), 1, EventKind::Dismissal);
        for suspended in self.processes.suspended_from(id).into_iter().rev() {
            let branches = self.processes.branches(suspended);
            let exit = if suspended == id { Exit::Dismissed } else { Exit::Abandoned };
            self.processes.dismiss(suspended, exit, &self.world);
            if suspended != id {
                let parent = self.processes.leaf(suspended).expect("its children have ended");
                reporter.report(parent, 1, EventKind::Joined(branches));
            }
        }
    }
}
