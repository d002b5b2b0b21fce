//! Where a process stands and what it waits for, in the terms of the source.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;

use super::outcome::{Blocked, BlockedBlock, Call, Position, Waiting};
use super::state::{HeapOperand, Operands, Process, Wait};
use super::world::World;
use crate::bytecode::{Bytecode, Pc, Unit};
use crate::memory::{Awaited, Fault, Part, ProcessId};

/// Of a deep call stack, a report keeps so many calls from each end.
const CALLS_AT_EACH_END: usize = 10;

/// A probe's `$stack` names no more routines than this.
const MOST_ROUTINES: usize = 50;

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
        if let Some(Fault::Invariant { line, .. }) = self.fault {
            return line;
        }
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
            is_invariant: bytecode.is_in_invariants(pc),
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
        let (place, waiting, holder) = match self.wait? {
            Wait::Variable { operand, awaited } if !awaited.is_turn() => {
                let place =
                    self.target(operand.hops, operand.var, bytecode).ok()?.name(operand.index);
                let holder = self.shared_words(operand, world).ok()?.holder;
                (
                    place,
                    if awaited == Awaited::Zero { Waiting::Lock } else { Waiting::Semaphore },
                    holder,
                )
            }
            Wait::Heap { operand, awaited, is_send } => {
                let place = operand.part.of(operand.object, bytecode).ok()?.heap_name(bytecode)?;
                let cell = self.heap_cell(operand, bytecode).ok()?;
                (place, waiting_on_heap(operand, awaited, is_send), cell.object.holder(cell.index))
            }
            Wait::Block => return self.blocked_at_block(bytecode),
            Wait::Variable { .. } | Wait::Turn { .. } => return None,
        };
        self.obstacle(world)?;
        let holder =
            holder.filter(|_| waiting == Waiting::Lock).map(|word| ProcessId(word.load(Relaxed)));
        let holder = holder.filter(|id| *id != ProcessId::NOBODY);
        let live_holder = holder.and_then(|id| live.get(&id).copied());
        let access = self.shared_access(self.pc, Operands::InFrame, bytecode);
        Some(Blocked {
            locations: access.iter().map(|access| access.location).collect(),
            holder: live_holder.map(Process::number).or_else(|| holder?.number()),
            holder_ended: holder.is_some() && live_holder.is_none(),
            ..self.blocked_on(place, waiting, bytecode)
        })
    }

    fn blocked_on(&self, place: String, waiting: Waiting, bytecode: &Bytecode) -> Blocked {
        Blocked {
            process: self.number(),
            location: bytecode.site(self.pc).location,
            place,
            locations: Vec::new(),
            waiting,
            is_daemon: self.is_daemon,
            holder: None,
            holder_ended: false,
            block: None,
        }
    }

    fn blocked_at_block(&self, bytecode: &Bytecode) -> Option<Blocked> {
        let obstruction = self.transaction.as_ref()?.obstruction.as_ref()?;
        // Of the predefined routines, only `cond_wait` has a block that can wait.
        if let Some((_, condition)) = self.predefined_call(bytecode) {
            return Some(self.blocked_on(condition, Waiting::Condition, bytecode));
        }
        let names: Vec<&str> = obstruction.reads.iter().map(|(name, _)| name.as_str()).collect();
        let shown = |(name, word): &(String, i64)| (name.clone(), self.datum(*word, bytecode));
        let block = BlockedBlock {
            keyword: bytecode.subject(self.pc).into(),
            stops_at: bytecode.site(obstruction.pc).location,
            reads: obstruction.reads.iter().map(shown).collect(),
        };
        Some(Blocked {
            block: Some(block),
            locations: obstruction.locations.clone(),
            ..self.blocked_on(names.join(", "), Waiting::Block, bytecode)
        })
    }

    /// The predefined routine that the process is inside, and the name of what that works on.
    pub(crate) fn predefined_call<'b>(&self, bytecode: &'b Bytecode) -> Option<(&'b str, String)> {
        let predefined = bytecode.site(self.pc).predefined?;
        let subject = self.referent_name(0, predefined.subject, bytecode)?;
        Some((&bytecode.names[predefined.name as usize], subject))
    }
}

fn waiting_on_heap(operand: HeapOperand, awaited: Awaited, is_send: bool) -> Waiting {
    match awaited {
        Awaited::Zero => Waiting::Lock,
        Awaited::Other(_) => Waiting::Handover,
        _ if is_send => Waiting::Send,
        _ if operand.part == Part::Channel => Waiting::Receive,
        _ => Waiting::Semaphore,
    }
}
