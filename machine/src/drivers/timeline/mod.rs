//! The driver for a debugger: one run as a line of steps, to travel along in either direction.
//!
//! A recording orders only the steps that conflict. The line is laid as the run is first undone,
//! and from then on it is the same every time. Steps are counted from where the timeline was
//! opened, so that opening does not need to know how long the run is.

mod again;
mod checkpoint;
mod events;
mod stepper;
mod travel;
mod tree;

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;

use crate::bytecode::{Bytecode, Instr, Operand, Pc};
use crate::drivers::Direction;
use crate::exec::Engine;
pub use crate::exec::ValueRange;
use crate::history::{Error, Exit, Store};
use crate::process::{Process, ProcessId, ProcessView, Remains};
use crate::report::{Ending, Status};
use crate::run::{History, Machine};
use crate::world::{Order, World};
use checkpoint::Checkpoints;
pub use events::{Event, EventFilter, EventKind, MemoryEvent, Role, is_stored};
pub use stepper::{Snapshot, Stepper};
pub use travel::Pause;
use tree::Tree;

/// Process 0.
pub const ROOT: ProcessId = ProcessId(1);

/// Steps that one process takes in a row.
#[derive(Clone, Copy)]
struct Run {
    who: ProcessId,
    steps: u64,
}

/// Runs, with the one next to the present on top.
#[derive(Default)]
struct Runs(Vec<Run>);

pub struct Timeline<'w> {
    world: World<'w>,
    interrupt: Option<&'w AtomicBool>,
    forward: Engine,
    backward: Engine,
    /// Where process 0 has made the outermost variables, and where it is about to free them.
    fences: [Pc; 2],
    tree: Tree,
    now: i64,
    start: Option<i64>,
    /// As far back as the line has been laid.
    past: Runs,
    future: Runs,
    /// At the earliest point so far, the processes in the order in which to try to undo them.
    agenda: VecDeque<ProcessId>,
    /// The line goes on past its end, by running the program.
    live: bool,
    /// It follows the line of another timeline, whose bytecode lacks some of its probes.
    probing: bool,
    /// How the run ends after its future, if that is known, and who is to blame.
    ending: Option<(Ending, Option<ProcessId>)>,
    checkpoints: Checkpoints,
}

impl Runs {
    fn push(&mut self, run: Run) {
        match self.0.last_mut() {
            _ if run.steps == 0 => {}
            Some(last) if last.who == run.who => last.steps += run.steps,
            _ => self.0.push(run),
        }
    }

    /// Takes the top run, or `most` steps of it.
    fn pop(&mut self, most: u64) -> Option<Run> {
        let top = self.0.last_mut().filter(|_| most > 0)?;
        if top.steps <= most {
            return self.0.pop();
        }
        top.steps -= most;
        Some(Run { steps: most, ..*top })
    }

    fn steps(&self) -> u64 {
        self.0.iter().map(|run| run.steps).sum()
    }
}

fn fences(bytecode: &Bytecode) -> [Pc; 2] {
    let reports = |instr: &Instr| matches!(instr, Instr::Final { .. } | Instr::FinalFields { .. });
    let is_plain = |pc: &Pc| {
        let (mut instr, mut jumps) = (bytecode.code[*pc as usize], false);
        instr.visit(|operand| jumps |= matches!(operand, Operand::Position(_) | Operand::Site(_)));
        !(jumps && bytecode.site(*pc).advice.is_none()
            || reports(&instr)
            || bytecode.site(*pc).begins
            || matches!(instr, Instr::Fork { .. }))
    };
    let plain = (0..bytecode.end()).take_while(is_plain).count() as Pc;
    let first = (0..=plain).rfind(|pc| bytecode.site(*pc).settled).unwrap_or(0);
    [first, bytecode.code.iter().position(reports).map_or(bytecode.end(), |pc| pc as Pc)]
}

impl<'w> Timeline<'w> {
    fn new(machine: Machine<'w>, stacks: Option<&'w Store>, scratch: Option<Store>) -> Self {
        let bytecode = machine.bytecode;
        let mut world = World::new(bytecode, Order::Noted, machine.limits);
        (world.logs, world.transcript) = (true, Some(Mutex::default()));
        (world.stacks, world.scratch) = (stacks, scratch);
        let (past, future, agenda, checkpoints) = Default::default();
        Timeline {
            tree: Tree::new(Process::root(&world)),
            world,
            interrupt: machine.interrupt,
            forward: Engine::step_forward(bytecode),
            backward: Engine::step_backward(bytecode),
            fences: fences(bytecode),
            now: 0,
            start: None,
            past,
            future,
            agenda,
            live: false,
            probing: false,
            ending: None,
            checkpoints,
        }
    }

    /// A run that has yet to happen, at its start. Its history goes to `scratch`.
    pub fn live(machine: Machine<'w>, scratch: Store) -> Self {
        let mut timeline = Timeline::new(machine, None, Some(scratch));
        timeline.begin();
        timeline
    }

    fn begin(&mut self) {
        self.bring_root_to(self.fences[0], Direction::Forward);
        (self.start, self.live) = (Some(0), true);
    }

    /// A recorded run, at its end, or just before the step that fails.
    pub fn recorded(
        mut machine: Machine<'w>,
        (history, status): (History, Status),
        (turns, stacks): (&'w Store, &'w Store),
        scratch: Store,
    ) -> Result<Self, Error> {
        machine.limits = machine.limits.for_recording();
        let mut it = Timeline::new(machine, Some(stacks), Some(scratch));
        it.world.turns = Some(turns);
        let mut root = it.tree.leaves.remove(&ROOT).expect("it is new");
        root.pc = machine.bytecode.end();
        root.revive(Remains { stack: history.stack, turns: history.turns }, &it.world);
        let (mut revived, mut culprit) = (vec![root], None);
        while let Some(mut process) = revived.pop() {
            if std::mem::take(&mut process.exit) == Exit::Culprit {
                culprit = Some(process.memory.tag);
            }
            if std::mem::take(&mut process.in_par) && process.fault.is_none() {
                let who = process.memory.tag;
                revived.extend(process.unmerge(&it.world).unwrap_or_else(|failed| vec![failed]));
                it.tree.note_parent(who, &revived[revived.len() - 1]);
            } else {
                it.settle_back(&mut process);
                it.tree.leaves.insert(process.memory.tag, process);
            }
        }
        it.check()?;
        if status == Status::Finished {
            it.bring_root_to(it.fences[1], Direction::Backward);
        }
        it.agenda =
            culprit.into_iter().chain(it.tree.all().filter(|who| Some(*who) != culprit)).collect();
        it.start = it.tree.leaves.get(&ROOT).filter(|root| root.pc < it.fences[0]).map(|_| 0);
        let failure = culprit
            .filter(|_| !matches!(status, Status::Limit(_)))
            .and_then(|who| it.foresee(who).failure());
        let ending = it.standstill(status);
        it.ending = Some((failure.unwrap_or(ending), culprit));
        it.check().map(|()| it)
    }

    /// An ending that is no process's doing.
    fn standstill(&self, status: Status) -> Ending {
        let blocked_count = self.tree.leaves.keys().filter(|who| !self.has_ended(**who)).count();
        Ending { blocked_count, ..Ending::new(status) }
    }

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

    pub fn is_suspended(&self, who: ProcessId) -> bool {
        self.tree.parents.contains_key(&who)
    }

    /// At the end of a run that has one: how it ends, and who is to blame.
    pub fn ending(&self) -> Option<&(Ending, Option<ProcessId>)> {
        self.ending.as_ref().filter(|_| self.future.0.is_empty())
    }

    /// Who takes the next step, if the line goes on.
    pub fn next(&self) -> Option<ProcessId> {
        self.future.0.last().map(|run| run.who)
    }

    pub fn view(&self, who: ProcessId) -> Option<ProcessView<'_>> {
        Some(ProcessView { process: self.tree.find(who)?, bytecode: self.bytecode() })
    }

    /// The live processes, each in front of its children.
    pub fn processes(&self) -> Vec<ProcessView<'_>> {
        let (mut all, mut open) = (Vec::new(), vec![ROOT]);
        while let Some(who) = open.pop() {
            open.extend(self.tree.children(who).rev());
            all.extend(self.view(who));
        }
        all
    }

    /// What has been printed on the way forward since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(self.world.transcript.as_mut().expect("a timeline has one").get_mut())
    }

    /// Forgets the future.
    pub fn diverge(&mut self) {
        (self.future, self.live, self.ending) = (Runs::default(), true, None);
        self.checkpoints.forget(self.now + 1..i64::MAX);
    }

    /// Undoes the steps of each given process from the given one on, and makes them the nearest
    /// future. No other step may depend on them, and the line must have been laid that far back.
    pub fn withdraw(&mut self, firsts: &HashMap<ProcessId, i64>) -> Result<u64, Error> {
        let since = firsts.values().copied().min().unwrap_or(self.now);
        let (mut kept, mut undone, mut at) = (Vec::new(), Vec::new(), self.now);
        while let Some(run) = self.past.pop((at - since) as u64) {
            let steps =
                firsts.get(&run.who).map_or(0, |first| (at - first).clamp(0, run.steps as i64))
                    as u64;
            undone.push(Run { steps, ..run });
            kept.push(Run { steps: run.steps - steps, ..run });
            at -= run.steps as i64;
        }
        kept.iter().rev().chain(undone.iter().rev()).for_each(|run| self.past.push(*run));
        self.checkpoints.forget(since..self.now);
        let steps = Runs(undone).steps();
        self.uninterrupted(|it| it.travel(Direction::Backward, steps, &mut EventFilter::none()))?;
        Ok(steps)
    }

    /// Does `job`, and comes back to the present.
    pub fn excursion<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (now, result) = (self.now, job(self));
        self.return_to(now).and(result)
    }

    /// Like [`Timeline::goto`], but no interrupt stops it.
    pub fn return_to(&mut self, point: i64) -> Result<(), Error> {
        self.uninterrupted(|it| it.goto(point)).map(drop)
    }

    fn uninterrupted<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (interrupt, result) = (self.interrupt.take(), job(self));
        self.interrupt = interrupt;
        result
    }
}

/// The branches of a process that has so many.
pub fn children(who: ProcessId, branches: u32) -> impl DoubleEndedIterator<Item = ProcessId> {
    (1..=branches).map(move |branch| who.child(branch))
}
