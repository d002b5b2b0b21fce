//! `free`, and undoing it.
//!
//! It writes every cell of its object in one step, and so claims them all, in order. Its turns are
//! the last stamps of those cells, which is how a replay knows that all other accesses are done.
//! Going backward it waits for nothing, and those accesses wait for it.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::fence;

use super::access::{cannot_undo, refuse};
use super::operation::Operation;
use crate::direction::Direction::Backward;
use crate::history::{Log, Overwrite};
use crate::interpreter::effect::Effect;
use crate::interpreter::guarded::{self, GuardedCell, Intent};
use crate::interpreter::slice::{Done, INTERLEAVED, NotDue, Slice, Stop, WRONG_TURN};
use crate::interpreter::uses::note_use;
use crate::memory::{
    Awaited, Cell, Claimable, Fault, Kind, Location, Object, Part, Reference, SharedHeap, Stamp,
    StampAddress, StampWord, Turn,
};
use crate::process::{
    AccessState, HeapCell, HeapOperand, OVERSIZED, Process, Transaction, Wait, WaitKey, World,
};

/// What a `free` does to [`Location::whole`].
const FREEING: Overwrite = Overwrite { old: 1, new: 0 };

/// The process's position must be up to date.
#[inline(never)]
pub(super) fn dispose(process: &mut Process, slice: &mut Slice, word: i64) -> Done {
    let world = slice.world;
    let operand = HeapOperand { object: word, part: Part::Whole };
    let location = Part::Whole.of(word, world.bytecode).map_err(|fault| process.fail(fault))?;
    if process.is_root() {
        let logs = process.logs(world);
        let site = process.pc();
        let heap = process.shared_heap.as_deref();
        let (Some(heap), Ok(cell)) = (heap, HeapCell::find(heap, location, operand)) else {
            return Err(process.fail(Fault::Freed(word)));
        };
        if logs {
            push_object(cell.object, true, &mut process.log, world);
        }
        heap.free(cell.object, site, true);
    } else {
        slice.admit_access()?;
        let result = dispose_in_turn(process, slice, location, operand);
        if process.notes_uses() && result != Err(Stop::Contended) {
            note_use(process, result.is_ok().then_some(FREEING.old), world);
        }
        result?;
        slice.wrote = true;
        slice.last_value = FREEING.new;
    }
    process.last_access = FREEING;
    Ok(())
}

/// Logs all that is in an object. The stamps are needed only if no turns have them.
#[inline(always)]
fn push_object(object: Object, with_stamps: bool, log: &mut Log, world: &World) {
    for word in object.cell_words(with_stamps).rev() {
        log.push_value(word.load(Relaxed), world);
    }
    if object.reference.kind().class(world.bytecode).is_none() {
        log.push_value(object.cells() as i64, world);
    }
    log.push_object(object.reference.word(), world);
}

/// The cells on which a `free` takes turns.
fn ordered_cells<'h>(
    object: Object<'h>,
    world: &World,
) -> impl DoubleEndedIterator<Item = HeapCell<'h>> {
    let cells = if world.bytecode.orders_heap_with_output() { 1 } else { object.ordered_cells() };
    (0..cells).map(move |index| HeapCell { object, index })
}

fn dispose_in_turn(
    process: &mut Process,
    slice: &mut Slice,
    location: Location,
    operand: HeapOperand,
) -> Done {
    let world = slice.world;
    let site = process.pc();
    let logs = process.logs(world);
    let is_attempt = process.is_in_attempt();
    let is_replay = world.mode.follows_turns() && !is_attempt;
    let output_turn =
        if is_replay { replay_turns(process, slice, location, operand)? } else { None };
    let (heap, AccessState { log, mut transaction }) = process.begin_heap_access();
    let (Some(heap), Ok(HeapCell { object, .. })) = (heap, HeapCell::find(heap, location, operand))
    else {
        return Err(refuse(process, slice, Fault::Freed(operand.object)));
    };
    let end = |log: &mut Log, slice: &mut Slice| {
        if logs {
            push_object(object, false, log, world);
        }
        if is_attempt {
            return object.set_live(false);
        }
        heap.free(object, site, false);
        wake_all(object, slice);
    };
    let was_live = if is_replay {
        end(log, slice);
        if let Some(turn) = output_turn {
            slice.pass_replayed_turn(&world.printer.cell(), turn, Intent::on_heap(true, world));
        }
        true
    } else {
        let state = AccessState { log, transaction: transaction.as_deref_mut() };
        claim_and_end(object, state, slice, end)?
    };
    if !was_live {
        return Err(refuse(process, slice, Fault::Freed(operand.object)));
    }
    match transaction {
        Some(attempt) if is_attempt => attempt.freed.push((object.reference, site)),
        Some(transaction) => transaction.has_lost_cells = true,
        None => {}
    }
    Ok(())
}

/// Takes the turns of a `free`, and has `end` free the object while all its cells are claimed.
/// Tells whether the object was still live.
fn claim_and_end(
    object: Object,
    state: AccessState,
    slice: &mut Slice,
    end: impl FnOnce(&mut Log, &mut Slice),
) -> Done<bool> {
    let world = slice.world;
    let AccessState { log, mut transaction } = state;
    let stamps = || ordered_cells(object, world).map(|cell| cell.stamp(world));
    if let Some(attempt) = transaction.as_deref_mut().filter(|transaction| transaction.is_attempt) {
        for (stamp, address) in stamps() {
            attempt.claims.acquire(address, stamp).map_err(|_| Stop::Contended)?;
        }
        if !object.is_live() {
            return Ok(false);
        }
        for (_, address) in stamps() {
            let turn = attempt.claims.entry(address, Stamp::new(0, 0)).take_turn(true);
            push_turn(turn, address, log, world);
        }
        end(log, slice);
        return Ok(true);
    }
    let found: Vec<Stamp> = stamps().map_while(|(stamp, _)| stamp.claim()).collect();
    let is_halting = world.is_halting();
    if is_halting || !object.is_live() {
        for ((stamp, _), found) in stamps().zip(found) {
            stamp.word.release(found);
        }
        return if is_halting { Err(Stop::Halted) } else { Ok(false) };
    }
    for ((_, address), found) in stamps().zip(&found) {
        push_turn(Turn::Write(*found), address, log, world);
    }
    end(log, slice);
    if world.bytecode.orders_heap_with_output() {
        let output =
            GuardedCell { stamp: (&world.printer.stamp).into(), address: StampAddress::OUTPUT };
        guarded::finish(output, found[0], Intent::on_heap(true, world), transaction, slice);
    }
    Ok(true)
}

fn push_turn(turn: Turn, address: StampAddress, log: &mut Log, world: &World) {
    if world.mode.notes_turns() {
        log.turns.push(turn, 16 * address.generation as usize, world);
    }
}

/// Waits until each cell has the stamp that the recorded `free` found. No other process changes
/// it after that, so the process can go on from the cell that it last waited for. Gives the turn
/// that is still to be passed on, if there is one.
fn replay_turns(
    process: &mut Process,
    slice: &mut Slice,
    location: Location,
    operand: HeapOperand,
) -> Done<Option<Turn>> {
    let world = slice.world;
    let mut output_turn = None;
    let mut cells_done = std::mem::take(&mut process.cells_ready_to_free) as usize;
    let (heap, AccessState { log, mut transaction }) = process.begin_heap_access();
    let Ok(HeapCell { object, .. }) = HeapCell::find(heap, location, operand) else {
        return Ok(None);
    };
    let mut stop = None;
    for cell in ordered_cells(object, world).skip(cells_done) {
        let (stamp, address) = cell.stamp(world);
        let ordered = Cell { value: cell.value(), stamp: stamp.word };
        match slice.take_replayed_turn(
            &mut log.turns,
            &ordered,
            address,
            transaction.as_deref_mut(),
        ) {
            Ok(Turn::Read(_)) => stop = Some((NotDue::Interleaved, address)),
            // Only the output's stamp outlasts the object.
            Ok(turn) if address == StampAddress::OUTPUT && transaction.is_none() => {
                output_turn = Some(turn);
            }
            Ok(_) => cells_done += 1,
            Err(not_due) => stop = Some((not_due, address)),
        }
        if stop.is_some() {
            break;
        }
    }
    match stop {
        None => Ok(output_turn),
        Some((NotDue::Awaits(awaited), stamp)) => {
            process.cells_ready_to_free = cells_done as u32;
            Err(process.block(Wait::Turn { stamp, awaited }))
        }
        Some((NotDue::Interleaved, _)) => Err(process.fail(INTERLEAVED)),
        Some((NotDue::NoTurn, _)) => Err(Stop::Halted),
    }
}

/// Wakes whoever waits for a cell of an object that has been freed, and is now to fail. It uses only
/// the addresses of the cells.
///
/// A process that goes to sleep in front of a block waits for the claims on its cells, and its waker
/// waits for it. So the caller may have claimed nothing but the output.
pub(crate) fn wake_all(object: Object, slice: &mut Slice) {
    // Either a sleeper sees that the object is freed, or this sees the sleeper.
    fence(SeqCst);
    if !slice.world.has_sleepers() || slice.world.mode.follows_turns() {
        return;
    }
    let is_channel = object.reference.kind() == Kind::CHANNEL;
    let operation = if is_channel { Operation::Receive } else { Operation::Plain(Effect::Unlock) };
    for index in 0..object.ordered_cells() {
        let cell = HeapCell { object, index };
        let (stamp, address) = cell.stamp(slice.world);
        // Those who watch the output are woken when that is given back.
        if address != StampAddress::OUTPUT {
            slice.wake(WaitKey::new(stamp.word, Awaited::Change));
        }
        for word in operation.awaited_words(cell) {
            slice.wake_any_at(std::ptr::from_ref(word).addr());
        }
    }
}

/// Makes final what an attempt has freed, and gives those objects for [`wake_all`]. That lets go of
/// its claims on them.
pub(crate) fn finish_frees<'h>(process: &mut Process, heap: &'h SharedHeap) -> Vec<Object<'h>> {
    let Transaction { freed, has_lost_cells, .. } = process.transaction();
    let mut objects = Vec::new();
    for (reference, site) in freed.drain(..) {
        let object = heap.find(reference).expect("the attempt has it claimed");
        heap.free(object, site, false);
        objects.push(object);
        *has_lost_cells = true;
    }
    process.forget_lost_cells();
    objects
}

#[inline(never)]
pub(super) fn undispose(process: &mut Process, slice: &mut Slice) -> Done {
    let world = slice.world;
    let takes_turns = !process.is_root();
    let is_attempt = takes_turns && process.is_in_attempt();
    let is_in_block = process.block_depth > 0;
    let output = world.printer.cell();
    let mut output_turn = None;
    if takes_turns && !is_attempt && world.bytecode.orders_heap_with_output() {
        let turn = slice.take_due_turn(&mut process.log.turns, &output, Backward);
        output_turn = Some(
            turn.map_err(|not_due| cannot_undo(process, not_due, StampAddress::OUTPUT, slice))?,
        );
    }
    let reference =
        revive(process, takes_turns, is_attempt, world).map_err(|fault| process.fail(fault))?;
    process.log.undone_store = Some(FREEING);
    if is_attempt {
        process.transaction().freed.pop();
        return Ok(());
    }
    if let Some(turn) = output_turn {
        slice.pass_turn(&output, turn, Backward);
    }
    if world.has_sleepers() {
        slice.wake(WaitKey::revival(reference));
    }
    if takes_turns && !is_in_block { slice.count_undone_access() } else { Ok(()) }
}

/// Pops an object from the process's history, and makes it live again.
fn revive(
    process: &mut Process,
    took_turns: bool,
    is_attempt: bool,
    world: &World,
) -> Result<Reference, Fault> {
    let log = &mut process.log;
    let (Some(heap), Some(reference)) = (&process.shared_heap, Reference::of(log.object)) else {
        return Err(WRONG_TURN);
    };
    log.pop_object(world);
    let is_record = reference.kind().class(world.bytecode).is_some();
    let cells = if is_record { 0 } else { log.pop_count(world).ok_or(OVERSIZED)? };
    let object = match heap.find(reference) {
        Some(object) if is_attempt => object,
        _ => heap.unfree(reference, cells, &world.budgets)?,
    };
    for word in object.cell_words(!took_turns) {
        word.store(log.pop_value(world), Relaxed);
    }
    for cell in ordered_cells(object, world).rev().filter(|_| took_turns) {
        let (stamp, address) = cell.stamp(world);
        if is_attempt {
            guarded::drop_turn(log, world);
        } else if address != StampAddress::OUTPUT {
            let Some(Turn::Write(last)) = log.turns.peek(Backward, world) else {
                return Err(WRONG_TURN);
            };
            log.turns.consume(Backward);
            stamp.word.release(last);
        }
    }
    object.set_live(true);
    Ok(reference)
}
