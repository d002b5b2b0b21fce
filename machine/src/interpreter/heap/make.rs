//! Making an object, and undoing that.
//!
//! The run hands out the ordinals of each kind in order. Which one a process gets depends on the
//! schedule, so it notes that among its turns, as it does a choice.

use std::sync::atomic::Ordering::Relaxed;

use crate::direction::Direction::{Backward, Forward};
use crate::history::Decision;
use crate::interpreter::slice::{Done, Slice};
use crate::interpreter::variables::stop_if_halted;
use crate::memory::{
    Channel, Fault, Kind, Object, Reference, SharedHeap, Stamp, StampAddress, StampWord,
};
use crate::process::Process;

const WRONG_OBJECT: Fault = Fault::Damaged("a new object does not fit its entry");

/// A new object, by what its cells start from.
#[derive(Clone, Copy)]
pub(super) enum Blueprint {
    /// The fields are in the slots from `values` on.
    Record {
        class: u32,
        values: u32,
    },
    Array {
        length: i64,
    },
    Channel {
        room: i64,
    },
}

/// Gives the reference to the new object.
#[inline(always)]
pub(super) fn make(process: &mut Process, slice: &mut Slice, blueprint: Blueprint) -> Done<i64> {
    let world = slice.world;
    let (kind, cells) = match blueprint {
        Blueprint::Record { class, .. } => (Kind::record(class), 0),
        Blueprint::Array { length } => (Kind::ARRAY, length as u64 + 1),
        Blueprint::Channel { room } => (Kind::CHANNEL, Channel::cells(room as u64)),
    };
    // One large array can take as long as a whole slice of other ticks.
    if cells > 0 {
        stop_if_halted(process, world)?;
    }
    let reference = new_reference(process, slice, kind).map_err(|fault| process.fail(fault))?;
    let logs = process.logs(world);
    let heap = process.shared_heap.as_deref().expect("the program makes objects");
    let object = match heap.make(reference, cells, process.is_root(), &world.budgets) {
        Ok(object) => object,
        Err(fault) => {
            heap.take_back(reference);
            return Err(process.fail(fault));
        }
    };
    match blueprint {
        Blueprint::Record { values, .. } => {
            for (cell, slot) in (0..object.cells()).zip(values..) {
                object.value(cell).store(process.memory.slot(slot), Relaxed);
            }
        }
        Blueprint::Array { length } => object.value(0).store(length, Relaxed),
        Blueprint::Channel { room } => Channel(object).open(room),
    }
    if logs {
        process.log.vouch_for(digest(object));
        process.log.push_object(reference.word(), world);
    }
    if world.mode.notes_turns() {
        process.log.turns.push_decision(Decision::Made(reference.ordinal()), world);
    }
    if let Some(tape) = &mut slice.tape {
        tape.made(process.id, reference.ordinal());
    }
    if process.notes_uses() {
        process.transaction().made.push(reference);
    }
    Ok(reference.word())
}

/// What vouches for an object's first values, which are logged nowhere else.
#[inline(always)]
fn digest(object: Object) -> i64 {
    let words = object.cell_words(false).map(|word| word.load(Relaxed));
    words.fold(0, |digest: i64, word| digest.wrapping_mul(31).wrapping_add(word))
}

#[inline(always)]
fn new_reference(process: &mut Process, slice: &Slice, kind: Kind) -> Result<Reference, Fault> {
    let world = slice.world;
    let heap = process.shared_heap.as_deref().expect("the program makes objects");
    if world.mode.follows_turns() && !process.is_in_attempt() {
        return match process.log.turns.take_decision(Forward, world) {
            Some(Decision::Made(ordinal)) => Ok(heap.known_reference(kind, ordinal)),
            _ => Err(WRONG_OBJECT),
        };
    }
    if let Some(ordinal) = slice.tape.as_ref().and_then(|tape| tape.next_made(process.id)) {
        return Ok(heap.known_reference(kind, ordinal));
    }
    if let Some(transaction) = &mut process.transaction
        && let Some(spare) = transaction.unmade.iter().rposition(|spare| spare.kind() == kind)
    {
        return Ok(transaction.unmade.remove(spare));
    }
    heap.next_reference(kind, process.is_root()).ok_or(Fault::Limit(world.budgets.memory_limit()))
}

#[inline(never)]
pub(super) fn unmake(process: &mut Process, slice: &mut Slice) -> Done {
    let world = slice.world;
    let is_attempt = process.is_in_attempt();
    let heap: Option<&SharedHeap> = process.shared_heap.as_deref();
    let found = Reference::of(process.log.object).and_then(|reference| heap?.find(reference));
    let (Some(heap), Some(object)) = (heap, found) else { return Err(process.fail(WRONG_OBJECT)) };
    let reference = object.reference;
    // An attempt in a run that does not record has pushed no decision.
    if (world.mode.notes_turns() || !is_attempt)
        && process.log.turns.take_decision(Backward, world)
            != Some(Decision::Made(reference.ordinal()))
    {
        return Err(process.fail(WRONG_OBJECT));
    }
    process.log.pop_object(world);
    process.log.unvouch(digest(object));
    if let Some(tape) = &mut slice.tape {
        tape.unmade(process.id, reference.ordinal());
    }
    let stamps = (0..object.ordered_cells()).filter_map(|cell| Some((cell, object.stamp(cell)?)));
    match process.transaction.as_deref_mut().filter(|_| is_attempt) {
        Some(attempt) => {
            for (cell, stamp) in stamps {
                if attempt.claims.has(StampAddress::of_cell(reference, cell)) {
                    stamp.release(Stamp::new(0, 0));
                }
            }
            // No other process may get the reference while the attempt has notes on its cells.
            attempt.unmade.push(reference);
            attempt.has_lost_cells = true;
        }
        None if stamps.into_iter().any(|(_, stamp)| stamp.load(Relaxed) != 0) => {
            return Err(process.fail(WRONG_OBJECT));
        }
        None => drop(heap.take_back(reference)),
    }
    heap.unmake(object, is_attempt);
    Ok(())
}
