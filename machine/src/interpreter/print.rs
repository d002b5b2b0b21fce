//! Output. Printing is a write to one shared location, so a recording fixes the order of lines.

use super::guarded::{self, GuardedCell, Intent};
use super::slice::{Done, INTERLEAVED, NotDue, Slice, Stop, WRONG_TURN};
use super::uses::note_use;
use crate::bytecode::Pc;
use crate::direction::Direction::{Backward, Forward};
use crate::history::Archive;
use crate::memory::StampAddress;
use crate::process::{Process, Wait, World};

#[inline(never)]
pub(super) fn print(process: &mut Process, slice: &mut Slice, text: u32) -> Done {
    if !process.is_root() {
        slice.admit_access()?;
    }
    write_in_turn(process, slice, &process.text(text, slice.world.bytecode))
}

/// Prints for advice, which has taken its turn already.
#[inline(never)]
pub(super) fn say(process: &mut Process, text: u32, world: &World) {
    write(process, &process.text(text, world.bytecode), world);
}

/// Writes a line, or in an attempt holds it back until the block gets through.
fn write(process: &mut Process, line: &[u8], world: &World) {
    if process.is_in_attempt() {
        world.charge(line.len());
        process.transaction().output.extend(line);
    } else {
        world.print(line, || ());
    }
}

/// Writes to the output. Process 0 runs alone, and any other takes a turn. Inside an atomic block,
/// the process's position must be up to date.
pub(super) fn write_in_turn(process: &mut Process, slice: &mut Slice, line: &[u8]) -> Done {
    let world = slice.world;
    let cell = world.printer.cell();
    let is_attempt = process.is_in_attempt();
    if process.is_root() {
        write(process, line, world);
    } else if world.mode.follows_turns() && !is_attempt {
        let state = process.access_state();
        let is_in_block = state.transaction.is_some();
        let turns = &mut state.log.turns;
        match slice.take_replayed_turn(turns, &cell, StampAddress::OUTPUT, state.transaction) {
            Ok(turn) => {
                world.print(line, || ());
                if !is_in_block {
                    slice.pass_turn(&cell, turn, Forward);
                }
            }
            Err(NotDue::Awaits(awaited)) => return Err(process.block(Wait::output(awaited))),
            Err(NotDue::Interleaved) => return Err(process.fail(INTERLEAVED)),
            Err(NotDue::NoTurn) => return Err(Stop::Halted),
        }
    } else if world.bytecode.features.atomic_blocks || world.bytecode.invariants.is_some() {
        let guarded_cell = GuardedCell { stamp: cell.stamp.into(), address: StampAddress::OUTPUT };
        guarded::access(guarded_cell, Intent::Write, process.access_state(), slice, || {
            if !is_attempt {
                world.print(line, || ());
            }
            Some(())
        })?;
        if is_attempt {
            write(process, line, world);
        }
        if process.notes_uses() {
            note_use(process, None, world);
        }
    } else if world.mode.notes_turns() {
        let mut written = None;
        world.print(line, || written = cell.write(Some, |_| ()));
        process.log.turns.push(written.expect("a print never waits").turn, 0, world);
    } else {
        world.print(line, || ());
    }
    Ok(())
}

/// Output is not taken back, but its turn is.
pub(super) fn unprint(process: &mut Process, slice: &mut Slice) -> Done {
    undo_turn(process, slice)?;
    if process.is_root() || process.block_depth > 0 { Ok(()) } else { slice.count_undone_access() }
}

pub(super) fn undo_turn(process: &mut Process, slice: &mut Slice) -> Done {
    if process.is_root() {
        return Ok(());
    } else if process.is_in_attempt() {
        guarded::drop_turn(&mut process.log, slice.world);
        return Ok(());
    }
    let cell = slice.world.printer.cell();
    match slice.take_due_turn(&mut process.log.turns, &cell, Backward) {
        Ok(turn) => slice.pass_turn(&cell, turn, Backward),
        Err(NotDue::Awaits(_)) if process.block_depth > 0 && slice.world.mode.follows_turns() => {
            return Err(process.fail(INTERLEAVED));
        }
        Err(NotDue::Awaits(awaited)) => return Err(process.block(Wait::output(awaited))),
        Err(NotDue::NoTurn | NotDue::Interleaved) => return Err(process.fail(WRONG_TURN)),
    }
    Ok(())
}

/// Notes a warning, unless the line of `site` has one.
#[inline(never)]
pub(super) fn warn(process: &Process, text: u32, site: Pc, world: &World) {
    let bytecode = world.bytecode;
    // A library has no lines, so there the warning is about the call into it.
    let mut locations = process.memory.positions(site).map(|(pc, _)| bytecode.site(pc).location);
    let location = locations.find(|location| location.line > 0).unwrap_or_default();
    let warning = || (location, String::from_utf8_lossy(&process.text(text, bytecode)).into());
    world.warnings.lock().entry(location.line).or_insert_with(warning);
}
