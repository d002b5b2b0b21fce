//! Output. Printing is a write to one shared location, so a recording fixes the order of lines.

use super::shared::WRONG_TURN;
use super::slice::{Done, NotDue, Slice, Stop};
use crate::bytecode::Pc;
use crate::direction::Direction::{Backward, Forward};
use crate::process::{Mode, Process, World};

#[inline(never)]
pub(super) fn print(process: &mut Process, slice: &mut Slice, text: u32) -> Done {
    if !process.is_root() {
        slice.admit_access()?;
    }
    write_in_turn(process, slice, &process.text(text, slice.world.bytecode))
}

/// Prints for advice, which has taken its turn already.
#[inline(never)]
pub(super) fn say(process: &Process, text: u32, world: &World) {
    world.print(&process.text(text, world.bytecode), || ());
}

/// Writes to the output. Process 0 runs alone, and any other takes a turn.
pub(super) fn write_in_turn(process: &mut Process, slice: &mut Slice, line: &[u8]) -> Done {
    let world = slice.world;
    let cell = world.printer.cell();
    if process.is_root() || world.mode == Mode::Plain {
        world.print(line, || ());
    } else if world.mode == Mode::Record {
        let mut written = None;
        world.print(line, || written = cell.write(Some, || ()));
        process.log.turns.push(written.expect("a print never waits").turn, 0, world);
    } else {
        match slice.take_due_turn(&mut process.log.turns, &cell, Forward) {
            Ok(turn) => {
                world.print(line, || ());
                slice.pass_turn(&cell, turn, Forward);
            }
            Err(NotDue::Awaits(awaited)) => return Err(process.block(None, awaited)),
            Err(NotDue::NoTurn) => return Err(Stop::Halted),
        }
    }
    Ok(())
}

/// Output is not taken back, but its turn is.
pub(super) fn unprint(process: &mut Process, slice: &mut Slice) -> Done {
    undo_turn(process, slice)?;
    if process.is_root() { Ok(()) } else { slice.count_undone_access() }
}

pub(super) fn undo_turn(process: &mut Process, slice: &mut Slice) -> Done {
    if !process.is_root() {
        let cell = slice.world.printer.cell();
        match slice.take_due_turn(&mut process.log.turns, &cell, Backward) {
            Ok(turn) => slice.pass_turn(&cell, turn, Backward),
            Err(NotDue::Awaits(awaited)) => return Err(process.block(None, awaited)),
            Err(NotDue::NoTurn) => return Err(process.fail(WRONG_TURN)),
        }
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
