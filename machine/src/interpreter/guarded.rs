//! Accesses to the cells that atomic blocks use.
//!
//! A block writes in place and may then be undone, so whoever uses such a cell must first
//! [claim](crate::memory::Claims) it, even only to read. A plain access gives it back at once, and
//! an attempt keeps it until the block's end.

use std::sync::atomic::AtomicI64;

use super::slice::{Done, Slice, Stop};
use crate::direction::Direction::Backward;
use crate::history::Log;
use crate::memory::{Awaited, StampAddress, StampWord};
use crate::process::{AccessState, Mode, WaitKey, World};

/// The stamp of the cell that an access has to claim.
#[derive(Clone, Copy)]
pub(super) struct GuardedCell<'a> {
    pub(super) stamp: &'a AtomicI64,
    pub(super) address: StampAddress,
}

/// Runs `apply` with the cell claimed, and takes a turn unless that gives `None` for having to wait.
#[inline(always)]
pub(super) fn access<T>(
    cell: GuardedCell,
    writes: bool,
    state: AccessState,
    slice: &mut Slice,
    apply: impl FnOnce() -> Option<T>,
) -> Done<Option<T>> {
    let world = slice.world;
    let (result, turn) = match state.transaction {
        Some(attempt) if attempt.is_attempt => {
            let claim =
                attempt.claims.acquire(cell.address, cell.stamp).map_err(|_| Stop::Contended)?;
            let Some(result) = apply() else { return Ok(None) };
            (result, claim.take_turn(writes))
        }
        // Outside a block, or in one that is known to get through, the claim lasts for one access.
        transaction => {
            let found = cell.stamp.claim();
            // A block that fails halts the run before it lets go, so that nobody sees half of it.
            let is_halting = world.is_halting();
            let Some(result) = (if is_halting { None } else { apply() }) else {
                cell.stamp.release(found);
                return if is_halting { Err(Stop::Halted) } else { Ok(None) };
            };
            let (turn, next) = found.take_turn(writes);
            cell.stamp.release(next);
            if let Some(transaction) = transaction {
                transaction.claims.entry(cell.address, found).note(turn, next);
            }
            if writes && world.has_sleepers() {
                slice.wake(WaitKey::new(cell.stamp, Awaited::Change));
            }
            (result, turn)
        }
    };
    if world.mode == Mode::Record {
        state.log.turns.push(turn, std::ptr::from_ref(cell.stamp).addr(), world);
    }
    Ok(Some(result))
}

/// Takes back the last turn of an attempt, which no other process has seen.
pub(super) fn drop_turn(log: &mut Log, world: &World) {
    if world.mode == Mode::Record && log.turns.peek(Backward, world).is_some() {
        log.turns.consume(Backward);
    }
}
