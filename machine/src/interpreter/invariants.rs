//! Testing the invariants.
//!
//! All that an invariant may read takes its turns on one stamp, that of the output. A process that
//! writes there keeps its turn until it has tested the invariants, so it sees a state that stands
//! still, and a recording orders all such writes. The test runs on top of the process's own
//! frames, and leaves no turn, tick or history.

use super::slice::{Done, Driver, Slice, Stop, Unverified};
use crate::bytecode::{GLOBAL, Invariants};
use crate::direction::Direction::Forward;
use crate::memory::{Awaited, Fault, StampAddress, StampWord, Usage};
use crate::process::{Breach, Cause, Ending, Occasion, Process, Status, WaitKey, World};

/// The most ticks of one test. All writers wait for it, so it must end.
const FUEL: u64 = 10_000_000;

/// Runs plain code until it stops.
pub(super) type Run<'a> = &'a dyn Fn(&mut Process, &mut Slice) -> Stop;

/// Carries out a `verify`. The process's position must be up to date.
#[inline(never)]
pub(super) fn verify(process: &mut Process, slice: &mut Slice, depth: u32, run: Run) -> Done {
    let world = slice.world;
    if process.block_depth != depth || process.is_root() {
        return Ok(());
    } else if depth > 0 {
        // A timeline can start inside a block, and then does not know what that has written.
        let is_due = matches!(slice.driver, Driver::Timeline { .. })
            || process.transaction().claims.usage(StampAddress::OUTPUT) == Usage::Written;
        return if is_due { test(process, Occasion::Block, world, run) } else { Ok(()) };
    }
    let Some(unverified) = slice.unverified.take() else { return Ok(()) };
    let result = test(process, Occasion::Write, world, run);
    let output = world.printer.cell();
    match unverified {
        Unverified::Turn(turn) => slice.pass_turn(&output, turn, Forward),
        Unverified::Claim(next) => {
            // The others must halt before they can act on the broken state.
            if result.is_err() && slice.driver == Driver::Run && world.halt(Cause::Fault) {
                process.blame();
            }
            output.stamp.release(next);
            if world.has_sleepers() {
                slice.wake(WaitKey::new(output.stamp, Awaited::Change));
            }
        }
    }
    result
}

#[inline(never)]
pub(super) fn verify_start(process: &mut Process, world: &World, run: Run) -> Done {
    if !process.is_root() || process.block_depth > 0 {
        return Ok(());
    }
    test(process, Occasion::Fork, world, run)
}

fn test(process: &mut Process, occasion: Occasion, world: &World, run: Run) -> Done {
    let Some(invariants) = world.bytecode.invariants else { return Ok(()) };
    let root = process.enclosing(GLOBAL).0;
    if root.memory.frames().get(1).map_or(root.pc(), |callee| callee.site) < invariants.declared {
        return Ok(());
    }
    let pc = process.pc();
    let frames = process.memory.frames().len();
    let heap_words = process.memory.heap.len();
    let ticks = process.ticks;
    let within = process.within;
    let last_access = process.last_access;
    let log = std::mem::take(&mut process.log);
    let transaction = process.transaction.take();
    let block_depth = std::mem::take(&mut process.block_depth);
    process.is_testing_invariants = true;
    // The invariants must see what a block has freed, though that is not final yet.
    if let Some(attempt) = transaction.as_ref().filter(|attempt| !attempt.freed.is_empty()) {
        process.transaction().freed.clone_from(&attempt.freed);
    }

    let violation = violation(process, invariants, occasion, world, run);

    process.is_testing_invariants = false;
    process.block_depth = block_depth;
    process.transaction = transaction;
    world.budgets.memory.give_back(std::mem::replace(&mut process.log, log).charged());
    process.last_access = last_access;
    process.ticks = ticks;
    process.within = within;
    process.memory.shrink_heap(heap_words, &world.budgets);
    while process.memory.frames().len() > frames {
        process.memory.pop_frame();
    }
    process.note_position(pc);
    let Some(ending) = violation else { return Ok(()) };
    let calls = ending.culprit.as_ref().map_or(&[][..], |culprit| &culprit.calls);
    let line = calls.first().map_or(0, |call| call.location.line);
    let fault = Fault::Invariant { assertion: ending.status == Status::Assertion, line };
    process.violation = Some(Box::new(ending));
    Err(process.fail(fault))
}

/// Runs the invariants' code in a new frame, and reports on it if it fails.
fn violation(
    process: &mut Process,
    invariants: Invariants,
    occasion: Occasion,
    world: &World,
    run: Run,
) -> Option<Ending> {
    let bytecode = world.bytecode;
    let step = bytecode.site(process.pc()).location;
    let start = invariants.start + 1;
    let offset = bytecode.unit(process.pc()).frame_size;
    let size = bytecode.unit(start).frame_size;
    let has_frame =
        process.memory.push_frame(process.pc(), offset, size, GLOBAL, &world.budgets).is_ok();
    if has_frame {
        process.note_position(start);
        if run(process, &mut Slice { fuel: FUEL, ..Slice::new(world) }) == Stop::Finished {
            return None;
        }
    }
    if let None | Some(Fault::Limit(_)) = process.fault {
        process.fault = Some(Fault::EndlessInvariant);
    }
    let tested = process.positions().map(|(pc, _)| pc).find(|pc| bytecode.is_in_invariants(*pc));
    let line = bytecode.site(tested.unwrap_or(start)).location.line;
    let breach = Some(Breach { line, occasion, step });
    Some(Ending { breach, ..Ending::failure(process, world)? })
}
