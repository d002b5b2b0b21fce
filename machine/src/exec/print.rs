//! Output. Printing is a write to one shared cell, so a recording fixes the order of lines.

use std::io::Write;

use super::shared::WRONG_TURN;
use super::{Slice, Stop};
use crate::bytecode::{Bytecode, Context, Pc, Piece, Value};
use crate::process::Process;
use crate::report::Datum;
use crate::world::{Order, World};

impl Process {
    /// Fills in a text from the running frame.
    pub(crate) fn text(&self, text: u32, bytecode: &Bytecode) -> Vec<u8> {
        let value = |value: &Value| match *value {
            Value::Slot(slot) => self.memory.get(self.memory.base(), slot),
            Value::Const(number) => number,
        };
        let mut line = Vec::with_capacity(64);
        for piece in &bytecode.texts[text as usize] {
            let datum = |word| self.memory.datum(value(word), bytecode);
            match piece {
                Piece::Text(bytes) => line.write_all(bytes),
                Piece::Number(number) => write!(line, "{}", datum(number)),
                Piece::Plain(number) => write!(line, "{}", value(number)),
                Piece::Context(Context::Process) => write!(line, "{}", self.number()),
                Piece::Context(Context::Path) => write!(line, "{}", self.path(bytecode)),
                Piece::Context(Context::Stack) => write!(line, "{}", self.call_stack(bytecode)),
                Piece::Typed(word) => match datum(word) {
                    Datum::Number(number) => write!(line, "<int> {number}"),
                    reference => write!(line, "{reference}"),
                },
            }
            .expect("it is a vector");
        }
        line
    }
}

#[inline(never)]
pub(super) fn print(process: &mut Process, slice: &mut Slice, text: u32) -> Result<(), Stop> {
    if !process.is_root() {
        slice.admit()?;
    }
    in_turn(process, slice, &process.text(text, slice.world.bytecode))
}

#[inline(never)]
pub(super) fn say(process: &Process, text: u32, world: &World) {
    world.print(&process.text(text, world.bytecode), || ());
}

/// Writes to the output, and outside process 0 takes a turn for that.
pub(super) fn in_turn(process: &mut Process, slice: &mut Slice, line: &[u8]) -> Result<(), Stop> {
    let (world, shared) = (slice.world, !process.is_root());
    let (cell, turns) = (world.output_cell(), &mut process.past.turns);
    match world.order {
        Order::Noted if shared => {
            let mut written = None;
            world.print(line, || written = cell.write(Some, || ()));
            turns.push(written.expect("a print never waits").2, 0, world);
        }
        Order::Given if shared => match slice.due(turns, &cell, false) {
            Ok(turn) => {
                world.print(line, || ());
                slice.pass(&cell, turn, false);
            }
            Err(Some(awaited)) => return Err(process.block(None, awaited)),
            Err(None) => return Err(Stop::Halted),
        },
        _ => world.print(line, || ()),
    }
    Ok(())
}

/// Notes a warning, unless the line of `site` has one.
#[inline(never)]
pub(super) fn warn(process: &Process, text: u32, site: Pc, world: &World) {
    // A library has no lines, so there the warning is about the call into it.
    let mut locations =
        process.memory.positions(site).map(|(pc, _)| world.bytecode.site(pc).location);
    let location = locations.find(|location| location.line > 0).unwrap_or_default();
    let message =
        || (location, String::from_utf8_lossy(&process.text(text, world.bytecode)).into_owned());
    world.warnings.lock().entry(location.line).or_insert_with(message);
}

/// Output is not taken back, but its turn is.
pub(super) fn unprint(process: &mut Process, slice: &mut Slice) -> Result<(), Stop> {
    give_back_turn(process, slice)?;
    if process.is_root() { Ok(()) } else { slice.undid() }
}

pub(super) fn give_back_turn(process: &mut Process, slice: &mut Slice) -> Result<(), Stop> {
    if !process.is_root() {
        let cell = slice.world.output_cell();
        match slice.due(&mut process.past.turns, &cell, true) {
            Ok(turn) => slice.pass(&cell, turn, true),
            Err(Some(awaited)) => return Err(process.block(None, awaited)),
            Err(None) => return Err(process.fail(WRONG_TURN)),
        }
    }
    Ok(())
}
