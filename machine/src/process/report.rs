//! Where a process stands and what it waits for, in the terms of the source.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;

use super::state::{Process, Wait};
use super::world::World;
use crate::bytecode::{Bytecode, Pc, SourceLocation, Unit};
use crate::memory::{Awaited, ProcessId, ProcessNumber};

/// Of a deep call stack, a report keeps so many calls from each end.
const CALLS_AT_EACH_END: usize = 10;

/// A probe's `$stack` names no more routines than this.
const MOST_ROUTINES: usize = 50;

/// Where a process stands.
#[derive(Clone, Debug)]
pub struct Position {
    pub process: ProcessNumber,
    /// Innermost first, and on through the forks of its ancestors.
    pub calls: Vec<Call>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub routine: Option<String>,
    /// The routine is running as its inverse.
    pub backward: bool,
    pub location: SourceLocation,
    /// It is waiting at a `par`, and not at a call.
    pub forked: bool,
    /// The calls left out just before this one.
    pub omitted: usize,
}

#[derive(Clone, Debug)]
pub struct Blocked {
    pub process: ProcessNumber,
    pub location: SourceLocation,
    pub place: String,
    /// It wants a lock, and not a semaphore.
    pub lock: bool,
    pub holder: Option<ProcessNumber>,
    /// The holder is not among the blocked processes, nor suspended above them.
    pub holder_ended: bool,
    /// Present if it stands in front of an atomic block or an `await`, and not at a lock or a
    /// semaphore. Then `place` lists the locations that the block has read.
    pub block: Option<BlockedBlock>,
}

/// Why an atomic block cannot get through.
#[derive(Clone, Debug)]
pub struct BlockedBlock {
    /// The word that the block starts with: `atomic` or `await`.
    pub keyword: String,
    /// The `await`, `lock` or `wait` at which it stops. Of several, it is the first in the code.
    pub stops_at: SourceLocation,
    /// The first few shared locations that it reads on the way, by name, with their values.
    pub reads: Vec<(String, i64)>,
}

/// A frame of a process or of an ancestor.
#[derive(Clone, Copy)]
struct CallFrame {
    pc: Pc,
    /// It is waiting at a `par`, and not at a call.
    forked: bool,
}

impl Process {
    /// The innermost line that the process is on, or 0. A library has no lines.
    pub(crate) fn line(&self, bytecode: &Bytecode) -> u32 {
        let mut lines = self.positions().map(|(pc, _)| bytecode.site(pc).location.line);
        lines.find(|line| *line > 0).unwrap_or(0)
    }

    /// The enclosing blocks, loops, calls and routines, innermost first. It leaves out so many of
    /// the innermost frames.
    pub(crate) fn path(&self, skipped_frames: usize, bytecode: &Bytecode) -> String {
        let frames = self.lineage().flat_map(|owner| owner.positions().map(move |at| (owner, at)));
        let mut path = String::new();
        for (owner, (pc, base)) in frames.skip(skipped_frames) {
            bytecode.write_path(pc, |slot| owner.memory.get(base, slot), &mut path);
        }
        path + "E"
    }

    /// The routines under way, innermost first, with a `~` in front of each that is uncalled.
    pub(crate) fn call_stack(&self, bytecode: &Bytecode) -> String {
        let called = self.lineage().flat_map(|process| {
            let calls = process.memory.frames().len() - 1;
            process.positions().take(calls).map(|(pc, _)| bytecode.unit(pc))
        });
        let mut routines = called.filter_map(|unit: &Unit| {
            let mark = if unit.backward { "~" } else { "" };
            Some(format!("{mark}{}", unit.name.as_ref()?))
        });
        let mut names: Vec<String> = routines.by_ref().take(MOST_ROUTINES).collect();
        if routines.next().is_some() {
            names.push("…".into());
        }
        format!("[{}]", names.join(", "))
    }

    /// The frames that mean something to the user, innermost first.
    fn call_frames(&self, bytecode: &Bytecode) -> impl Iterator<Item = CallFrame> {
        let frames = self.lineage().enumerate().flat_map(|(generation, process)| {
            let positions = process.positions().enumerate();
            positions
                .map(move |(depth, (pc, _))| CallFrame { pc, forked: generation > 0 && depth == 0 })
        });
        // The code that starts a main method is in no source, and neither is a library's.
        let is_in_source = |frame: &CallFrame| bytecode.site(frame.pc).location.line > 0;
        let is_routine = |frame: &CallFrame| bytecode.unit(frame.pc).name.is_some();
        let mut frames =
            frames.filter(move |frame| is_in_source(frame) || is_routine(frame)).peekable();
        // Of a run of calls inside a library, only the outermost says anything.
        std::iter::from_fn(move || {
            loop {
                let frame = frames.next()?;
                if is_in_source(&frame) || frames.peek().is_none_or(is_in_source) {
                    return Some(frame);
                }
            }
        })
    }

    pub(super) fn position(&self, bytecode: &Bytecode) -> Position {
        let omitted = self.call_frames(bytecode).count().saturating_sub(2 * CALLS_AT_EACH_END);
        let gap = CALLS_AT_EACH_END..CALLS_AT_EACH_END + omitted;
        let kept = self.call_frames(bytecode).enumerate().filter(|(index, _)| !gap.contains(index));
        let calls = kept.map(|(index, CallFrame { pc, forked })| Call {
            routine: bytecode.unit(pc).name.clone(),
            backward: bytecode.unit(pc).backward,
            location: bytecode.site(pc).location,
            forked,
            omitted: if index == gap.end { omitted } else { 0 },
        });
        Position { process: self.number(), calls: calls.collect() }
    }

    /// What the process waits for, unless that is only its turn. A holder that is not among
    /// the `live` processes counts as ended.
    pub(crate) fn blocked(
        &self,
        live: &HashMap<ProcessId, &Process>,
        world: &World,
    ) -> Option<Blocked> {
        let bytecode = world.bytecode;
        let operand = match self.wait? {
            Wait::Variable { operand, awaited } if !awaited.is_turn() => operand,
            Wait::Block => return self.blocked_at_block(bytecode),
            Wait::Variable { .. } | Wait::Turn { .. } => return None,
        };
        let awaited = self.obstacle(world)?.awaited;
        let lock = awaited == Awaited::Zero;
        let holder = self.shared_words(operand, world).ok()?.holder.filter(|_| lock);
        let holder = holder.map(|word| ProcessId(word.load(Relaxed)));
        let holder = holder.filter(|id| *id != ProcessId::NOBODY);
        let live_holder = holder.and_then(|id| live.get(&id).copied());
        Some(Blocked {
            process: self.number(),
            location: bytecode.site(self.pc).location,
            place: self.target(operand.hops, operand.var, bytecode).ok()?.name(operand.index),
            lock,
            holder: live_holder.map(Process::number).or_else(|| holder?.number()),
            holder_ended: holder.is_some() && live_holder.is_none(),
            block: None,
        })
    }

    fn blocked_at_block(&self, bytecode: &Bytecode) -> Option<Blocked> {
        let obstruction = self.transaction.as_ref()?.obstruction.as_ref()?;
        let names: Vec<&str> = obstruction.reads.iter().map(|(name, _)| name.as_str()).collect();
        let stops_at = bytecode.site(obstruction.pc).location;
        Some(Blocked {
            process: self.number(),
            location: bytecode.site(self.pc).location,
            place: names.join(", "),
            lock: false,
            holder: None,
            holder_ended: false,
            block: Some(BlockedBlock {
                keyword: bytecode.subject(self.pc).into(),
                stops_at,
                reads: obstruction.reads.clone(),
            }),
        })
    }
}
