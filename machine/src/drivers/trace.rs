//! A backward run that shows each history entry as it is consumed.
//!
//! On one thread, such a run merges the processes' stacks in a causal order. Read in reverse,
//! that is the paper's global value stack and label stack.

use std::sync::atomic::Ordering::Relaxed;

use crate::bytecode::{Bytecode, Entered, Instr, Pc};
use crate::exec::{Engine, Slice, Stop};
use crate::limits::Limit;
use crate::process::Process;
use crate::report::Datum;
use crate::world::{Cause, World};

/// A history entry that has just been undone. Its details are worked out on request.
pub struct Undone<'a> {
    pub entry: Entry,
    process: &'a Process,
    bytecode: &'a Bytecode,
    /// The forward instruction that made the entry.
    pc: Pc,
    index: Option<i64>,
}

#[derive(Clone, Debug)]
pub enum Entry {
    Store {
        old: Datum,
        new: Datum,
    },
    /// Control came from the inverse of this instruction of the backward listing.
    Label {
        address: u32,
    },
    Freed {
        value: Datum,
    },
}

impl Undone<'_> {
    pub fn process(&self) -> String {
        self.process.number().to_string()
    }

    pub fn path(&self) -> String {
        self.process.path(self.bytecode)
    }

    pub fn line(&self) -> u32 {
        self.bytecode.site(self.pc).location.line
    }

    /// The variable or element that was stored to or freed.
    pub fn variable(&self) -> String {
        let name = self.bytecode.subject(self.pc);
        self.index.map_or_else(|| name.to_string(), |index| format!("{name}[{index}]"))
    }
}

/// Takes undone entries, and gives false to interrupt the run.
pub type Observer<'a> = &'a mut dyn FnMut(&Undone) -> bool;

/// Runs a slice backward, one instruction at a time.
pub(crate) fn run(
    engine: &Engine,
    process: &mut Process,
    slice: &mut Slice,
    observer: Observer,
) -> Stop {
    let world = slice.world;
    let bytecode = world.bytecode;
    let address = |from: Pc| Entry::Label { address: bytecode.end() - from };
    loop {
        let Some(pc) = process.pc.checked_sub(1).filter(|_| process.fault.is_none()) else {
            return engine.run(process, slice);
        };
        let mut show = |process: &Process, entry, index| {
            let is_shown = !world.is_halting() && bytecode.site(pc).advice.is_none();
            if is_shown && !observer(&Undone { entry, process, bytecode, pc, index }) {
                world.halt(Cause::Limit(Limit::Interrupt));
            }
        };
        let (instr, index_word) = (bytecode.code[pc as usize], process.past.index);
        if let Instr::Resume { exit, .. } = instr {
            show(process, address(exit), None);
        }
        if let Instr::Reinvoke { offset, selector, .. } = instr
            && let memory = &process.memory
            && let Ok(method) = memory.method(memory.get(memory.base(), offset), selector, bytecode)
        {
            show(process, address(method.exit), None);
        }
        let index = if bytecode.classes.is_empty() { index_word } else { index_word >> 1 };
        process.past.restored = None;
        let stop = engine.run(process, slice);
        if stop != Stop::Stepped {
            return stop;
        }
        if let Instr::Bind { x } = instr {
            process.past.restored = Some((0, process.memory.get(process.memory.base(), x)));
        }
        let datum = |word| process.memory.datum(word, bytecode);
        // A store with no subject sets up the initial state.
        if let (Some((old, new)), Some(_)) = (process.past.restored, bytecode.site(pc).subject) {
            let entry = Entry::Store { old: datum(old), new: datum(new) };
            show(process, entry, stores_item(instr, world).then_some(index));
        }
        match instr {
            Instr::Label { .. } | Instr::Join { .. } | Instr::Loop { .. } | Instr::Count { .. } => {
                // Falling into a label counts as coming from the instruction above it.
                show(process, address(process.pc - u32::from(process.pc == pc)), None);
            }
            Instr::Routine { .. } | Instr::Method {} => show(process, address(process.pc), None),
            Instr::Free { .. } | Instr::FreeShared { .. } | Instr::FreeArray { .. } => {
                let scope = bytecode.scopes[bytecode.site(pc).scope as usize];
                let Entered::Variable(var) = scope.entered else { continue };
                let (variable, memory) = (&bytecode.variables[var as usize], &process.memory);
                let freed = |value| Entry::Freed { value: datum(value) };
                if !variable.array {
                    show(process, freed(memory.get(memory.base(), variable.slot)), None);
                    continue;
                }
                let (start, length) = memory.array(memory.base(), variable);
                for index in (0..length).rev() {
                    let value = memory.heap[(start + index) as usize].load(Relaxed);
                    show(process, freed(value), Some(index));
                }
            }
            _ => {}
        }
    }
}

fn stores_item(instr: Instr, world: &World) -> bool {
    match instr {
        Instr::StoreItem { .. } | Instr::StoreOuterItem { .. } | Instr::PutItem { .. } => true,
        Instr::Write { var, .. }
        | Instr::Lock { var, .. }
        | Instr::Unlock { var, .. }
        | Instr::Wait { var, .. }
        | Instr::Signal { var, .. } => world.bytecode.variables[var as usize].array,
        _ => false,
    }
}
