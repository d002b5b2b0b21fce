//! The share of the shared heap in a fingerprint.
//!
//! It walks the objects that some process can reach, in an order that depends only on how they are
//! linked, and numbers them as it meets them. So heaps of the same shape get the same share, however
//! their objects came to be, and an object that nothing reaches does not count.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::fingerprint::of_word;
use super::liveness::Liveness;
use crate::memory::{Channel, Kind, Location, Reference, SharedHeap};
use crate::process::Process;

/// Cells that no object has, for the other facts about one.
const FREED: i64 = -2;
const ROOM: i64 = -3;
const SENDER: i64 = -4;

/// One walk. It is kept from one to the next, so that its tables are allocated once.
#[derive(Default)]
pub(super) struct Shape {
    /// The objects in the order in which they were met.
    objects: Vec<Reference>,
    numbers: FxHashMap<Reference, u64>,
    share: u128,
    /// The words that it has looked at.
    pub(super) effort: usize,
}

impl Shape {
    /// The share of all that `processes` reach. Their order must not depend on the schedule.
    pub(super) fn of<'p>(
        &mut self,
        processes: impl Iterator<Item = &'p Process>,
        liveness: &Liveness,
    ) -> u128 {
        self.objects.clear();
        self.numbers.clear();
        self.share = 0;
        self.effort = 0;
        let mut heap = None;
        for process in processes {
            heap = process.shared_heap.as_deref();
            liveness.for_each_root(process, |location, word| {
                self.effort += 1;
                match Reference::of(word) {
                    None => {}
                    Some(reference) if heap.is_some_and(|heap| heap.has_given_out(reference)) => {
                        self.add(location, word)
                    }
                    // It is a wide integer, of which the rest of the fingerprint has only a part.
                    Some(_) => self.share = self.share.wrapping_add(of_word(location, word)),
                }
            });
        }
        let mut visited = 0;
        while let (Some(heap), Some(&reference)) = (heap, self.objects.get(visited)) {
            self.add_object(reference, Reference::new(reference.kind(), visited as u64), heap);
            visited += 1;
        }
        self.share
    }

    /// Adds a word, with a reference replaced by the number of its object in this walk.
    #[inline]
    fn add(&mut self, location: Location, mut word: i64) {
        if let Some(reference) = Reference::of(word) {
            let next_number = self.objects.len() as u64;
            let number = *self.numbers.entry(reference).or_insert(next_number);
            if number == next_number {
                self.objects.push(reference);
            }
            word = Reference::new(reference.kind(), number).word();
        }
        self.share = self.share.wrapping_add(of_word(location, word));
    }

    fn add_object(&mut self, reference: Reference, renamed: Reference, heap: &SharedHeap) {
        let location = |cell| Location::of_cell(renamed, cell);
        let Some(object) = heap.find(reference) else { return self.add(location(FREED), 0) };
        if reference.kind() == Kind::CHANNEL {
            let channel = Channel(object);
            self.add(location(ROOM), channel.room());
            self.add(location(SENDER), channel.sender().load(Relaxed));
            for (item, place) in channel.items().zip(0..) {
                self.add(location(place), item);
                self.effort += 1;
            }
            return;
        }
        for cell in 0..object.cells() {
            self.add(location(cell as i64), object.value(cell).load(Relaxed));
        }
        self.effort += object.cells();
    }
}
