//! Moving one process by one step, in either direction and in any order that causality allows.
//! This is how the machine's invariants are checked.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use super::events::Watch;
use super::{EventFilter, ROOT, Timeline};
use crate::bytecode::{Pc, Verified};
use crate::drivers::Direction;
use crate::history::Store;
use crate::limits::Limits;
use crate::process::{Process, ProcessId, ProcessNumber, ProcessView};
use crate::run::Machine;

/// It keeps to no line, and so gives no access to its timeline.
pub struct Stepper<'w>(Timeline<'w>);

/// The whole state of a run, with nothing of its history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(BTreeMap<ProcessNumber, ProcessState>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct ProcessState {
    /// Each frame's position and live slots.
    frames: Vec<(Pc, Vec<i64>)>,
    heap: Vec<i64>,
    ticks: u64,
}

impl Timeline<'_> {
    pub fn snapshot(&self) -> Snapshot {
        let state = |process: &Process| {
            let memory = &process.memory;
            let frame = |(pc, base)| {
                (
                    pc,
                    self.world.bytecode.live_slots(pc).map(|slot| memory.get(base, slot)).collect(),
                )
            };
            let frames = memory.positions(process.pc).map(frame).collect();
            let heap = memory.heap.iter().map(|word| word.load(Relaxed)).collect();
            (process.number(), ProcessState { frames, heap, ticks: process.ticks })
        };
        Snapshot(self.tree.leaves.values().flat_map(|leaf| leaf.lineage()).map(state).collect())
    }
}

impl<'w> Stepper<'w> {
    pub fn new(bytecode: &'w Verified) -> Self {
        let machine = Machine { bytecode, limits: Limits::default(), interrupt: None };
        Stepper(Timeline::live(machine, Store::in_memory(Vec::new())))
    }

    /// The live processes, suspended parents included.
    pub fn processes(&self) -> Vec<ProcessId> {
        self.0.processes().into_iter().map(ProcessView::id).collect()
    }

    pub fn snapshot(&self) -> Snapshot {
        self.0.snapshot()
    }

    /// Whether no process has any history, and no backward step has found fault with it.
    pub fn is_at_start(&self) -> bool {
        self.has_no_past() && {
            self.0.check_start();
            self.0.check().is_ok()
        }
    }

    /// A run that fails in its first declarations stays in front of the fence.
    fn has_no_past(&self) -> bool {
        self.0.tree.leaves.get(&ROOT).is_some_and(|root| root.pc <= self.0.fences[0])
    }

    /// Gives false, and changes nothing, if the process has no step that way, if the step would
    /// fail, or if it has to wait for another process.
    pub fn step(&mut self, who: ProcessId, direction: Direction) -> bool {
        if direction == Direction::Backward && self.has_no_past() {
            return false;
        }
        let mut filter = EventFilter::none();
        let route = self.0.route(direction, &filter);
        self.0.advance(who, 1, &route, &mut Watch::new(direction, &mut filter)).0 > 0
    }
}
