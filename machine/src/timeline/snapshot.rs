//! The whole state of a run as a value, which tests compare to see that reversal is exact.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use super::state::Timeline;
use crate::bytecode::Pc;
use crate::memory::{Object, ProcessNumber, Reference};
use crate::process::Process;

/// It has nothing of the run's history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(BTreeMap<ProcessNumber, ProcessSnapshot>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct ProcessSnapshot {
    /// Each frame's position and live slots.
    frames: Vec<(Pc, Vec<i64>)>,
    heap: Vec<i64>,
    ticks: u64,
    block_depth: u32,
    /// For process 0, the words of each object on the shared heap.
    objects: Vec<(Reference, Vec<i64>)>,
}

impl Snapshot {
    /// The same with only the objects that can be reached, numbered in the order in which they are.
    /// Runs that differ only in the order of making objects then have equal snapshots.
    pub fn renumbered(mut self) -> Snapshot {
        let root = self.0.first_entry().expect("process 0 is live").into_mut();
        let mut objects: BTreeMap<_, _> = std::mem::take(&mut root.objects).into_iter().collect();
        let mut names = BTreeMap::new();
        let mut rename = |word: &mut i64, reached: &mut Vec<Reference>| {
            let Some(reference) = Reference::of(*word) else { return };
            let name = names.entry(reference).or_insert_with(|| {
                reached.push(reference);
                Reference::new(reference.kind(), reached.len() as u64)
            });
            *word = name.word();
        };
        let mut reached = Vec::new();
        for process in self.0.values_mut() {
            let slots = process.frames.iter_mut().flat_map(|(_, slots)| slots);
            for word in slots.chain(&mut process.heap) {
                rename(word, &mut reached);
            }
        }
        let mut renamed = Vec::new();
        while let Some(&reference) = reached.get(renamed.len()) {
            let mut words = objects.remove(&reference).unwrap_or_default();
            for word in &mut words {
                rename(word, &mut reached);
            }
            renamed.push((reference.first_of_kind(), words));
        }
        self.0.first_entry().expect("process 0 is live").into_mut().objects = renamed;
        self
    }
}

impl Timeline<'_> {
    pub fn snapshot(&self) -> Snapshot {
        let snapshot = |process: &Process| {
            let memory = &process.memory;
            let frame = |(pc, base)| {
                let slots = self.bytecode().live_slots(pc);
                (pc, slots.map(|slot| memory.get(base, slot)).collect())
            };
            let heap = process.shared_heap.iter().filter(|_| process.is_root());
            let objects = heap
                .flat_map(|heap| heap.live_objects().filter_map(|reference| heap.find(reference)));
            let words =
                |object: Object| object.cell_words(true).map(|word| word.load(Relaxed)).collect();
            let snapshot = ProcessSnapshot {
                objects: objects.map(|object| (object.reference, words(object))).collect(),
                frames: process.positions().map(frame).collect(),
                heap: memory.heap.iter().map(|word| word.load(Relaxed)).collect(),
                ticks: process.ticks,
                block_depth: process.block_depth,
            };
            (process.number(), snapshot)
        };
        Snapshot(self.processes.leaves().flat_map(Process::lineage).map(snapshot).collect())
    }
}
