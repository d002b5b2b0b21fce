//! Running one process up to its next scheduling point, or finding that it never gets there.

use super::execution::Execution;
use super::fingerprint;
use super::parts::Stuck;
use crate::bytecode::{Bytecode, Instr, Pc};
use crate::interpreter::{Driver, Slice, Stop};
use crate::limits::Limit;
use crate::process::{Pass, ProcessIndex};

/// The ticks that a process runs before it is first suspected of an endless loop.
const PATIENCE: u64 = 1 << 12;

/// With no limit set, the most ticks between two accesses. A process that counts for ever by
/// itself must not keep the others from their transitions.
const LONGEST_STRETCH: u64 = 100_000_000;

/// Whether the live slots at a position where a process ticks are all of its state.
fn has_no_scratch(pc: Pc, bytecode: &Bytecode) -> bool {
    bytecode.site(pc).settled || matches!(bytecode.code[pc as usize], Instr::Again { .. })
}

/// How a process has run up to its next scheduling point.
pub(super) struct Stretch {
    pub(super) stop: Result<Stop, Stuck>,
    /// What its last shared access left.
    pub(super) value: i64,
    /// The access that it started with has failed.
    pub(super) was_refused: bool,
}

impl Execution<'_> {
    /// Runs a process through so many shared accesses, until it stops or proves never to.
    pub(super) fn run_to_stop(
        &mut self,
        index: ProcessIndex,
        accesses: u64,
        preset: &[i64],
    ) -> Stretch {
        let world = &self.world;
        let system = self.system;
        let engine = if world.mode.logs() { &system.recording } else { &system.plain };
        let process = self.tree.leaf_mut(index).expect("it has no children");
        let ticks = &mut self.totals.ticks;
        let mut slice = Slice { accesses, driver: Driver::Search, preset, ..Slice::new(world) };
        let (limit, last_tick) = match world.limits().ticks {
            u64::MAX => (LONGEST_STRETCH, *ticks + LONGEST_STRETCH),
            limit => (limit, limit),
        };
        // Brent's way to find a cycle: compare with a state that is saved ever more rarely.
        let mut saved_state = None;
        let mut saved_passes = Vec::new();
        let mut had_progressed = false;
        let mut looks = 0u64;
        let mut stride = PATIENCE;
        let stop = loop {
            let fuel = stride.min(last_tick.saturating_sub(*ticks));
            slice.fuel = fuel;
            let stop = engine.run(process, &mut slice);
            *ticks += slice.take_spent(fuel, stop);
            if stop != Stop::OutOfFuel || world.poll() {
                break Ok(stop);
            } else if fuel == 0 {
                break Err(Stuck::Limited(Limit::Steps(limit)));
            } else if !has_no_scratch(process.pc(), world.bytecode) {
                // In front of a call the arguments are scratch, so look again soon.
                stride = 1 + (stride + 1) % 7;
                continue;
            }
            // Every execution has to give up at the same point, whatever its fingerprint leaves out.
            let liveness = &system.in_scope;
            let shape = self.shape.get_mut();
            let of_heap = if world.bytecode.features.heap {
                shape.begin();
                process.lineage().for_each(|process| shape.add_process(process, liveness));
                shape.end(&mut [], liveness)
            } else {
                0
            };
            let state = Some(
                fingerprint::of_process(process, liveness, world.bytecode).wrapping_add(of_heap),
            );
            if state == saved_state {
                let passes = process.passes(world.bytecode);
                let repeating = Pass::repeating(&saved_passes, &passes);
                let line = repeating.map_or(0, |pass| pass.location(world.bytecode).line);
                break Err(Stuck::Endless { line, makes_progress: process.has_progressed });
            }
            looks += 1;
            if looks.is_power_of_two() {
                saved_state = state;
                saved_passes = process.passes(world.bytecode);
                had_progressed |= std::mem::take(&mut process.has_progressed);
            }
            // Hashing must stay a small part of the time, however large the process is.
            let words = process.memory.stack().len() + process.memory.heap.len() + shape.effort;
            stride = PATIENCE.max(4 * words as u64);
        };
        process.has_progressed |= had_progressed;
        Stretch { stop, value: slice.last_value, was_refused: slice.was_refused }
    }
}
