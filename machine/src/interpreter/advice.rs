//! What keeps the advice of probes from disturbing the program: it has fuel of its own, and takes
//! turns that the seeded scheduler does not count.

use super::print;
use super::slice::{Done, Driver, Slice, Stop, WRONG_TURN};
use crate::direction::Direction::Backward;
use crate::memory::Fault;
use crate::process::{Process, Wait, World};

/// The most ticks of one run of advice. It cannot be stopped half-way, so it must end.
pub(super) const FUEL: u64 = 100_000_000;

/// Sets the program's fuel aside if the process starts inside advice.
#[inline(always)]
pub(super) fn resume(process: &Process, slice: &mut Slice) {
    if slice.world.bytecode.site(process.pc()).unmetered {
        slice.program_fuel = Some(std::mem::replace(&mut slice.fuel, FUEL));
    }
}

/// Gives the program its fuel back if the process has stopped inside advice.
#[inline(always)]
pub(super) fn suspend(process: &mut Process, slice: &mut Slice, stop: Stop) -> Stop {
    let Some(fuel) = slice.program_fuel.take() else { return stop };
    slice.fuel = fuel;
    if stop == Stop::OutOfFuel { process.fail(Fault::EndlessAdvice(FUEL)) } else { stop }
}

/// Whether advice is a transition of its own for a search. It is not if it follows a shared
/// access, which is so if the hops and the variable in `access` lead to a shared variable of
/// another process.
fn is_transition(process: &Process, access: Option<(u32, u32)>, world: &World) -> bool {
    let is_private = |(hops, var)| !process.reaches_shared(hops, var, world.bytecode);
    !process.is_root() && process.block_depth == 0 && access.is_none_or(is_private)
}

#[inline(never)]
pub(super) fn take_turn(
    process: &mut Process,
    slice: &mut Slice,
    access: Option<(u32, u32)>,
) -> Done {
    if slice.driver == Driver::Search && is_transition(process, access, slice.world) {
        slice.admit_access()?;
    } else if !process.is_root() && slice.world.is_halting() {
        // Advice that has failed keeps the last turn, so that it is the first to be undone.
        return Err(Stop::Halted);
    }
    print::write_in_turn(process, slice, &[])
}

#[inline(never)]
pub(super) fn undo_turn(
    process: &mut Process,
    slice: &mut Slice,
    access: Option<(u32, u32)>,
) -> Done {
    print::undo_turn(process, slice)?;
    if is_transition(process, access, slice.world) { slice.count_undone_access() } else { Ok(()) }
}

/// Going backward, waits at the end of advice until its turn is the last.
#[inline(never)]
pub(super) fn await_turn(process: &mut Process, world: &World) -> Done {
    if process.is_root() || process.is_in_attempt() {
        return Ok(());
    }
    match process.log.turns.peek(Backward, world).map(|turn| turn.awaits(Backward)) {
        Some(awaited) if world.printer.cell().offers(awaited) => Ok(()),
        Some(awaited) => Err(process.block(Wait::output(awaited))),
        None => Err(process.fail(WRONG_TURN)),
    }
}
