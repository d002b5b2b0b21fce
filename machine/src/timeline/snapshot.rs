//! The whole state of a run as a value, which tests compare to see that reversal is exact.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use super::state::Timeline;
use crate::bytecode::Pc;
use crate::memory::ProcessNumber;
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
}

impl Timeline<'_> {
    pub fn snapshot(&self) -> Snapshot {
        let snapshot = |process: &Process| {
            let memory = &process.memory;
            let frame = |(pc, base)| {
                let slots = self.bytecode().live_slots(pc);
                (pc, slots.map(|slot| memory.get(base, slot)).collect())
            };
            let snapshot = ProcessSnapshot {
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
