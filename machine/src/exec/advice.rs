//! What keeps advice from disturbing the program: fuel of its own, and turns that the seeded
//! scheduler does not see.

use super::shared::WRONG_TURN;
use super::{Slice, Stop, print};
use crate::process::{Fault, Process};
use crate::world::World;

/// The most ticks of one run of advice. It cannot be stopped half-way, so it must end.
pub(crate) const FUEL: u64 = 100_000_000;

/// Sets the program's fuel aside if the process stands inside advice.
#[inline(always)]
pub(super) fn resume(process: &Process, slice: &mut Slice) {
    if slice.world.bytecode.site(process.pc).unmetered {
        slice.aside = Some(std::mem::replace(&mut slice.fuel, FUEL));
    }
}

/// Gives the program its fuel back if the process has stopped inside advice.
#[inline(always)]
pub(super) fn suspend(process: &mut Process, slice: &mut Slice, stop: Stop) -> Stop {
    let Some(fuel) = slice.aside.take() else { return stop };
    slice.fuel = fuel;
    if stop == Stop::OutOfFuel { process.fail(Fault::EndlessAdvice(FUEL)) } else { stop }
}

impl Process {
    /// Whether advice is a step of its own for a search. It is not if it goes with an access to
    /// another process's variable, which is so many static links away.
    pub(crate) fn advice_stands_alone(&self, access: Option<u32>) -> bool {
        access.is_none_or(|hops| std::ptr::eq(self.memory.enclosing(hops).0, &self.memory))
    }
}

#[inline(never)]
pub(super) fn take_turn(
    process: &mut Process,
    slice: &mut Slice,
    access: Option<u32>,
) -> Result<(), Stop> {
    if !process.is_root() && slice.world.searches && process.advice_stands_alone(access) {
        slice.admit()?;
    } else if !process.is_root() && slice.world.is_halting() {
        // Advice that has failed keeps the last turn, so that it is the first to be undone.
        return Err(Stop::Halted);
    }
    print::in_turn(process, slice, &[])
}

#[inline(never)]
pub(super) fn undo_turn(
    process: &mut Process,
    slice: &mut Slice,
    access: Option<u32>,
) -> Result<(), Stop> {
    print::give_back_turn(process, slice)?;
    if !process.is_root() && process.advice_stands_alone(access) { slice.undid() } else { Ok(()) }
}

#[inline(never)]
pub(super) fn await_turn(process: &mut Process, world: &World) -> Result<(), Stop> {
    if process.is_root() {
        return Ok(());
    }
    match process.past.turns.peek(true, world).map(|turn| turn.awaits(true)) {
        Some(awaited) if world.output_cell().offers(awaited) => Ok(()),
        Some(awaited) => Err(process.block(None, awaited)),
        None => Err(process.fail(WRONG_TURN)),
    }
}
