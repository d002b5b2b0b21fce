//! The instructions of atomic blocks and of `choose`.
//!
//! Where it is not known whether a block gets through, the interpreter stops in front of it, and
//! the [block engine](super::attempt) tries it. A replay and a timeline know, and run straight in.

use super::registers::Registers;
use super::slice::{Done, Driver, Slice, Stop};
use super::tracking::Tracking;
use crate::direction::Direction::{Backward, Forward};
use crate::history::Decision;
use crate::memory::{Cell, Fault};
use crate::process::{Mode, OVERSIZED, Process, Wait, World, pick};

const WRONG_DECISION: Fault = Fault::Damaged("an atomic block or a choice does not fit its entry");

impl<T, S: Tracking> Registers<'_, '_, '_, T, S> {
    #[inline(always)]
    pub(super) fn begin_block(&mut self) -> Done {
        begin_block(self.process, self.slice)
    }

    #[inline(always)]
    pub(super) fn unbegin_block(&mut self) -> Done {
        unbegin_block(self.process, self.slice)
    }

    #[inline(always)]
    pub(super) fn end_block(&mut self) -> Done {
        end_block(self.process, self.slice)
    }

    #[inline(always)]
    pub(super) fn unend_block(&mut self) -> Done {
        unend_block(self.process, self.world)
    }

    #[inline(always)]
    pub(super) fn retry(&mut self) -> Stop {
        retry(self.process)
    }

    #[inline(always)]
    pub(super) fn choose(&mut self, low: i64, high: i64) -> Done<i64> {
        choose(self.process, self.slice, low, high)
    }

    #[inline(always)]
    pub(super) fn unchoose(&mut self, value: i64) -> Done {
        unchoose(self.process, self.slice, value)
    }
}

#[inline(never)]
fn begin_block(process: &mut Process, slice: &mut Slice) -> Done {
    let world = slice.world;
    if process.block_depth == 0 {
        if !process.is_in_attempt() {
            admit_block(process, slice)?;
            process.transaction().claims.clear();
        }
        if world.mode.notes_turns() {
            process.log.turns.push_decision(Decision::Block, world);
        }
    }
    process.block_depth += 1;
    Ok(())
}

/// Lets a process into a block that is known to get through.
fn admit_block(process: &mut Process, slice: &mut Slice) -> Done {
    let world = slice.world;
    slice.admit_access()?;
    if world.mode.follows_turns() {
        return match process.log.turns.take_decision(Forward, world) {
            Some(Decision::Block) => Ok(()),
            Some(Decision::Choice(_) | Decision::Made(_)) => Err(process.fail(WRONG_DECISION)),
            // The recorded process got no further. It may have been blocked here.
            None => {
                process.wait = Some(Wait::Block);
                Err(Stop::Halted)
            }
        };
    }
    match &mut slice.driver {
        Driver::Timeline { known_blocks } if *known_blocks > 0 => {
            *known_blocks -= 1;
            Ok(())
        }
        _ => Err(Stop::AtBlock),
    }
}

#[inline(never)]
fn unbegin_block(process: &mut Process, slice: &mut Slice) -> Done {
    match process.block_depth {
        0 => return Err(process.fail(WRONG_DECISION)),
        1 => take_back(process, Decision::Block, slice.world)?,
        _ => {}
    }
    process.block_depth -= 1;
    if process.block_depth == 0 { slice.count_undone_access() } else { Ok(()) }
}

/// Pops a decision, which must be the last entry of the process's turns.
fn take_back(process: &mut Process, decision: Decision, world: &World) -> Done {
    // An attempt in a run that does not record has pushed no decision.
    let was_noted = world.mode.notes_turns() || !process.is_in_attempt();
    if was_noted && process.log.turns.take_decision(Backward, world) != Some(decision) {
        return Err(process.fail(WRONG_DECISION));
    }
    Ok(())
}

#[inline(never)]
fn end_block(process: &mut Process, slice: &mut Slice) -> Done {
    let world = slice.world;
    if process.block_depth == 1 {
        // The block engine decides whether an attempt commits, and then steps over this instruction.
        if process.is_in_attempt() {
            return Err(Stop::Passed);
        }
        process.forget_lost_cells();
        if world.mode.follows_turns() {
            slice.pass_withheld_turns(process);
        }
        let state = process.access_state();
        if let Some(transaction) = state.transaction.filter(|_| world.mode.logs()) {
            transaction.push_claims(state.log, world);
        }
    }
    process.block_depth = process.block_depth.saturating_sub(1);
    Ok(())
}

/// Goes back into a block, once every later access that conflicts with it is undone.
#[inline(never)]
fn unend_block(process: &mut Process, world: &World) -> Done {
    if process.block_depth == 0 {
        let mut transaction = process.transaction.take().unwrap_or_default();
        if !std::mem::take(&mut transaction.has_popped_claims) {
            let popped = transaction.pop_claims(&mut process.log, world);
            popped.ok_or_else(|| process.fail(OVERSIZED))?;
        }
        let mut wait = None;
        for claim in transaction.claims.all() {
            let stamp = process.stamp_at(claim.address, world).map(|stamp| stamp.word);
            if stamp.is_none() && claim.address.cell().is_none() {
                return Err(process.fail(WRONG_DECISION));
            }
            let awaited = claim.awaits_for_undo();
            // Whether a turn is due depends only on the stamp, so any word will do for the value.
            if !stamp.is_some_and(|stamp| Cell { value: stamp, stamp }.offers(awaited)) {
                wait = Some(Wait::Turn { stamp: claim.address, awaited });
                break;
            }
        }
        // A process that can also go forward needs its log as it was. One that follows a recording
        // must not write to that.
        if wait.is_some() && world.mode == Mode::Record {
            transaction.push_claims(&mut process.log, world);
        } else {
            transaction.has_popped_claims = wait.is_some();
        }
        process.transaction = Some(transaction);
        if let Some(wait) = wait {
            return Err(process.block(wait));
        }
    }
    process.block_depth += 1;
    Ok(())
}

#[inline(never)]
fn retry(process: &mut Process) -> Stop {
    if process.is_in_attempt() {
        return Stop::Blocked;
    }
    process.fail(Fault::Damaged("an atomic block does not get through"))
}

#[inline(never)]
fn choose(process: &mut Process, slice: &mut Slice, low: i64, high: i64) -> Done<i64> {
    let world = slice.world;
    if low > high {
        return Err(process.fail(Fault::NoChoice { low, high }));
    }
    slice.admit_access()?;
    let value = if process.is_in_attempt() {
        process.transaction().choices.choose(low, high)
    } else if world.mode.follows_turns() {
        match process.log.turns.take_decision(Forward, world) {
            Some(Decision::Choice(value)) => value,
            Some(Decision::Block | Decision::Made(_)) => return Err(process.fail(WRONG_DECISION)),
            None => return Err(Stop::Halted),
        }
    } else if let Some(tape) = &mut slice.tape {
        tape.choose(process.id, low, high)
    } else {
        slice.preset.first().copied().unwrap_or_else(|| pick(low, high, process.random.word()))
    };
    if !(low..=high).contains(&value) {
        return Err(process.fail(WRONG_DECISION));
    }
    if world.mode.notes_turns() {
        process.log.turns.push_decision(Decision::Choice(value), world);
    }
    Ok(value)
}

#[inline(never)]
fn unchoose(process: &mut Process, slice: &mut Slice, value: i64) -> Done {
    take_back(process, Decision::Choice(value), slice.world)?;
    if let Some(tape) = &mut slice.tape {
        tape.unchoose(process.id, value);
    }
    if process.block_depth == 0 { slice.count_undone_access() } else { Ok(()) }
}
