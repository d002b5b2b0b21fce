//! What a search can tell of the whole current state: its fingerprint, and who reaches which objects.

use super::execution::{Equivalence, Execution};
use super::parts::Next;
use super::shape::Twin;
use crate::memory::Reference;
use crate::process::ProcessIndex;

impl Execution<'_> {
    /// With a trail, a number that only states with the same future share.
    #[inline]
    pub fn fingerprint(&self) -> u128 {
        if !self.has_heap() || self.is_finished {
            return self.totals.fingerprint;
        }
        self.totals.fingerprint.wrapping_add(self.share_of_heap())
    }

    pub(super) fn share_of_heap(&self) -> u128 {
        let mut shape = self.shape.borrow_mut();
        shape.begin();
        let mut twins = Vec::new();
        for index in self.tree.all() {
            let process = self.tree.process(index);
            if process.has_ended(self.world.bytecode) {
                continue;
            } else if self.is_anonymous(index) {
                twins.push(Twin::new(process, self.states[index.get()].summary.share));
            } else {
                shape.add_process(process, self.liveness);
            }
        }
        shape.end(&mut twins, self.liveness)
    }

    /// Keeps those of these waiting processes that stand at an access to a [private](super::privacy) object.
    pub fn keep_private(&self, processes: &mut Vec<ProcessIndex>) {
        processes.retain(|process| self.unanchored_target(*process).is_some());
        if processes.is_empty() {
            return;
        }
        let mut privacy = self.privacy.borrow_mut();
        privacy.begin();
        for index in self.tree.all() {
            let process = self.tree.process(index);
            if !process.has_ended(self.world.bytecode) {
                privacy.add_process(process, self.tree.leaf(index).map(|_| index), self.liveness);
            }
        }
        processes.retain(|&process| {
            self.unanchored_target(process)
                .is_some_and(|object| privacy.is_private(object, process))
        });
    }

    /// The object that a process is about to access, unless it is plain that others can see that.
    fn unanchored_target(&self, process: ProcessIndex) -> Option<Reference> {
        let Next::Access(access) = self.next(process) else { return None };
        let object = access.location.object()?;
        let is_public = access.is_observed(self.world.bytecode) || self.anchors.contains(object);
        (!is_public).then_some(object)
    }

    /// Whether the fingerprint leaves out which process this is.
    #[inline]
    pub(super) fn is_anonymous(&self, process: ProcessIndex) -> bool {
        self.equivalence == Equivalence::Symmetric
            && self.states[process.get()].has_twin
            && self.tree.leaf(process).is_some()
    }

    #[inline]
    pub fn has_heap(&self) -> bool {
        self.world.bytecode.features.heap
    }

    /// The part of the fingerprint that takes no time to get. It leaves out the shared heap.
    #[inline]
    pub fn outline(&self) -> u128 {
        self.totals.fingerprint
    }

    /// A hash of the references that the waiting processes hold, with their ordinals.
    pub fn held_references(&self) -> u64 {
        let summaries = self.waiting.iter().map(|process| &self.states[process.get()].summary);
        summaries.fold(0, |sum, summary| sum.wrapping_add(summary.references))
    }

    /// Roughly the words that the last fingerprint had to look at.
    pub fn fingerprint_effort(&self) -> usize {
        self.shape.borrow().effort
    }
}
