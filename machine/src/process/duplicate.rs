//! Copying a tree of processes.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::fork::Fork;
use super::{Memory, Origin, Process};

type Copies = HashMap<*const Fork, Arc<Fork>>;

/// The copy has the same capacity, because that is what the budget was charged for.
fn copy<T>(items: &Vec<T>, item: fn(&T) -> T) -> Vec<T> {
    let mut copy = Vec::with_capacity(items.capacity());
    copy.extend(items.iter().map(item));
    copy
}

impl Process {
    /// Copies some leaves and their ancestors. No child of those may have merged.
    pub(crate) fn duplicate_all<'a>(
        leaves: impl Iterator<Item = &'a Process>,
    ) -> impl Iterator<Item = Box<Process>> {
        let mut copies = Copies::new();
        leaves.map(move |leaf| {
            let forks =
                leaf.lineage().filter_map(|process| Some(&process.memory.origin.as_ref()?.fork));
            let missing: Vec<_> =
                forks.take_while(|fork| !copies.contains_key(&Arc::as_ptr(fork))).collect();
            for fork in missing.into_iter().rev() {
                let copied = fork.with(fork.parent.duplicate(&copies), |owner| {
                    copies[&Arc::as_ptr(owner)].clone()
                });
                copies.insert(Arc::as_ptr(fork), Arc::new(copied));
            }
            leaf.duplicate(&copies)
        })
    }

    fn duplicate(&self, copies: &Copies) -> Box<Process> {
        let (memory, word) = (&self.memory, |word: &AtomicI64| AtomicI64::new(word.load(Relaxed)));
        let origin = |it: &Origin| Origin {
            fork: copies[&Arc::as_ptr(&it.fork)].clone(),
            branch: it.branch,
        };
        let memory = Memory {
            stack: copy(&memory.stack, word),
            heap: copy(&memory.heap, word),
            frames: copy(&memory.frames, |frame| *frame),
            origin: memory.origin.as_ref().map(origin),
            ..*memory
        };
        Box::new(Process { memory, past: self.past.clone(), ..*self })
    }
}
