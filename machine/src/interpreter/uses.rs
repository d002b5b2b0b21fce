//! Telling a tool what an attempt at an atomic block reads and writes.

use crate::process::{Operands, Process, Use, World};

/// Notes the access that the process stands at, which has found `old`, or has not been made.
#[cold]
pub(super) fn note_use(process: &mut Process, old: Option<i64>, world: &World) {
    let Some(access) = process.shared_access(process.pc(), Operands::InFrame, world.bytecode)
    else {
        return;
    };
    let new = process.load(access.location).unwrap_or(Use::NOTHING);
    let old = old.unwrap_or(new);
    process.transaction().uses.note(Use { access: access.with_values(old, new), old, new });
}
