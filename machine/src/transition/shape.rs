//! The share of the shared heap in a fingerprint.
//!
//! It walks the objects that some process can reach, in an order that depends only on how they are
//! linked, and numbers them as it meets them. So heaps of the same shape get the same share, however
//! their objects came to be, and an object that nothing reaches does not count.
//!
//! [Twins](super::summary) come last, and are named by their rank in an order that is meant not to
//! depend on their ids. Where it does, two symmetric states stay apart, which is safe.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::fingerprint::{of_word, unnumbered};
use super::liveness::Liveness;
use crate::bytecode::Bytecode;
use crate::memory::{Channel, Kind, Location, Owner, ProcessId, Reference, SharedHeap, waiter};
use crate::process::Process;
use crate::random::mix;

/// Cells that no object has, for the other facts about one.
const FREED: i64 = -2;
const ROOM: i64 = -3;
const SENDER: i64 = -4;

/// A process whose id is no part of the state.
pub(super) struct Twin<'p> {
    process: &'p Process,
    share: u128,
    /// A hash of what it refers to, which orders twins with the same share.
    outlook: u64,
}

impl<'p> Twin<'p> {
    pub(super) fn new(process: &'p Process, share: u128) -> Self {
        Twin { process, share, outlook: 0 }
    }
}

/// What stands for the id of the twin with this rank. No process has it.
fn name_of_twin(rank: usize) -> i64 {
    (1 << 62) + rank as i64
}

/// One walk. It is kept from one to the next, so that its tables are allocated once.
#[derive(Default)]
pub(super) struct Shape {
    /// The kind of the records that stand for waiting processes, if the program has those.
    waiter_kind: Option<Kind>,
    /// The objects in the order in which they were met, and how many of them have been looked into.
    objects: Vec<Reference>,
    visited: usize,
    numbers: FxHashMap<Reference, u64>,
    /// The processes that wait to hand a value over, each with the cell of the channel that says so.
    senders: Vec<(Location, ProcessId)>,
    twins: Vec<ProcessId>,
    share: u128,
    /// The words that it has looked at.
    pub(super) effort: usize,
}

impl Shape {
    pub(super) fn new(bytecode: &Bytecode) -> Shape {
        let class = bytecode.classes.iter().position(|class| class.predefined);
        let waiter_kind = class.map(|class| Kind::record(class as u32));
        Shape { waiter_kind, ..Shape::default() }
    }

    pub(super) fn begin(&mut self) {
        self.objects.clear();
        self.visited = 0;
        self.numbers.clear();
        self.senders.clear();
        self.twins.clear();
        self.share = 0;
        self.effort = 0;
    }

    /// Adds all that a process reaches. The order of the processes must not depend on the schedule.
    pub(super) fn add_process(&mut self, process: &Process, liveness: &Liveness) {
        self.add_reached(process, process.id.into(), liveness);
    }

    /// Adds the twins, and gives the share.
    pub(super) fn end(&mut self, twins: &mut [Twin], liveness: &Liveness) -> u128 {
        twins.sort_unstable_by_key(|twin| twin.share);
        for alike in twins.chunk_by_mut(|a, b| a.share == b.share).filter(|alike| alike.len() > 1) {
            for twin in alike.iter_mut() {
                twin.outlook = self.outlook(twin.process, liveness);
            }
            alike.sort_unstable_by_key(|twin| (twin.outlook, twin.process.id));
        }
        for (rank, twin) in twins.iter().enumerate() {
            self.twins.push(twin.process.id);
            self.add_reached(twin.process, Owner(name_of_twin(rank)), liveness);
        }
        for &(location, sender) in &self.senders {
            let rank = self.twins.iter().position(|twin| *twin == sender);
            let name = rank.map_or(sender.0, name_of_twin);
            self.share = self.share.wrapping_add(of_word(location, name));
        }
        self.share
    }

    /// The twins of the last walk, by rank.
    pub(super) fn twins(&self) -> &[ProcessId] {
        &self.twins
    }

    /// A hash of the objects that a process holds: of their numbers, or else of what is in them.
    fn outlook(&self, process: &Process, liveness: &Liveness) -> u64 {
        let name = |word| match Reference::of(word).and_then(|object| self.numbers.get(&object)) {
            Some(number) => !number,
            None => unnumbered(word, true) as u64,
        };
        let mut hash = u64::from(self.senders.iter().any(|(_, sender)| *sender == process.id));
        liveness.for_each_root(process, |root| {
            hash = mix(hash ^ name(root.word));
            let unmet =
                Reference::of(root.word).filter(|object| !self.numbers.contains_key(object));
            if let Some(reference) = unmet.filter(|reference| reference.is_record())
                && let Some(record) = process.object(reference)
            {
                for cell in self.first_cell(reference)..record.cells() {
                    hash = mix(hash ^ name(record.value(cell).load(Relaxed)));
                }
            }
        });
        hash
    }

    /// The id in a waiter only orders the list, and does not count.
    fn first_cell(&self, reference: Reference) -> usize {
        const _: () = assert!(waiter::PROCESS == 0);
        usize::from(Some(reference.kind()) == self.waiter_kind)
    }

    fn add_reached(&mut self, process: &Process, owner: Owner, liveness: &Liveness) {
        let Some(heap) = process.shared_heap.as_deref() else { return };
        liveness.for_each_root(process, |root| {
            self.effort += 1;
            let location = Location { owner, address: root.address };
            match Reference::of(root.word) {
                None => {}
                Some(reference) if heap.has_given_out(reference) => self.add(location, root.word),
                // It is a wide integer, of which the rest of the fingerprint has only a part.
                Some(_) => self.share = self.share.wrapping_add(of_word(location, root.word)),
            }
        });
        while let Some(&reference) = self.objects.get(self.visited) {
            self.add_object(reference, Reference::new(reference.kind(), self.visited as u64), heap);
            self.visited += 1;
        }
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
            let sender = ProcessId(channel.sender().load(Relaxed));
            if sender != ProcessId::NOBODY {
                self.senders.push((location(SENDER), sender));
            }
            for (item, place) in channel.items().zip(0..) {
                self.add(location(place), item);
                self.effort += 1;
            }
            return;
        }
        for cell in self.first_cell(reference)..object.cells() {
            self.add(location(cell as i64), object.value(cell).load(Relaxed));
        }
        self.effort += object.cells();
    }
}
