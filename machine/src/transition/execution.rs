//! One execution of a program, and what a search can see of its current state.

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;

use super::anchors::Anchors;
use super::liveness::Liveness;
use super::packed::{Packable, PackedStack};
use super::parts::{
    Arrival, Change, Next, Pending, Place, ProcessState, Progress, Shelf, Stuck, Totals, TrailEntry,
};
use super::privacy::Privacy;
use super::shape::Shape;
use super::survey::Survey;
use super::system::TransitionSystem;
use crate::bytecode::{AccessKind, Bytecode, Pc};
use crate::history::Store;
use crate::limits::Limit;
use crate::memory::{Channel, Datum, Location, ProcessId, ProcessNumber};
use crate::process::{Access, Cause, Process, ProcessIndex, ProcessTree, World};

/// An edge of the state graph: a process makes a shared access or a choice, or goes through an
/// atomic block, and then runs on to the next of those. The same transitions give a process the
/// same index in every execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub process: ProcessIndex,
    /// Which of its [ways](Execution::ways) it takes, in ascending order of their choices.
    pub way: u64,
}

impl Transition {
    /// The first way, which is the only one unless there is a choice.
    pub fn of(process: ProcessIndex) -> Transition {
        Transition { process, way: 0 }
    }
}

impl Packable for Transition {
    const BATCH: usize = 1 << 10;

    fn pack(&self, _: Option<&Self>, mut write: impl FnMut(u64)) {
        write((self.process.get() as u64) << 1 | u64::from(self.way > 0));
        if self.way > 0 {
            write(self.way);
        }
    }

    fn unpack(_: Option<&Self>, mut read: impl FnMut() -> u64) -> Self {
        let word = read();
        let way = if word & 1 == 1 { read() } else { 0 };
        Transition { process: ProcessIndex::new(word as usize >> 1), way }
    }
}

/// The transitions from the start to some state.
pub type Path = PackedStack<Transition>;

/// Which states are to have the same fingerprint. Heaps of the same shape always do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equivalence {
    /// Those in which all variables are the same.
    Exact,
    /// Also those that differ in [dead](super::dataflow) variables. From here on, processes have [places](Place).
    Live,
    /// Also those in which [twins](super::summary) have changed parts.
    Symmetric,
}

/// What an execution keeps of the way that it came.
#[derive(Clone, Copy)]
pub enum Keep<'a> {
    Nothing,
    /// History in memory, to backtrack with, and a fingerprint of the state.
    Trail(Equivalence),
    /// A recording, in this store.
    Recording(&'a Store),
}

pub struct Execution<'a> {
    pub(super) system: &'a TransitionSystem<'a>,
    pub(super) has_trail: bool,
    pub(super) equivalence: Equivalence,
    pub(super) liveness: &'a Liveness<'a>,
    pub(super) world: World<'a>,
    pub(super) tree: ProcessTree,
    /// One for each place of the tree.
    pub(super) states: Vec<ProcessState>,
    pub(super) waiting: Vec<ProcessIndex>,
    pub(super) stuck: Vec<(ProcessIndex, Stuck)>,
    /// Within a transition, the processes that have yet to run on to an access.
    pub(super) runnable: Vec<ProcessIndex>,
    /// Within a transition, the processes that have gone on from a merge.
    pub(super) resumptions: u32,
    /// Within a transition, the processes that have forked.
    pub(super) forkers: Vec<ProcessIndex>,
    pub(super) progress: Progress,
    pub(super) arrivals: Vec<Arrival>,
    /// It has had twins at some time.
    pub(super) has_had_twins: bool,
    pub(super) anchors: Anchors,
    pub(super) is_finished: bool,
    pub(super) totals: Totals,
    pub(super) path: Path,
    /// The older parts of the trail.
    pub(super) shelves: Vec<Shelf>,
    pub(super) shelved_bytes: usize,
    pub(super) trail: Vec<TrailEntry>,
    pub(super) changes: Vec<Change>,
    /// The operands of each access on the trail. They are scratch, which going backward loses.
    pub(super) saved_operands: Vec<i64>,
    pub(super) shape: RefCell<Shape>,
    pub(super) privacy: RefCell<Privacy>,
}

impl<'a> Execution<'a> {
    /// The processes that stand at a shared access, a choice or an atomic block, in no particular order.
    pub fn waiting(&self) -> &[ProcessIndex] {
        &self.waiting
    }

    #[inline]
    pub fn is_waiting(&self, process: ProcessIndex) -> bool {
        self.states.get(process.get()).is_some_and(|state| state.pending.is_some())
    }

    /// Those of them that have a transition now.
    pub fn enabled(&self) -> impl Iterator<Item = ProcessIndex> + '_ {
        self.waiting.iter().copied().filter(|process| self.is_enabled(*process))
    }

    #[inline]
    pub fn is_enabled(&self, process: ProcessIndex) -> bool {
        self.ways(process) > 0
    }

    /// The number of transitions that a waiting process has now.
    #[inline(always)]
    pub fn ways(&self, process: ProcessIndex) -> u64 {
        match self.next(process) {
            Next::Access(access) if !access.kind.synchronises() => (!self.totals.is_over).into(),
            _ => self.count_ways(process),
        }
    }

    fn count_ways(&self, process: ProcessIndex) -> u64 {
        match self.next(process) {
            _ if self.totals.is_over => 0,
            Next::Access(access) => (!self.must_wait(process, access)).into(),
            Next::Dismissal { .. } | Next::Resumption { .. } => 1,
            Next::Choice { low, high, .. } => high.abs_diff(*low).saturating_add(1),
            Next::Block { .. } => self.survey(process).ways.len() as u64,
        }
    }

    /// An access to a freed object does not wait, but fails.
    #[inline]
    fn must_wait(&self, process: ProcessIndex, access: &Access) -> bool {
        let value = || self.leaf(process).load(access.location);
        let channel = || self.leaf(process).object(access.location.object()?).map(Channel);
        match access.kind {
            AccessKind::Lock => value().is_some_and(|value| value != 0),
            AccessKind::Wait | AccessKind::Receive => value().is_some_and(|value| value <= 0),
            AccessKind::Send => channel().is_some_and(|channel| channel.space().load(Relaxed) <= 0),
            AccessKind::Handover => channel()
                .is_some_and(|channel| channel.sender().load(Relaxed) == self.id(process).0),
            _ => false,
        }
    }

    /// The accesses that decide what a waiting process can do now, and that its transitions make.
    #[inline]
    pub fn accesses(&self, process: ProcessIndex) -> &[Access] {
        match self.next(process) {
            Next::Access(access) => std::slice::from_ref(access),
            Next::Choice { .. } | Next::Dismissal { .. } | Next::Resumption { .. } => &[],
            Next::Block { .. } => &self.survey(process).accesses,
        }
    }

    /// Whether some transition of a waiting process keeps others from ever moving again. It does if
    /// it ends daemons, or ends the run in the middle of an atomic block.
    #[inline]
    pub fn may_stop_others(&self, process: ProcessIndex) -> bool {
        match self.next(process) {
            Next::Access(_) | Next::Choice { .. } | Next::Resumption { .. } => false,
            Next::Block { .. } => self.survey(process).has_failure,
            Next::Dismissal { .. } => true,
        }
    }

    /// The line that a waiting process stands at.
    pub fn line(&self, process: ProcessIndex) -> u32 {
        self.world.bytecode.site(self.next(process).pc()).location.line
    }

    #[inline]
    pub(super) fn next(&self, process: ProcessIndex) -> &Next {
        &self.states[process.get()].pending.as_ref().expect("the process is waiting").next
    }

    pub(super) fn survey(&self, process: ProcessIndex) -> &Survey {
        self.states[process.get()].survey.as_ref().expect("the process stands at a block")
    }

    /// That of the transition that has just been taken.
    #[inline]
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// Those of the transition that has just been taken, or of the start.
    #[inline]
    pub fn arrivals(&self) -> &[Arrival] {
        &self.arrivals
    }

    /// Where a process stands that waits or is suspended.
    #[inline]
    pub fn place(&self, process: ProcessIndex) -> Place {
        self.states[process.get()].summary.place
    }

    /// Whether a process waits in front of an atomic block, whose accesses depend on more than its place.
    #[inline]
    pub fn is_at_block(&self, process: ProcessIndex) -> bool {
        matches!(self.next(process), Next::Block { .. })
    }

    /// A name for a location that does not depend on the schedule. Many on the shared heap have the same.
    #[inline]
    pub fn stable_name(&self, location: Location) -> Location {
        self.anchors.name_of(location)
    }

    /// What the only location with a stable name holds, if a process can see it.
    #[inline]
    pub fn load_named(&self, process: ProcessIndex, name: Location) -> Option<i64> {
        self.load(process, self.anchors.location_named(name)?)
    }

    #[inline]
    pub fn load(&self, process: ProcessIndex, location: Location) -> Option<i64> {
        self.tree.leaf(process)?.load(location)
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

    pub fn bytecode(&self) -> &'a Bytecode {
        self.system.bytecode()
    }

    pub fn ticks(&self) -> u64 {
        self.totals.ticks
    }

    /// The transitions so far.
    #[inline]
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn note(&mut self, change: Change) {
        // There is no going back from the start, so the way there is not kept.
        if !self.trail.is_empty() {
            self.changes.push(change);
        }
    }

    pub(super) fn replace_share(&mut self, old: u128, new: u128) {
        self.totals.fingerprint = self.totals.fingerprint.wrapping_sub(old).wrapping_add(new);
    }

    /// Keeps the operands of the instruction at `pc`, which a process is about to leave.
    #[inline]
    pub(super) fn save_operands(&mut self, index: ProcessIndex, pc: Pc) {
        if self.has_trail {
            let memory = &self.tree.leaf(index).expect("it is waiting").memory;
            let operands = &self.liveness.at(pc).operands;
            self.saved_operands.extend(operands.iter().map(|operand| memory.slot(operand.slot)));
        }
    }

    /// An interrupt or the memory limit, after which the execution is of no more use.
    #[inline]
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
            + self.shelved_bytes
            + self.path.bytes()
    }

    /// Unlike its index, a process's id does not depend on the schedule.
    pub fn id(&self, process: ProcessIndex) -> ProcessId {
        self.tree.id(process)
    }

    #[inline]
    pub fn parent(&self, process: ProcessIndex) -> Option<ProcessIndex> {
        self.tree.parent(process)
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

    /// Says what a process stands at, and keeps the list of waiting processes in step.
    #[inline]
    pub(super) fn set_pending(&mut self, process: ProcessIndex, next: Option<Next>) {
        if let Some(Pending { position, .. }) = self.states[process.get()].pending.take() {
            self.waiting.swap_remove(position);
            if let Some(moved) = self.waiting.get(position)
                && let Some(pending) = &mut self.states[moved.get()].pending
            {
                pending.position = position;
            }
        }
        if let Some(next) = next {
            let position = self.waiting.len();
            self.states[process.get()].pending = Some(Pending { next, position });
            self.waiting.push(process);
        }
    }
}
