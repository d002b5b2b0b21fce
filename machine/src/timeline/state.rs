//! A timeline, and what it shows of its present point.

use std::sync::atomic::AtomicBool;

use super::agenda::Agenda;
use super::checkpoint::Checkpoints;
use super::line::Segments;
use super::processes::{Processes, children};
use super::tapes::Tapes;
use crate::bytecode::{Bytecode, Pc};
use crate::direction::Direction;
use crate::history::{Archive, Error};
use crate::interpreter::{BlockEngine, SteppingEngine};
use crate::memory::ProcessId;
use crate::process::{Cause, Ending, Hang, ProcessView, Status, Wait, WaitKey, World};

/// The positions of process 0 between which the line runs. Outside them the outermost variables
/// are still being made or already being freed, and there would be nothing to look at.
#[derive(Clone, Copy)]
pub(super) struct Fences {
    pub(super) start: Pc,
    pub(super) end: Pc,
}

impl Fences {
    pub(super) fn ahead(self, direction: Direction) -> Pc {
        match direction {
            Direction::Forward => self.end,
            Direction::Backward => self.start,
        }
    }
}

pub struct Timeline<'w> {
    pub(super) world: World<'w>,
    /// It is looked at between moves, and not by the world, because no step may be left half done.
    pub(super) interrupt: Option<&'w AtomicBool>,
    pub(super) engine: SteppingEngine,
    pub(super) blocks: Option<BlockEngine>,
    pub(super) fences: Fences,
    pub(super) processes: Processes,
    /// Steps between two looks at the outside world.
    pub(super) stretch: u64,
    pub(super) now: i64,
    /// The start of the run, once it has been reached.
    pub(super) start: Option<i64>,
    /// As far back as the line has been laid.
    pub(super) past: Segments,
    pub(super) future: Segments,
    /// The choices that were undone, so that going forward makes them again.
    pub(super) tapes: Tapes,
    /// The tape of the process that is inside an atomic block has all the block's choices.
    pub(super) is_block_planned: bool,
    /// At the earliest point so far, the processes in the order in which to try to undo them.
    pub(super) agenda: Agenda,
    /// What the last move has offered to parked processes, and what it was blocked on.
    pub(super) offers: Vec<WaitKey>,
    pub(super) last_wait: Option<Wait>,
    /// The processes that are to end their daemons, before any other takes a step.
    pub(super) dismissals: Vec<ProcessId>,
    /// The line goes on past its end, by running the program.
    pub(super) is_live: bool,
    /// It follows the line of another timeline, whose bytecode lacks some of its probes.
    pub(super) has_late_probes: bool,
    /// How the run ends after its future, if that is known, and which process is to blame.
    pub(super) ending: Option<(Ending, Option<ProcessId>)>,
    pub(super) checkpoints: Checkpoints,
}

impl<'w> Timeline<'w> {
    pub fn bytecode(&self) -> &'w Bytecode {
        self.world.bytecode
    }

    /// The present, in steps after the point at which the timeline was opened.
    pub fn now(&self) -> i64 {
        self.now
    }

    /// The start of the run, once it has been reached.
    pub fn start(&self) -> Option<i64> {
        self.start
    }

    /// The end of the line so far.
    pub fn end(&self) -> i64 {
        self.now + self.future.steps() as i64
    }

    /// At the end of a run that has one: how it ends, and which process is to blame.
    pub fn ending(&self) -> Option<&(Ending, Option<ProcessId>)> {
        self.ending.as_ref().filter(|_| self.future.is_empty())
    }

    /// What is known about the cycle that the run ends with, if it does.
    pub fn hang(&self) -> Option<&Hang> {
        self.ending.as_ref()?.0.hang.as_ref()
    }

    /// The process that takes the next step, if the line goes on.
    pub fn next(&self) -> Option<ProcessId> {
        self.future.nearest().map(|segment| segment.process)
    }

    pub fn view(&self, id: ProcessId) -> Option<ProcessView<'_>> {
        Some(ProcessView { process: self.processes.get(id)?, bytecode: self.bytecode() })
    }

    /// The live processes, each in front of its children.
    pub fn processes(&self) -> Vec<ProcessView<'_>> {
        let mut views = Vec::new();
        let mut unvisited = vec![ProcessId::ROOT];
        while let Some(id) = unvisited.pop() {
            unvisited.extend(children(id, self.processes.branches(id)).rev());
            views.extend(self.view(id));
        }
        views
    }

    /// Whether a process is waiting for its branches.
    pub fn is_suspended(&self, id: ProcessId) -> bool {
        self.processes.branches(id) > 0
    }

    /// Whether a process has come to the end of its branch.
    pub fn has_ended(&self, id: ProcessId) -> bool {
        self.processes.leaf(id).is_some_and(|leaf| leaf.has_ended(self.bytecode()))
    }

    /// What has been printed on the way forward since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.world.printer.transcript())
    }

    /// The most bytes of output that one command of a debugger may gather.
    pub fn most_output(&self) -> u64 {
        self.world.limits().memory / 16
    }

    /// The error for going past the limit on memory.
    pub fn out_of_memory(&self) -> Error {
        Error::Limit(self.world.budgets.memory_limit())
    }

    /// Fails unless so many bytes of a traveller's notes fit within the limit, beside the run.
    pub fn check_room_for(&self, bytes: u64) -> Result<(), Error> {
        if bytes > self.world.budgets.memory.left() { Err(self.out_of_memory()) } else { Ok(()) }
    }

    /// Sets the least effort between two checkpoints, in steps.
    pub fn space_checkpoints(&mut self, effort: u64) {
        self.checkpoints.spacing = Some(effort);
    }

    /// Whether a step forward would be a new one, and not one of the line.
    pub fn is_at_new_steps(&self) -> bool {
        self.is_live && self.future.is_empty()
    }

    /// An ending that is no single process's doing.
    pub(super) fn standstill(&self, status: Status) -> Ending {
        let blocked_count = self.processes.leaves().filter(|leaf| !self.has_ended(leaf.id)).count();
        Ending { blocked_count, ..Ending::new(status) }
    }

    /// Fails if the history has proved damaged, which it then stays, or if memory has run out.
    /// Any other halt is lifted, so that the timeline can move again.
    pub(super) fn check(&self) -> Result<(), Error> {
        if !self.world.is_halting() {
            return Ok(());
        }
        match self.world.resume() {
            Some(Cause::Limit(limit)) => Err(Error::Limit(limit)),
            Some(Cause::Error(error)) => {
                self.world.damaged(&error.to_string());
                Err(error)
            }
            Some(Cause::Fault) | None => Ok(()),
        }
    }
}
