//! A process is plain data, so any thread or driver can pick it up.

mod access;
mod duplicate;
mod fault;
mod fork;
mod halt;
mod inspect;
mod memory;
mod number;
pub(crate) mod objects;

use std::sync::Arc;

pub use access::{Access, AccessKind, Location};
pub(crate) use fault::Fault;
pub(crate) use fork::{Origin, Remains};
pub use inspect::{Binding, Content, FrameView, ProcessView};
pub(crate) use memory::{Memory, Shared, Spot};
pub use number::ProcessId;
pub use number::{ProcessNumber, process_word};

use crate::bytecode::{Bytecode, Pc, Unit};
use crate::cell::Awaited;
use crate::history::{Exit, Stack, Turns};
use crate::world::World;

#[derive(Debug, Default)]
pub(crate) struct Process {
    pub(crate) pc: Pc,
    pub(crate) memory: Memory,
    pub(crate) past: Past,
    pub(crate) ticks: u64,
    /// Replaying, the ticks that the recorded process got to.
    pub(crate) last_tick: u64,
    /// How it ended, or how the recording says that it will.
    pub(crate) exit: Exit,
    /// It stands at a `fork` that it has carried out, and whose children halted.
    pub(crate) in_par: bool,
    pub(crate) wait: Option<Wait>,
    pub(crate) fault: Option<Fault>,
}

/// What a process needs in order to go backward.
#[derive(Clone, Debug, Default)]
pub(crate) struct Past {
    pub(crate) stack: Stack,
    pub(crate) turns: Turns,
    /// A store is logged as a difference, so a wrong entry shows when its variable does not come
    /// back to 0. Values with no such chain are added to the trail instead, and taken off again
    /// going backward: it too must come back to 0.
    trail: i64,
    /// The last index stored to. Indices are logged as differences too.
    pub(crate) index: i64,
    /// What the last shared access found in its cell, for advice.
    pub(crate) found: i64,
    /// The index last taken back, for tracing.
    pub(crate) recalled: i64,
    /// The old and new value of the store last undone, for tracing.
    pub(crate) restored: Option<(i64, i64)>,
}

impl Past {
    /// Bytes counted against the memory limit.
    fn charged(&self) -> u64 {
        (self.stack.charged() + self.turns.charged()) as u64
    }

    pub(crate) fn trail(&self) -> i64 {
        self.trail
    }

    #[inline(always)]
    pub(crate) fn enter_trail(&mut self, value: i64) {
        self.trail = self.trail.wrapping_add(value);
    }

    #[inline(always)]
    pub(crate) fn leave_trail(&mut self, value: i64) {
        self.trail = self.trail.wrapping_sub(value);
    }

    #[inline(always)]
    pub(crate) fn keep(&mut self, value: i64, world: &World) {
        self.enter_trail(value);
        self.stack.push(value, world);
    }

    #[inline(always)]
    pub(crate) fn recall(&mut self, world: &World) -> i64 {
        let value = self.stack.pop(world);
        self.leave_trail(value);
        value
    }

    #[inline(always)]
    pub(crate) fn overwrite(&mut self, old: i64, new: i64, world: &World) {
        self.stack.push(new.wrapping_sub(old), world);
    }

    /// The value that `new` overwrote.
    #[inline(always)]
    pub(crate) fn restore(&mut self, new: i64, world: &World) -> i64 {
        new.wrapping_sub(self.stack.pop(world))
    }

    #[inline(always)]
    pub(crate) fn keep_index(&mut self, index: i64, world: &World) {
        self.overwrite(self.index, index, world);
        self.index = index;
    }

    #[inline(always)]
    pub(crate) fn recall_index(&mut self, world: &World) -> i64 {
        let before = self.restore(self.index, world);
        self.recalled = std::mem::replace(&mut self.index, before);
        self.recalled
    }
}

/// What a blocked process waits for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wait {
    /// `None` stands for the output, which orders `print`s as a cell orders writes.
    pub(crate) place: Option<Shared>,
    pub(crate) awaited: Awaited,
}

impl Process {
    /// Process 0, at the start of the program.
    pub(crate) fn root(world: &World) -> Box<Process> {
        let mut root = Box::<Process>::default();
        root.memory = Memory::new(0, world.bytecode.units[0].frame_size, None);
        world.memory.overdraw(root.memory.charged);
        root
    }

    /// This process, its parent, and so on up to process 0.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = &Process> {
        std::iter::successors(Some(self), |process| {
            process.memory.origin.as_ref().map(|origin| &*origin.fork.parent)
        })
    }

    pub(crate) fn is_root(&self) -> bool {
        self.memory.origin.is_none()
    }

    pub(crate) fn number(&self) -> ProcessNumber {
        let origins = self.lineage().filter_map(|process| process.memory.origin.as_ref());
        ProcessNumber::from_innermost(origins.map(|origin| origin.branch + 1))
    }

    /// The enclosing blocks, loops, calls and routines, innermost first.
    pub(crate) fn path(&self, bytecode: &Bytecode) -> String {
        let mut path = String::new();
        for process in self.lineage() {
            for (pc, base) in process.memory.positions(process.pc) {
                bytecode.write_path(pc, |slot| process.memory.get(base, slot), &mut path);
            }
        }
        path + "E"
    }

    /// The routines under way, innermost first, and a `~` in front of each that is uncalled.
    pub(crate) fn call_stack(&self, bytecode: &Bytecode) -> String {
        const MOST: usize = 50;
        let mut calls = self.lineage().flat_map(|process| {
            let called = process.memory.positions(process.pc).take(process.memory.frames.len() - 1);
            called.map(|(pc, _)| bytecode.unit(pc)).filter(|unit| unit.name.is_some())
        });
        let name = |unit: &Unit| {
            format!(
                "{}{}",
                if unit.backward { "~" } else { "" },
                unit.name.as_deref().unwrap_or("")
            )
        };
        let mut names: Vec<String> = calls.by_ref().take(MOST).map(name).collect();
        names.extend(calls.next().map(|_| "…".into()));
        format!("[{}]", names.join(", "))
    }
}

impl Drop for Process {
    /// Ancestors are dropped in a loop, because there may be a million of them.
    fn drop(&mut self) {
        let mut next = self.memory.origin.take();
        while let Some(origin) = next {
            next =
                Arc::into_inner(origin.fork).and_then(|mut fork| fork.parent.memory.origin.take());
        }
    }
}
