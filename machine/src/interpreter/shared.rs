//! Accesses to variables that other processes may be using, and the operations that are atomic by
//! themselves: locks, semaphores, and the read-modify-writes.
//!
//! | The location is | The run | So the access |
//! |---|---|---|
//! | The process's own | Any | Is a plain load and store |
//! | An ancestor's | Is plain | Is one atomic operation of the hardware |
//! | | Records | Takes the next turn of the cell, and notes it |
//! | | Follows a recording | Waits until its noted turn is due |
//! | One that atomic blocks use | Is plain or records | [Claims](super::guarded) the cell |
//!
//! [`perform`] and [`unperform`] are compiled twice. The copy that is `SPECIAL` serves atomic blocks, the variables
//! that they use, and `ref` parameters, so that other accesses pay nothing for those.

use std::sync::atomic::Ordering::Relaxed;

use super::effect::{Effect, Undo};
use super::guarded::{self, GuardedCell, Intent};
use super::heap::{self, Operation, UndoneOperation};
use super::slice::{Done, INTERLEAVED, NotDue, Slice, Stop, WRONG_TURN};
use super::uses::note_use;
use crate::direction::Direction::Backward;
use crate::history::Overwrite;
use crate::memory::{Awaited, Cell, Taken, Turn};
use crate::process::{
    AccessState, HeapOperand, Process, SharedOperand, SharedWords, Wait, WaitKey,
};

#[inline(always)]
fn is_special(process: &Process, var: u32, slice: &Slice) -> bool {
    let variable = &slice.world.bytecode.variables[var as usize];
    (process.block_depth > 0) | variable.guarded | variable.by_reference
}

/// Carries out an access, and gives the value that it found. Inside an atomic block, the process's
/// position must be up to date.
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
    perform_any(process, slice, operand, Effect::Read)
}

#[inline(never)]
fn write(process: &mut Process, slice: &mut Slice, operand: SharedOperand, new: i64) -> Done<i64> {
    perform_any(process, slice, operand, Effect::Write(new))
}

#[inline(never)]
fn synchronise(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    let holds_references = slice.world.bytecode.variables[operand.var as usize].holds_references;
    perform_any(process, slice, operand, if holds_references { effect.narrowed() } else { effect })
}

#[inline(always)]
fn perform_any(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    if is_special(process, operand.var, slice) {
        return perform_special(process, slice, operand, effect);
    }
    perform::<false>(process, slice, operand, effect)
}

#[inline(never)]
fn perform_special(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    let world = slice.world;
    if let Some(slots) = process.heap_reference(operand.hops, operand.var, world.bytecode) {
        let operation = Operation::Plain(effect.narrowed());
        return heap::access(process, slice, HeapOperand::referred_to(slots), operation);
    } else if process.is_testing_invariants && effect == Effect::Read {
        let value = process.shared_words(operand, world).map(|words| words.value.load(Relaxed));
        return value.map_err(|fault| process.fail(fault));
    }
    let result = perform::<true>(process, slice, operand, effect);
    // An attempt that stops at a lock has read that lock.
    if matches!(result, Ok(_) | Err(Stop::Blocked)) && process.notes_uses() {
        note_use(process, result.ok(), world);
    }
    result
}

#[inline(always)]
fn perform<const SPECIAL: bool>(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    effect: Effect,
) -> Done<i64> {
    let world = slice.world;
    let id = process.id;
    let (words, state) = match process.begin_access::<SPECIAL>(operand, world) {
        Ok(found) => found,
        Err(fault) => return Err(process.fail(fault)),
    };
    let SharedWords { variable, value, holder, stamp, stamp_address, is_private } = words;
    let AccessState { log, mut transaction } = state;
    if !is_private {
        slice.admit_access()?;
    }
    let is_attempt = transaction.as_ref().is_some_and(|transaction| transaction.is_attempt);
    let holder = holder.filter(|_| effect.changes_holder());
    let mut holders = Overwrite { old: 0, new: 0 };
    // This runs within the access, and only if that has its effect on the lock.
    let mut change_holder = || {
        if let Some(holder) = holder {
            holders = effect.change_holder(holder, id);
        }
    };
    let intent = || Intent::of(effect != Effect::Read, SPECIAL && variable.in_invariant, world);
    // The arms are the rows of the table at the top. `None` means that the access has to wait.
    let change = match stamp.map(|stamp| Cell { value, stamp }) {
        None if is_private => effect.apply_alone(value, change_holder),
        None => effect.apply_atomically(value, change_holder),
        Some(cell)
            if SPECIAL && variable.guarded && (is_attempt || !world.mode.follows_turns()) =>
        {
            let guarded_cell = GuardedCell { stamp: cell.stamp.into(), address: stamp_address };
            let state = AccessState { log, transaction: transaction.as_deref_mut() };
            guarded::access(guarded_cell, intent(), state, slice, || {
                effect.apply_alone(value, change_holder)
            })?
        }
        Some(cell) if world.mode.notes_turns() => {
            let taken = match effect {
                Effect::Read if !world.bytecode.total_order => Some(cell.read()),
                _ => cell.write(
                    |old| effect.apply(old),
                    |old| {
                        if effect.takes_effect(old) {
                            change_holder();
                        }
                    },
                ),
            };
            taken.map(
                #[inline(always)]
                |Taken { old, new, turn }| {
                    let address = std::ptr::from_ref(value).addr();
                    if is_attempt {
                        log.turns.push(turn, address, world);
                    } else {
                        log.turns.push_final(turn, address, world);
                    }
                    Overwrite { old, new }
                },
            )
        }
        Some(cell) => match slice.take_replayed_turn(
            &mut log.turns,
            &cell,
            stamp_address,
            transaction.as_deref_mut(),
        ) {
            Ok(turn) => {
                let fits = effect == Effect::Read || matches!(turn, Turn::Write(_));
                let change = if fits { effect.apply_alone(value, change_holder) } else { None };
                if change.is_none() {
                    return Err(process.fail(WRONG_TURN));
                }
                if transaction.is_none() {
                    slice.pass_replayed_turn(&cell, turn, intent());
                }
                change
            }
            Err(NotDue::Awaits(awaited)) => {
                return Err(process.block(Wait::Variable { operand, awaited }));
            }
            Err(NotDue::Interleaved) => return Err(process.fail(INTERLEAVED)),
            // The recorded process got no further. It may have been blocked here.
            Err(NotDue::NoTurn) => {
                process.wait = effect.awaits().map(|awaited| Wait::Variable { operand, awaited });
                return Err(Stop::Halted);
            }
        },
    };
    let Some(Overwrite { old, new }) = change else {
        let awaited = effect.awaits().expect("only an effect that waits can fail to apply");
        return Err(process.block(Wait::Variable { operand, awaited }));
    };
    if !is_private {
        slice.last_value = new;
    }
    if effect != Effect::Read {
        slice.wrote |= effect.takes_effect(old);
        if variable.awaited && !is_private {
            match transaction.filter(|_| is_attempt) {
                // An attempt may yet be undone, so it wakes nobody until it has let go.
                Some(attempt) => attempt.note_awaited_value(std::ptr::from_ref(value).addr()),
                None if new >= 0 && !world.mode.follows_turns() && world.has_sleepers() => {
                    let offered = if new == 0 { Awaited::Zero } else { Awaited::Positive };
                    slice.wake(WaitKey::new(value, offered));
                }
                None => {}
            }
        }
    }
    if world.mode.logs() || is_attempt {
        if holder.is_some() {
            log.push_change(holders.old, holders.new, world);
        }
        if effect != Effect::Read {
            log.push_change(old, new, world);
        }
        if world.bytecode.variables[operand.var as usize].is_indexed() {
            log.push_index(operand.index, world);
        }
    }
    process.last_access = Overwrite { old, new };
    Ok(old)
}

/// Undoes the process's last access, once all later ones that conflict with it are undone.
#[inline(never)]
pub(super) fn undo(
    process: &mut Process,
    slice: &mut Slice,
    hops: u32,
    var: u32,
    undo: Undo,
) -> Done {
    let operand = SharedOperand { hops, var, index: process.log.index };
    if is_special(process, var, slice) {
        return undo_special(process, slice, operand, undo);
    }
    unperform::<false>(process, slice, operand, undo)
}

#[inline(never)]
fn undo_special(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    undo: Undo,
) -> Done {
    if let Some(slots) = process.heap_reference(operand.hops, operand.var, slice.world.bytecode) {
        let part = HeapOperand::referred_to(slots).part;
        return heap::undo(process, slice, part, UndoneOperation::Plain(undo));
    }
    unperform::<true>(process, slice, operand, undo)
}

/// Pops what [`perform`] pushed, in the opposite order.
#[inline(always)]
fn unperform<const SPECIAL: bool>(
    process: &mut Process,
    slice: &mut Slice,
    operand: SharedOperand,
    undo: Undo,
) -> Done {
    let world = slice.world;
    let (words, state) = match process.begin_access::<SPECIAL>(operand, world) {
        Ok(found) => found,
        Err(fault) => return Err(process.fail(fault)),
    };
    let SharedWords { value, holder, stamp, .. } = words;
    let AccessState { log, transaction } = state;
    let mut cell = stamp.map(|stamp| Cell { value, stamp });
    let is_attempt = transaction.as_ref().is_some_and(|transaction| transaction.is_attempt);
    // An attempt still has the cell claimed, so there is no turn to wait for or to pass on.
    if cell.is_some() && is_attempt {
        guarded::drop_turn(log, world);
        cell = None;
    }
    let turn = match cell.as_ref().map(|cell| slice.take_due_turn(&mut log.turns, cell, Backward)) {
        None => None,
        Some(Ok(turn)) => Some(turn),
        // A block is entered backward only once all of it can be undone.
        Some(Err(NotDue::Awaits(_))) if transaction.is_some() && world.mode.follows_turns() => {
            return Err(process.fail(INTERLEAVED));
        }
        Some(Err(NotDue::Awaits(awaited))) => {
            return Err(process.block(Wait::Variable { operand, awaited }));
        }
        Some(Err(NotDue::NoTurn | NotDue::Interleaved)) => return Err(process.fail(WRONG_TURN)),
    };
    if world.bytecode.variables[operand.var as usize].is_indexed() {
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
        // An atomic block counts as one access, at its start.
        if transaction.is_none() {
            slice.count_undone_access()?;
        }
    }
    Ok(())
}
