//! Accesses to variables that other processes may be using, and locks and semaphores.
//!
//! | The location is | The run | So the access |
//! |---|---|---|
//! | The process's own | Any | Is a plain load and store |
//! | An ancestor's | Is plain | Is one atomic operation of the hardware |
//! | | Records | Takes the next turn of the cell, and notes it |
//! | | Follows a recording | Waits until its noted turn is due |

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::slice::{Done, NotDue, Slice, Stop};
use crate::direction::Direction::{Backward, Forward};
use crate::history::Overwrite;
use crate::memory::{Awaited, Cell, Fault, ProcessId, Taken, Turn};
use crate::process::{Mode, Process, SharedOperand, SharedWords, Wait, WaitKey};

pub(super) const WRONG_TURN: Fault = Fault::Damaged("a shared access does not fit its turn");

/// What an access does to the value.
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

    /// What it waits for, if it can have to wait.
    fn awaits(self) -> Option<Awaited> {
        match self {
            Effect::Lock => Some(Awaited::Zero),
            Effect::Wait => Some(Awaited::Positive),
            _ => None,
        }
    }
}

/// The kinds of access, as far as undoing them differs.
#[derive(Clone, Copy)]
pub(super) enum Undo {
    /// With the value that the read gave.
    Read(i64),
    Write,
    /// A `lock` or an `unlock`, which also changed the holder.
    Lock,
}

/// Carries out an access, and gives the value that it found.
#[inline(always)]
pub(super) fn access(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    // Reads and writes each get a copy of `perform`, in which the tests on the effect are decided.
    match effect {
        Effect::Read => read(process, slice, operand),
        Effect::Write(new) => write(process, slice, operand, new),
        _ => synchronise(process, slice, operand, effect),
    }
}

#[inline(never)]
fn read(process: &mut Process, slice: &mut Slice, operand: SharedOperand) -> Done<i64> {
    perform(process, slice, operand, Effect::Read)
}

#[inline(never)]
fn write(process: &mut Process, slice: &mut Slice, operand: SharedOperand, new: i64) -> Done<i64> {
    perform(process, slice, operand, Effect::Write(new))
}

#[inline(never)]
fn synchronise(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    perform(process, slice, operand, effect)
}

#[inline(always)]
fn perform(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    let world = slice.world;
    let variable = &world.bytecode.variables[operand.var as usize];
    let new_holder = if effect == Effect::Lock { process.id } else { ProcessId::NOBODY }.0;
    let (words, log) = match process.shared_words_and_log(operand, world) {
        Ok(found) => found,
        Err(fault) => return Err(process.fail(fault)),
    };
    let SharedWords { value, holder, stamp, is_private } = words;
    if !is_private {
        slice.admit_access()?;
    }
    let holder = holder.filter(|_| matches!(effect, Effect::Lock | Effect::Unlock));
    let mut old_holder = 0;
    let mut change_holder = || {
        if let Some(holder) = holder {
            old_holder = holder.load(Relaxed);
            holder.store(new_holder, Relaxed);
        }
    };
    let turns = &mut log.turns;
    let change = match stamp.map(|stamp| Cell { value, stamp }) {
        None if is_private => apply_alone(value, effect).inspect(|_| change_holder()),
        None => apply_atomically(value, effect, change_holder),
        Some(cell) if world.mode == Mode::Record => {
            let taken = match effect {
                Effect::Read if !world.bytecode.total_order => Some(cell.read()),
                _ => cell.write(|old| effect.apply(old), change_holder),
            };
            taken.map(|Taken { old, new, turn }| {
                turns.push(turn, std::ptr::from_ref(value).addr(), world);
                Overwrite { old, new }
            })
        }
        Some(cell) => match slice.take_due_turn(turns, &cell, Forward) {
            Ok(turn) => {
                let fits = effect == Effect::Read || matches!(turn, Turn::Write(_));
                let change = if fits { apply_alone(value, effect) } else { None };
                if change.is_none() {
                    return Err(process.fail(WRONG_TURN));
                }
                change_holder();
                slice.pass_turn(&cell, turn, Forward);
                change
            }
            Err(NotDue::Awaits(awaited)) => return Err(process.block(Some(operand), awaited)),
            // The recorded process got no further. It may have been blocked here.
            Err(NotDue::NoTurn) => {
                let operand = Some(operand);
                process.wait = effect.awaits().map(|awaited| Wait { operand, awaited });
                return Err(Stop::Halted);
            }
        },
    };
    let Some(Overwrite { old, new }) = change else {
        let awaited = effect.awaits().expect("only an effect that waits can fail to apply");
        return Err(process.block(Some(operand), awaited));
    };
    if !is_private {
        slice.last_value = new;
    }
    if effect != Effect::Read {
        slice.wrote = true;
        if variable.awaited && new >= 0 && !world.mode.follows_turns() && world.has_sleepers() {
            let offered = if new == 0 { Awaited::Zero } else { Awaited::Positive };
            slice.wake(WaitKey::new(value, offered));
        }
    }
    if world.mode.logs() {
        if holder.is_some() {
            log.push_change(old_holder, new_holder, world);
        }
        if effect != Effect::Read {
            log.push_change(old, new, world);
        }
        if variable.array {
            log.push_index(operand.index, world);
        }
    }
    process.found = old;
    Ok(old)
}

/// Applies an effect that no conflicting access can overlap.
#[inline(always)]
fn apply_alone(value: &AtomicI64, effect: Effect) -> Option<Overwrite> {
    let old = value.load(Relaxed);
    let new = effect.apply(old)?;
    if effect != Effect::Read {
        value.store(new, Relaxed);
    }
    Some(Overwrite { old, new })
}

/// Applies an effect in a run that takes no note of the order.
#[inline(always)]
fn apply_atomically(
    value: &AtomicI64,
    effect: Effect,
    mut change_holder: impl FnMut(),
) -> Option<Overwrite> {
    let old = match effect {
        Effect::Read => value.load(SeqCst),
        Effect::Write(new) => value.swap(new, SeqCst),
        // The holder changes while the lock is held: before an unlock, and after a lock.
        Effect::Unlock => {
            change_holder();
            value.swap(0, SeqCst)
        }
        _ => {
            let old = value.fetch_update(SeqCst, SeqCst, |old| effect.apply(old)).ok()?;
            change_holder();
            old
        }
    };
    Some(Overwrite { old, new: effect.apply(old)? })
}

/// Undoes the process's last access, once all later ones that conflict with it are undone. It pops
/// what [`perform`] pushed, in the opposite order.
#[inline(never)]
pub(super) fn undo(
    process: &mut Process,
    slice: &mut Slice,
    hops: u32,
    var: u32,
    undo: Undo,
) -> Done {
    let world = slice.world;
    let operand = SharedOperand { hops, var, index: process.log.index };
    let (words, log) = match process.shared_words_and_log(operand, world) {
        Ok(found) => found,
        Err(fault) => return Err(process.fail(fault)),
    };
    let SharedWords { value, holder, stamp, .. } = words;
    let cell = stamp.map(|stamp| Cell { value, stamp });
    let turn = match cell.as_ref().map(|cell| slice.take_due_turn(&mut log.turns, cell, Backward)) {
        None => None,
        Some(Ok(turn)) => Some(turn),
        Some(Err(NotDue::Awaits(awaited))) => return Err(process.block(Some(operand), awaited)),
        Some(Err(NotDue::NoTurn)) => return Err(process.fail(WRONG_TURN)),
    };
    if world.bytecode.variables[var as usize].array {
        log.pop_index(world);
    }
    let new = value.load(Relaxed);
    match (undo, turn) {
        (Undo::Read(seen), _) if seen == new => {}
        (Undo::Read(_), _) | (_, Some(Turn::Read(_))) => return Err(process.fail(WRONG_TURN)),
        (Undo::Write | Undo::Lock, _) => {
            let old = log.pop_change(new, world);
            value.store(old, Relaxed);
            log.undone_store = Some(Overwrite { old, new });
            if let (Undo::Lock, Some(holder)) = (undo, holder) {
                holder.store(log.pop_change(holder.load(Relaxed), world), Relaxed);
            }
        }
    }
    if let (Some(cell), Some(turn)) = (cell, turn) {
        slice.pass_turn(&cell, turn, Backward);
        slice.count_undone_access()?;
    }
    Ok(())
}
