//! One execution of a program, and what a search can see of its current state.

use super::system::TransitionSystem;
use crate::bytecode::{AccessKind, Pc};
use crate::history::Store;
use crate::limits::Limit;
use crate::memory::{Datum, ProcessId, ProcessNumber};
use crate::process::{Access, Cause, Children, Process, ProcessIndex, ProcessTree, Status, World};

/// An edge of the state graph: a process makes its next shared access, and runs on to the one
/// after. The same transitions give a process the same index in every execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub process: ProcessIndex,
}

/// What an execution keeps of the way that it came.
#[derive(Clone, Copy)]
pub enum Keep<'a> {
    Nothing,
    /// History in memory, to backtrack with, and a fingerprint of the state.
    Trail,
    /// A recording, in this store.
    Recording(&'a Store),
}

/// Why a process can never move again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stuck {
    /// Its next step fails. Until it takes that step, the others can go on.
    Failing {
        status: Status,
        line: u32,
    },
    /// It waits for a variable that only it can reach.
    Blocked {
        line: u32,
    },
    /// It is in a loop that makes no shared access and repeats itself.
    Endless,
    Limited(Limit),
}

/// What an execution knows about the process at one place of its tree.
#[derive(Default)]
pub(super) struct ProcessState {
    /// The position of the `fork` that made it.
    pub(super) fork: Pc,
    /// Its branch, counted from 0.
    pub(super) branch: u32,
    /// A hash of the forks and branches that lead to it.
    pub(super) identity: u64,
    pub(super) unfinished_children: u32,
    /// Its share of the fingerprint.
    pub(super) share: u128,
    pub(super) pending: Option<Pending>,
}

/// The access that a process stands at.
pub(super) struct Pending {
    pub(super) access: Access,
    /// The process's position in [`Execution::waiting`].
    position: usize,
}

/// A part of a transition. The parts are undone in reverse order.
pub(super) enum Change {
    /// The process ran from `pc`, starting with its access if it had one.
    Ran {
        process: ProcessIndex,
        pc: Pc,
        access: Option<Access>,
        share: u128,
    },
    Finished(ProcessIndex),
    Forked(ProcessIndex),
    /// With the places that the children had.
    Merged(ProcessIndex, Children),
}

/// The part of a state that backtracking restores from a copy.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    /// The bytes of output that are in the fingerprint.
    pub(super) output: usize,
    pub(super) ticks: u64,
    pub(super) fingerprint: u128,
    /// A process has failed in the middle of its turn, so no other can move before the end.
    pub(super) is_over: bool,
}

/// The state in front of a transition on the trail.
#[derive(Clone, Copy)]
pub(super) struct TrailEntry {
    pub(super) totals: Totals,
    /// The lengths of [`Execution::changes`] and [`Execution::stuck`].
    pub(super) changes: usize,
    pub(super) stuck: usize,
}

pub struct Execution<'a> {
    pub(super) system: &'a TransitionSystem<'a>,
    pub(super) has_trail: bool,
    pub(super) world: World<'a>,
    pub(super) tree: ProcessTree,
    /// One for each place of the tree.
    pub(super) states: Vec<ProcessState>,
    pub(super) waiting: Vec<ProcessIndex>,
    pub(super) stuck: Vec<(ProcessIndex, Stuck)>,
    /// Within a transition, the processes that have yet to run on to an access.
    pub(super) runnable: Vec<ProcessIndex>,
    pub(super) is_finished: bool,
    pub(super) totals: Totals,
    pub(super) path: Vec<Transition>,
    pub(super) trail: Vec<TrailEntry>,
    pub(super) changes: Vec<Change>,
    /// The operands of each access on the trail. They are scratch, which going backward loses.
    pub(super) saved_operands: Vec<i64>,
}

impl Execution<'_> {
    /// The processes that stand at a shared access, in no particular order.
    pub fn waiting(&self) -> &[ProcessIndex] {
        &self.waiting
    }

    /// Those of them that can make it now.
    pub fn enabled(&self) -> impl Iterator<Item = ProcessIndex> + '_ {
        self.waiting.iter().copied().filter(|process| self.is_enabled(*process))
    }

    #[inline]
    pub fn is_enabled(&self, process: ProcessIndex) -> bool {
        let access = self.access(process);
        match access.kind {
            _ if self.totals.is_over => false,
            AccessKind::Lock => self.leaf(process).value_at(access) == 0,
            AccessKind::Wait => self.leaf(process).value_at(access) > 0,
            AccessKind::Read
            | AccessKind::Write
            | AccessKind::Unlock
            | AccessKind::Signal
            | AccessKind::Print
            | AccessKind::Advice => true,
        }
    }

    /// The next access of a waiting process.
    #[inline]
    pub fn access(&self, process: ProcessIndex) -> &Access {
        &self.states[process.get()].pending.as_ref().expect("the process is waiting").access
    }

    /// In the order in which they got stuck.
    pub fn stuck(&self) -> &[(ProcessIndex, Stuck)] {
        &self.stuck
    }

    /// Once process 0 has finished, its results.
    pub fn results(&self) -> Option<Vec<Datum>> {
        let results =
            || self.world.results.lock().values().map(|(_, datum)| datum.clone()).collect();
        self.is_finished.then(results)
    }

    pub fn output(&self) -> impl std::ops::Deref<Target = Vec<u8>> + '_ {
        self.world.printer.transcript()
    }

    pub fn ticks(&self) -> u64 {
        self.totals.ticks
    }

    /// The transitions so far.
    pub fn path(&self) -> &[Transition] {
        &self.path
    }

    /// With a trail, a number that only states with the same future share.
    pub fn fingerprint(&self) -> u128 {
        self.totals.fingerprint
    }

    /// An interrupt or the memory limit, after which the execution is of no more use.
    pub fn abandoned(&self) -> Option<Limit> {
        self.world.poll().then(|| match *self.world.cause() {
            Some(Cause::Limit(limit)) => limit,
            _ => Limit::Interrupt,
        })
    }

    /// The bytes of its own trail, beside the machine's history.
    pub fn trail_bytes(&self) -> usize {
        size_of_val(&*self.trail)
            + size_of_val(&*self.changes)
            + size_of_val(&*self.states)
            + size_of_val(&*self.path)
    }

    /// Unlike its index, a process's id does not depend on the schedule.
    pub fn id(&self, process: ProcessIndex) -> ProcessId {
        self.tree.id(process)
    }

    /// A hash of [`Execution::ancestry`].
    pub fn identity(&self, process: ProcessIndex) -> u64 {
        self.states[process.get()].identity
    }

    /// The `fork` and the branch at each level above a process, innermost first.
    pub fn ancestry(&self, process: ProcessIndex) -> impl Iterator<Item = (Pc, u32)> + '_ {
        let lineage = std::iter::successors(Some(process), |index| self.tree.parent(*index));
        let branches = lineage.filter(|index| *index != ProcessIndex::ROOT);
        branches.map(|index| &self.states[index.get()]).map(|state| (state.fork, state.branch))
    }

    pub fn number(&self, process: ProcessIndex) -> ProcessNumber {
        ProcessNumber::from_innermost(self.ancestry(process).map(|(_, branch)| branch + 1))
    }

    #[inline]
    pub(super) fn leaf(&self, process: ProcessIndex) -> &Process {
        self.tree.leaf(process).expect("the process has no children")
    }

    /// Says which access a process stands at, and keeps the list of waiting processes in step.
    #[inline]
    pub(super) fn set_pending(&mut self, process: ProcessIndex, access: Option<Access>) {
        if let Some(Pending { position, .. }) = self.states[process.get()].pending.take() {
            self.waiting.swap_remove(position);
            if let Some(moved) = self.waiting.get(position)
                && let Some(pending) = &mut self.states[moved.get()].pending
            {
                pending.position = position;
            }
        }
        if let Some(access) = access {
            let position = self.waiting.len();
            self.states[process.get()].pending = Some(Pending { access, position });
            self.waiting.push(process);
        }
    }
}
