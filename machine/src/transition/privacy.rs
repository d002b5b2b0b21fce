//! The objects of the shared heap that only one process can reach.
//!
//! A reference cannot be forged, so the others come by one only if that process stores it or forks. Until
//! it moves, they cannot touch such an object, and so its access commutes with all that they do. The
//! words that count are those of the [shape](super::shape). A suspended process holds its own for
//! all its descendants.

use std::collections::hash_map::Entry;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::liveness::Liveness;
use crate::memory::{Channel, Kind, Reference, SharedHeap};
use crate::process::{Process, ProcessIndex};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Only(ProcessIndex),
    Several,
}

/// One walk. It is kept from one to the next, so that its tables are allocated once.
#[derive(Default)]
pub(super) struct Privacy {
    reaches: FxHashMap<Reference, Reach>,
    /// The objects that have yet to pass their reach on to what they refer to.
    unfollowed: Vec<(Reference, Reach)>,
}

impl Privacy {
    pub(super) fn begin(&mut self) {
        self.reaches.clear();
    }

    /// Adds all that a process reaches. It has an `index` unless it is suspended.
    pub(super) fn add_process(
        &mut self,
        process: &Process,
        index: Option<ProcessIndex>,
        liveness: &Liveness,
    ) {
        let Some(heap) = process.shared_heap.as_deref() else { return };
        let reach = index.map_or(Reach::Several, Reach::Only);
        liveness.for_each_root(process, |root| self.add(root.word, reach));
        self.follow(heap);
    }

    pub(super) fn is_private(&self, object: Reference, process: ProcessIndex) -> bool {
        self.reaches.get(&object) == Some(&Reach::Only(process))
    }

    /// An object's reach changes twice at most, so a walk takes linear time.
    fn add(&mut self, word: i64, reach: Reach) {
        let Some(object) = Reference::of(word) else { return };
        let reach = match self.reaches.entry(object) {
            Entry::Vacant(entry) => *entry.insert(reach),
            Entry::Occupied(entry) if [reach, Reach::Several].contains(entry.get()) => return,
            Entry::Occupied(mut entry) => {
                entry.insert(Reach::Several);
                Reach::Several
            }
        };
        self.unfollowed.push((object, reach));
    }

    fn follow(&mut self, heap: &SharedHeap) {
        while let Some((reference, reach)) = self.unfollowed.pop() {
            let Some(object) = heap.find(reference) else { continue };
            if reference.kind() == Kind::CHANNEL {
                Channel(object).items().for_each(|item| self.add(item, reach));
            } else {
                for cell in 0..object.cells() {
                    self.add(object.value(cell).load(Relaxed), reach);
                }
            }
        }
    }
}
