//! Accesses to variables that other processes may be using, and locks and semaphores.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::{Slice, Stop};
use crate::cell::{Awaited, Cell, Turn};
use crate::history::Turns;
use crate::process::{Fault, Process, Shared, Spot, Wait};
use crate::waiting::address;
use crate::world::Order;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Read,
    Write(i64),
    Lock,
    Unlock,
    Wait,
    Signal,
}

impl Effect {
    /// The value that it leaves, or `None` if it has to wait.
    #[inline(always)]
    fn apply(self, old: i64) -> Option<i64> {
        match self {
            Effect::Read => Some(old),
            Effect::Write(new) => Some(new),
            Effect::Lock => (old == 0).then_some(1),
            Effect::Unlock => Some(0),
            Effect::Wait => (old > 0).then(|| old - 1),
            Effect::Signal => Some(old.wrapping_add(1)),
        }
    }

    fn awaits(self) -> Option<Awaited> {
        match self {
            Effect::Lock => Some(Awaited::Zero),
            Effect::Wait => Some(Awaited::Positive),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Undo {
    /// With the value that the read gave.
    Read(i64),
    Write,
    /// A write that also changed the holder.
    Lock,
}

pub(super) const WRONG_TURN: Fault = Fault::Damaged("a shared access does not fit its turn");

impl Slice<'_, '_> {
    /// The scheduling point in front of a shared access.
    #[inline(always)]
    pub(super) fn admit(&mut self) -> Result<(), Stop> {
        if self.world.is_halting() {
            return Err(Stop::Halted);
        }
        self.accesses = self.accesses.checked_sub(1).ok_or(Stop::Yield)?;
        Ok(())
    }

    /// The process's next turn, or going backward its last, once that is due.
    /// The error is what to wait for, or `None` if there is no such turn.
    #[inline(always)]
    pub(super) fn due(
        &self,
        turns: &mut Turns,
        cell: &Cell,
        undo: bool,
    ) -> Result<Turn, Option<Awaited>> {
        let turn = turns.peek(undo, self.world).ok_or(None)?;
        if !cell.offers(turn.awaits(undo)) {
            return Err(Some(turn.awaits(undo)));
        }
        turns.consume(undo);
        Ok(turn)
    }

    /// Counts an access as undone.
    #[inline(always)]
    pub(super) fn undid(&mut self) -> Result<(), Stop> {
        (self.accesses, self.wrote) = (self.accesses - 1, true);
        if self.accesses == 0 { Err(Stop::Yield) } else { Ok(()) }
    }

    /// Ends an access that was due, and wakes those who come next.
    #[inline(always)]
    pub(super) fn pass(&mut self, cell: &Cell, turn: Turn, undo: bool) {
        let stamp = cell.pass(turn, undo);
        if self.world.sleepers.any() {
            self.world.sleepers.wake(address(cell.stamp), Awaited::Stamp(stamp), self.wake);
            if let Turn::Write(_) = turn {
                let version = Awaited::Version(stamp.version());
                self.world.sleepers.wake(address(cell.stamp), version, self.wake);
            }
        }
    }
}

impl Process {
    pub(super) fn block(&mut self, place: Option<Shared>, awaited: Awaited) -> Stop {
        self.wait = Some(Wait { place, awaited });
        Stop::Blocked
    }
}

/// Carries out an access, and gives the value that it found.
#[inline(always)]
pub(super) fn access(
    process: &mut Process,
    slice: &mut Slice,
    place: Shared,
    effect: Effect,
) -> Result<i64, Stop> {
    // Reads and writes get a copy each, with the tests on the effect decided.
    match effect {
        Effect::Read => read(process, slice, place),
        Effect::Write(new) => write(process, slice, place, new),
        _ => synchronise(process, slice, place, effect),
    }
}

#[inline(never)]
fn read(process: &mut Process, slice: &mut Slice, place: Shared) -> Result<i64, Stop> {
    perform(process, slice, place, Effect::Read)
}

#[inline(never)]
fn write(process: &mut Process, slice: &mut Slice, place: Shared, new: i64) -> Result<i64, Stop> {
    perform(process, slice, place, Effect::Write(new))
}

#[inline(never)]
fn synchronise(
    process: &mut Process,
    slice: &mut Slice,
    place: Shared,
    effect: Effect,
) -> Result<i64, Stop> {
    perform(process, slice, place, effect)
}

#[inline(always)]
fn perform(
    process: &mut Process,
    slice: &mut Slice,
    place: Shared,
    effect: Effect,
) -> Result<i64, Stop> {
    let world = slice.world;
    let variable = &world.bytecode.variables[place.var as usize];
    let Spot { value, holder, stamp, owned } = match process.memory.spot(place, world) {
        Ok(spot) => spot,
        Err(fault) => return Err(process.fail(fault)),
    };
    if !owned {
        slice.admit()?;
    }
    let holder = holder.filter(|_| matches!(effect, Effect::Lock | Effect::Unlock));
    let new_holder = if effect == Effect::Lock { process.memory.tag.0 } else { 0 };
    let mut old_holder = 0;
    let mut hand_over = || {
        if let Some(holder) = holder {
            old_holder = holder.load(Relaxed);
            holder.store(new_holder, Relaxed);
        }
    };
    let turns = &mut process.past.turns;
    let done = match stamp.map(|stamp| Cell { value, stamp }) {
        None if owned => alone(value, effect).inspect(|_| hand_over()),
        None => freely(value, effect, hand_over),
        Some(cell) if world.order == Order::Noted => {
            let done = match effect {
                Effect::Read if !world.bytecode.total_order => {
                    Some(cell.read()).map(|(seen, turn)| (seen, seen, turn))
                }
                _ => cell.write(|old| effect.apply(old), hand_over),
            };
            done.map(|(old, new, turn)| {
                turns.push(turn, address(value), world);
                (old, new)
            })
        }
        Some(cell) => match slice.due(turns, &cell, false) {
            Ok(turn) => {
                let fits = effect == Effect::Read || matches!(turn, Turn::Write(_));
                let Some(done) = fits.then(|| alone(value, effect)).flatten() else {
                    return Err(process.fail(WRONG_TURN));
                };
                hand_over();
                slice.pass(&cell, turn, false);
                Some(done)
            }
            Err(Some(awaited)) => return Err(process.block(Some(place), awaited)),
            // The recorded process got no further. It may have been blocked here.
            Err(None) => {
                process.wait = effect.awaits().map(|awaited| Wait { place: Some(place), awaited });
                return Err(Stop::Halted);
            }
        },
    };
    let Some((old, new)) = done else {
        return Err(process.block(Some(place), effect.awaits().expect("only these wait")));
    };
    process.past.found = old;
    if !owned {
        slice.left = new;
    }
    if effect != Effect::Read {
        slice.wrote = true;
        if variable.awaited && new >= 0 && world.order != Order::Given && world.sleepers.any() {
            let offered = if new == 0 { Awaited::Zero } else { Awaited::Positive };
            world.sleepers.wake(address(value), offered, slice.wake);
        }
    }
    if world.logs {
        let past = &mut process.past;
        if holder.is_some() {
            past.overwrite(old_holder, new_holder, world);
        }
        if effect != Effect::Read {
            past.overwrite(old, new, world);
        }
        if variable.array {
            past.keep_index(place.index, world);
        }
    }
    Ok(old)
}

/// An access that no conflicting one can overlap.
#[inline(always)]
fn alone(value: &AtomicI64, effect: Effect) -> Option<(i64, i64)> {
    let old = value.load(Relaxed);
    let new = effect.apply(old)?;
    if effect != Effect::Read {
        value.store(new, Relaxed);
    }
    Some((old, new))
}

/// An access in a run that takes no note of the order.
#[inline(always)]
fn freely(value: &AtomicI64, effect: Effect, mut hand_over: impl FnMut()) -> Option<(i64, i64)> {
    let old = match effect {
        Effect::Read => value.load(SeqCst),
        Effect::Write(new) => value.swap(new, SeqCst),
        // The holder changes while the lock is held: before an unlock, and after a lock.
        Effect::Unlock => {
            hand_over();
            value.swap(0, SeqCst)
        }
        _ => {
            let old = value.fetch_update(SeqCst, SeqCst, |old| effect.apply(old)).ok()?;
            hand_over();
            old
        }
    };
    Some((old, effect.apply(old)?))
}

/// Undoes the process's last access, once all later ones that conflict with it are undone.
#[inline(never)]
pub(super) fn undo(
    process: &mut Process,
    slice: &mut Slice,
    hops: u32,
    var: u32,
    undo: Undo,
) -> Result<(), Stop> {
    let (world, past) = (slice.world, &mut process.past);
    let place = Shared { hops, var, index: past.index };
    let Spot { value, holder, stamp, .. } = match process.memory.spot(place, world) {
        Ok(spot) => spot,
        Err(fault) => return Err(process.fail(fault)),
    };
    let cell = stamp.map(|stamp| Cell { value, stamp });
    let turn = match cell.as_ref().map(|cell| slice.due(&mut past.turns, cell, true)).transpose() {
        Ok(turn) => turn,
        Err(Some(awaited)) => return Err(process.block(Some(place), awaited)),
        Err(None) => return Err(process.fail(WRONG_TURN)),
    };
    if world.bytecode.variables[var as usize].array {
        past.recall_index(world);
    }
    let new = value.load(Relaxed);
    match (undo, turn) {
        (Undo::Read(seen), _) if seen == new => {}
        (Undo::Read(_), _) | (_, Some(Turn::Read(_))) => return Err(process.fail(WRONG_TURN)),
        _ => {
            let old = past.restore(new, world);
            value.store(old, Relaxed);
            past.restored = Some((old, new));
            if let (Undo::Lock, Some(holder)) = (undo, holder) {
                holder.store(past.restore(holder.load(Relaxed), world), Relaxed);
            }
        }
    }
    if let (Some(cell), Some(turn)) = (cell, turn) {
        slice.pass(&cell, turn, true);
        slice.undid()?;
    }
    Ok(())
}
