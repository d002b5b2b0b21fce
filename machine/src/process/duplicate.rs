//! Copying processes, together with their suspended ancestors.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::state::{Fork, Origin, Process, VisibleFrame};
use crate::memory::SharedHeap;

/// Makes copies in which processes share an ancestor wherever the originals do. No sibling of a
/// copied process or of its ancestors may have merged.
#[derive(Default)]
pub(super) struct Duplicator {
    /// The copy of each fork so far, by the address of the original.
    forks: HashMap<*const Fork, Arc<Fork>>,
    shared_heap: Option<Arc<SharedHeap>>,
}

impl Duplicator {
    pub(super) fn leaf(&mut self, leaf: &Process) -> Box<Process> {
        if self.shared_heap.is_none() {
            self.shared_heap = leaf.shared_heap.as_ref().map(|heap| heap.duplicate().into());
        }
        let forks = leaf.lineage().filter_map(|process| Some(&process.origin.as_ref()?.fork));
        let missing: Vec<_> =
            forks.take_while(|fork| !self.forks.contains_key(&Arc::as_ptr(fork))).collect();
        // The outermost comes first, because a fork's copy points to those above it.
        for fork in missing.into_iter().rev() {
            let copy = self.fork(fork);
            self.forks.insert(Arc::as_ptr(fork), Arc::new(copy));
        }
        self.process(leaf)
    }

    fn copy_of(&self, fork: &Arc<Fork>) -> Arc<Fork> {
        self.forks[&Arc::as_ptr(fork)].clone()
    }

    fn fork(&self, fork: &Fork) -> Fork {
        let copy_frame = |frame: &VisibleFrame| VisibleFrame {
            owner: frame.owner.as_ref().map(|owner| self.copy_of(owner)),
            base: frame.base,
        };
        Fork {
            parent: self.process(&fork.parent),
            display: fork.display.iter().map(copy_frame).collect(),
            histories: fork.histories.iter().map(|_| Mutex::new(None)).collect(),
            has_halted_child: false.into(),
        }
    }

    fn process(&self, process: &Process) -> Box<Process> {
        let copy_origin =
            |origin: &Origin| Origin { fork: self.copy_of(&origin.fork), branch: origin.branch };
        Box::new(Process {
            origin: process.origin.as_ref().map(copy_origin),
            memory: process.memory.duplicate(),
            shared_heap: self.shared_heap.clone(),
            violation: process.violation.clone(),
            log: process.log.clone(),
            transaction: process.transaction.clone(),
            ..*process
        })
    }
}

impl Process {
    pub(crate) fn duplicate(&self) -> Box<Process> {
        Duplicator::default().leaf(self)
    }
}
