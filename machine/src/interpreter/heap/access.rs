//! Accesses to the cells of the shared heap.
//!
//! | The process | So the access |
//! |---|---|
//! | Is process 0, or tests an invariant | Is a plain load and store |
//! | Follows a recording | Waits until its noted turn is due |
//! | Is any other | [Claims](crate::interpreter::guarded) the cell, which keeps a `free` away |
//!
//! An access to a freed object fails and takes no turn. A replay has no need of one: the process
//! gets no further in any case, and its fault is looked for again once all have halted.

use std::sync::atomic::Ordering::SeqCst;

use super::operation::{Applied, Operation, UndoneOperation};
use crate::direction::Direction::Backward;
use crate::interpreter::effect::Effect;
use crate::interpreter::guarded::{self, GuardedCell, Intent};
use crate::interpreter::slice::{Done, INTERLEAVED, NotDue, Slice, Stop, WRONG_TURN};
use crate::interpreter::uses::note_use;
use crate::memory::{
    Awaited, Cell, Claimable, Fault, Location, Part, StampAddress, StampWord, Turn,
};
use crate::process::{AccessState, HeapCell, HeapOperand, Mode, Process, Wait, World};

/// Carries out an access, and gives its result. Inside an atomic block, the process's position must
/// be up to date.
#[inline(always)]
pub(crate) fn access(
    process: &mut Process,
    slice: &mut Slice,
    operand: HeapOperand,
    operation: Operation,
) -> Done<i64> {
    let world = slice.world;
    let location = operand.part.of(operand.object, world.bytecode);
    let location = location.map_err(|fault| process.fail(fault))?;
    let applied = if process.is_root() || process.is_testing_invariants {
        if process.is_testing_invariants && process.unfinished_free(operand.object).is_some() {
            return Err(process.fail(Fault::Freed(operand.object)));
        }
        match HeapCell::find(process.shared_heap.as_deref(), location, operand) {
            Ok(cell) => operation.apply(cell, process.id),
            Err(fault) => return Err(process.fail(fault)),
        }
    } else {
        access_in_turn(process, slice, location, operand, operation)?
    };
    let Some(applied) = applied else {
        let wait = wait_for(process, operand, operation).expect("it has had to wait");
        return Err(process.block(wait));
    };
    if process.logs(world) {
        let log = &mut process.log;
        operation.log(applied, log, world);
        if let Part::Element(index) = operand.part {
            log.push_index(index, world);
        }
        log.push_object(operand.object, world);
    }
    process.last_access = applied.change;
    Ok(applied.result)
}

fn wait_for(process: &Process, operand: HeapOperand, operation: Operation) -> Option<Wait> {
    let is_send = matches!(operation, Operation::Send(_));
    operation.awaits(process.id).map(|awaited| Wait::Heap { operand, awaited, is_send })
}

/// `None` means that the access has to wait.
#[inline(never)]
fn access_in_turn(
    process: &mut Process,
    slice: &mut Slice,
    location: Location,
    operand: HeapOperand,
    operation: Operation,
) -> Done<Option<Applied>> {
    slice.admit_access()?;
    let result = if slice.world.mode.follows_turns() && !process.is_in_attempt() {
        replay(process, slice, location, operand, operation)
    } else {
        claim_and_apply(process, slice, location, operand, operation)
    };
    if process.notes_uses() && !matches!(result, Err(Stop::Contended)) {
        let old = result.ok().flatten().map(|applied| applied.change.old);
        note_use(process, old, slice.world);
    }
    if let Some(applied) = result? {
        slice.wrote |= operation.writes() && applied.change.old != applied.change.new;
        slice.last_value = match operation {
            Operation::Send(value) => value,
            Operation::Receive => applied.result,
            Operation::Plain(_) | Operation::Handover => applied.change.new,
        };
    }
    result
}

/// Fails an access that has been admitted.
#[cold]
pub(super) fn refuse(process: &mut Process, slice: &mut Slice, fault: Fault) -> Stop {
    slice.was_refused = true;
    await_verification(process, slice.world);
    process.fail(fault)
}

/// A freed object is missed without a claim, so its `free` may still be testing the invariants. If
/// it has broken one, that failure came first, and must be the one that halts the run.
fn await_verification(process: &Process, world: &World) {
    let holds_output = process.transaction.as_ref().is_some_and(|transaction| {
        transaction.is_attempt && transaction.claims.has(StampAddress::OUTPUT)
    });
    if world.bytecode.orders_heap_with_output() && !world.mode.follows_turns() && !holds_output {
        (&world.printer.stamp).persist(|stamp| stamp.unclaimed());
    }
}

#[inline(always)]
fn claim_and_apply(
    process: &mut Process,
    slice: &mut Slice,
    location: Location,
    operand: HeapOperand,
    operation: Operation,
) -> Done<Option<Applied>> {
    let world = slice.world;
    let id = process.id;
    let (heap, AccessState { log, mut transaction }) = process.begin_heap_access();
    let cell = match HeapCell::find(heap, location, operand) {
        Ok(cell) => cell,
        Err(fault) => return Err(refuse(process, slice, fault)),
    };
    let (stamp, address) = cell.stamp(world);
    // A plain run reads without disturbing other readers, unless it might see a value that an attempt
    // takes back, or one that the invariants have yet to be tested on.
    if operation == Operation::Plain(Effect::Read)
        && world.mode == Mode::Plain
        && !world.bytecode.features.atomic_blocks
        && address != StampAddress::OUTPUT
        && stamp.word.unclaimed().is_some()
    {
        let value = cell.value().load(SeqCst);
        if cell.object.is_live() {
            return Ok(Some(Applied::read(value)));
        }
    }
    let intent = Intent::on_heap(operation.writes(), world);
    let state = AccessState { log, transaction: transaction.as_deref_mut() };
    let mut is_freed = true;
    let mut offers = None;
    let applied = guarded::access(GuardedCell { stamp, address }, intent, state, slice, || {
        is_freed = !cell.object.is_live();
        let applied = if is_freed { None } else { operation.apply(cell, id) }?;
        // Once the cell is given back, its words may be those of another object.
        if operation.writes() && world.has_sleepers() {
            offers = Some(operation.offers(cell, applied));
        }
        Some(applied)
    })?;
    if is_freed {
        return Err(refuse(process, slice, Fault::Freed(operand.object)));
    }
    match transaction.filter(|transaction| transaction.is_attempt) {
        // An attempt may yet be undone, so it wakes nobody until it has let go.
        Some(attempt) if applied.is_some() && operation.writes() => {
            for word in operation.awaited_words(cell) {
                attempt.note_awaited_value(std::ptr::from_ref(word).addr());
            }
        }
        Some(_) => {}
        None => offers.into_iter().flatten().for_each(|key| slice.wake(key)),
    }
    Ok(applied)
}

fn replay(
    process: &mut Process,
    slice: &mut Slice,
    location: Location,
    operand: HeapOperand,
    operation: Operation,
) -> Done<Option<Applied>> {
    let world = slice.world;
    let id = process.id;
    let (heap, AccessState { log, mut transaction }) = process.begin_heap_access();
    let cell = match HeapCell::find(heap, location, operand) {
        Ok(cell) => cell,
        Err(fault) => return Err(refuse(process, slice, fault)),
    };
    let (stamp, address) = cell.stamp(world);
    let ordered = Cell { value: cell.value(), stamp: stamp.word };
    match slice.take_replayed_turn(&mut log.turns, &ordered, address, transaction.as_deref_mut()) {
        Ok(turn) => {
            let fits = !operation.writes() || matches!(turn, Turn::Write(_));
            let Some(applied) = (if fits { operation.apply(cell, id) } else { None }) else {
                return Err(process.fail(WRONG_TURN));
            };
            if transaction.is_none() {
                let intent = Intent::on_heap(operation.writes(), world);
                slice.pass_replayed_turn(&ordered, turn, intent);
            }
            Ok(Some(applied))
        }
        Err(NotDue::Awaits(awaited)) => Err(process.block(Wait::Turn { stamp: address, awaited })),
        Err(NotDue::Interleaved) => Err(process.fail(INTERLEAVED)),
        // The recorded process got no further. It may have been blocked here.
        Err(NotDue::NoTurn) => {
            process.wait = wait_for(process, operand, operation);
            Err(Stop::Halted)
        }
    }
}

/// Undoes the process's last access, which was to this `part`, once all later ones that conflict
/// with it are undone. The index of an element comes from the log.
#[inline(never)]
pub(crate) fn undo(
    process: &mut Process,
    slice: &mut Slice,
    part: Part,
    operation: UndoneOperation,
) -> Done {
    let world = slice.world;
    let part = if let Part::Element(_) = part { Part::Element(process.log.index) } else { part };
    let operand = HeapOperand { object: process.log.object, part };
    let location = part.of(operand.object, world.bytecode).map_err(|fault| process.fail(fault))?;
    let takes_turns = !process.is_root();
    let is_attempt = process.is_in_attempt();
    let is_in_block = process.block_depth > 0;
    let log = &mut process.log;
    let cell = match HeapCell::find(process.shared_heap.as_deref(), location, operand) {
        Ok(cell) => cell,
        Err(Fault::Freed(_)) if let Some(reference) = location.object().filter(|_| takes_turns) => {
            let stamp = StampAddress::of_cell(reference, 0);
            return Err(process.block(Wait::Turn { stamp, awaited: Awaited::Revival }));
        }
        Err(fault) => return Err(process.fail(fault)),
    };
    let (stamp, address) = cell.stamp(world);
    let ordered = Cell { value: cell.value(), stamp: stamp.word };
    let turn = if !takes_turns {
        None
    } else if is_attempt {
        guarded::drop_turn(log, world);
        None
    } else {
        match slice.take_due_turn(&mut log.turns, &ordered, Backward) {
            Ok(Turn::Read(_)) if operation.writes() => return Err(process.fail(WRONG_TURN)),
            Ok(turn) => Some(turn),
            Err(not_due) => return Err(cannot_undo(process, not_due, address, slice)),
        }
    };
    log.pop_object(world);
    if let Part::Element(_) = part {
        log.pop_index(world);
    }
    if !operation.undo(cell, log, world) {
        return Err(process.fail(WRONG_TURN));
    }
    let Some(turn) = turn else { return Ok(()) };
    slice.pass_turn(&ordered, turn, Backward);
    // An atomic block counts as one access, at its start.
    if is_in_block { Ok(()) } else { slice.count_undone_access() }
}

pub(super) fn cannot_undo(
    process: &mut Process,
    not_due: NotDue,
    stamp: StampAddress,
    slice: &Slice,
) -> Stop {
    match not_due {
        // A block is entered backward only once all of it can be undone.
        NotDue::Awaits(_) if process.block_depth > 0 && slice.world.mode.follows_turns() => {
            process.fail(INTERLEAVED)
        }
        NotDue::Awaits(awaited) => process.block(Wait::Turn { stamp, awaited }),
        NotDue::NoTurn | NotDue::Interleaved => process.fail(WRONG_TURN),
    }
}
