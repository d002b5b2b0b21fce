//! The driver for searching schedules: its caller picks who makes each shared access.
//!
//! All else happens at once. After an access the process runs on to its next one, through forks
//! and merges, so that between steps every process stands at an access or goes no further.

mod backward;
mod fingerprint;
mod forward;

use parking_lot::Mutex;

use crate::bytecode::{Pc, Verified};
use crate::drivers::Leaves;
use crate::exec::{Engine, Slice};
use crate::history::{Error, Store};
use crate::limits::{Limit, Limits};
use crate::process::{Access, AccessKind, Process, ProcessId, ProcessNumber};
use crate::report::{Datum, Ending, Status};
use crate::run::{self, History, Machine};
use crate::world::{Cause, Order, World};
use fingerprint::Liveness;

/// A process. After the same steps, the same one has the same id in every execution.
pub type Id = u32;

/// What all walkers of one program share.
pub struct TransitionSystem<'a> {
    machine: Machine<'a>,
    plain: Engine,
    record: Engine,
    backward: Engine,
    liveness: Liveness,
}

/// What a execution keeps of the way it came.
#[derive(Clone, Copy)]
pub enum Keep<'a> {
    Nothing,
    /// History in memory, to step back with, and a fingerprint of the state.
    Trail,
    /// A recording.
    Recording(&'a Store),
}

/// Why a process can never move again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stuck {
    /// Its next step fails, on this line. Until it takes that step the others can go on.
    Failing(Status, u32),
    /// It waits, on this line, for a variable that only it can reach.
    Blocked(u32),
    /// It is in a loop that makes no shared access and repeats itself.
    Endless,
    Limited(Limit),
}

struct Node {
    /// `None` while it has children, and after it has merged.
    process: Option<Box<Process>>,
    tag: ProcessId,
    /// Its parent, the `fork` that made it, and its branch.
    origin: Option<(Id, Pc, u32)>,
    /// A hash of the forks and branches that lead to it.
    identity: u64,
    children: std::ops::Range<Id>,
    unfinished: u32,
    /// Its share of the fingerprint.
    hash: u128,
    /// Its next access, and its place in `waiting`.
    next: Option<(Access, usize)>,
}

/// A part of a step, to be undone in reverse order.
enum Move {
    /// It ran from `pc`, starting with an access if it had one.
    Ran {
        id: Id,
        pc: Pc,
        access: Option<Access>,
        hash: u128,
    },
    Finished(Id),
    Forked(Id),
    /// With the children that it had.
    Merged(Id, std::ops::Range<Id>),
}

/// What there was before a step.
#[derive(Clone, Copy, Default)]
struct Mark {
    moves: usize,
    stuck: usize,
    output: usize,
    ticks: u64,
    fingerprint: u128,
    /// Advice has failed. It did so in its turn, and so no other step can come before the end.
    over: bool,
}

pub struct Execution<'a> {
    course: &'a TransitionSystem<'a>,
    keep: Keep<'a>,
    world: World<'a>,
    nodes: Vec<Node>,
    waiting: Vec<Id>,
    stuck: Vec<(Id, Stuck)>,
    /// Processes that have yet to run on to an access, within a step.
    unsettled: Vec<Id>,
    finished: bool,
    now: Mark,
    path: Vec<Id>,
    marks: Vec<Mark>,
    moves: Vec<Move>,
    /// The operands of each access on the trail. They are scratch, which going backward loses.
    operands: Vec<i64>,
}

impl<'a> TransitionSystem<'a> {
    pub fn new(machine: Machine<'a>) -> Self {
        let bytecode = machine.bytecode;
        let [plain, record] = [false, true].map(|recording| Engine::forward(bytecode, recording));
        TransitionSystem {
            machine,
            plain,
            record,
            backward: Engine::backward(bytecode),
            liveness: Liveness::new(bytecode),
        }
    }

    pub fn limits(&self) -> Limits {
        self.machine.limits
    }

    pub fn bytecode(&self) -> &'a Verified {
        self.machine.bytecode
    }
}

impl<'a> Execution<'a> {
    /// Runs the program up to its first shared accesses. What is not `interruptible` goes on
    /// after an interrupt, as it must to show what was found before.
    pub fn new(course: &'a TransitionSystem<'a>, keep: Keep<'a>, interruptible: bool) -> Self {
        let order = if matches!(keep, Keep::Nothing) { Order::Free } else { Order::Noted };
        let mut world = World::new(course.bytecode(), order, course.machine.limits);
        world.interrupt = course.machine.interrupt.filter(|_| interruptible);
        world.searches = true;
        (world.transcript, world.logs) = (Some(Mutex::default()), order == Order::Noted);
        if let Keep::Recording(store) = keep {
            world.stacks = Some(store);
        }
        let (waiting, stuck, path, marks, moves, operands) = Default::default();
        let (nodes, unsettled, now) =
            (vec![Node::new(Process::root(&world), None, 0)], vec![0], Mark::default());
        let mut execution = Execution {
            course,
            keep,
            world,
            nodes,
            waiting,
            stuck,
            unsettled,
            finished: false,
            now,
            path,
            marks,
            moves,
            operands,
        };
        execution.settle();
        execution
    }

    /// The processes that stand at a shared access, in no particular order.
    pub fn waiting(&self) -> &[Id] {
        &self.waiting
    }

    /// Those that can make theirs now.
    pub fn enabled(&self) -> impl Iterator<Item = Id> + '_ {
        self.waiting.iter().copied().filter(|id| self.is_enabled(*id))
    }

    #[inline]
    pub fn is_enabled(&self, id: Id) -> bool {
        match self.access(id).kind {
            _ if self.now.over => false,
            AccessKind::Lock => self.value(id) == 0,
            AccessKind::Wait => self.value(id) > 0,
            _ => true,
        }
    }

    /// The next access of a waiting process.
    #[inline]
    pub fn access(&self, id: Id) -> &Access {
        &self.nodes[id as usize].next.as_ref().expect("it is waiting").0
    }

    /// What the cell of that access holds.
    #[inline]
    pub fn value(&self, id: Id) -> i64 {
        self.process(id).value_of(self.access(id))
    }

    /// In the order in which they got stuck.
    pub fn stuck(&self) -> &[(Id, Stuck)] {
        &self.stuck
    }

    /// Once process 0 has finished, its results.
    pub fn results(&self) -> Option<Vec<Datum>> {
        self.finished
            .then(|| self.world.results.lock().values().map(|(_, datum)| datum.clone()).collect())
    }

    pub fn output(&self) -> impl std::ops::DerefMut<Target = Vec<u8>> + '_ {
        self.world.transcript.as_ref().expect("a execution has one").lock()
    }

    pub fn ticks(&self) -> u64 {
        self.now.ticks
    }

    /// ProcessId took each step so far.
    pub fn path(&self) -> &[Id] {
        &self.path
    }

    /// With a trail, a number that only states with the same future share.
    pub fn fingerprint(&self) -> u128 {
        self.now.fingerprint
    }

    /// An interrupt or the memory limit, after which the execution is of no more use.
    pub fn spent(&self) -> Option<Limit> {
        self.world.poll().then(|| match *self.world.cause() {
            Some(Cause::Limit(limit)) => limit,
            _ => Limit::Interrupt,
        })
    }

    /// The bytes of its own trail, beside the machine's history.
    pub fn trail_bytes(&self) -> usize {
        size_of_val(&*self.marks)
            + size_of_val(&*self.moves)
            + size_of_val(&*self.nodes)
            + size_of_val(&*self.path)
    }

    /// Unlike an [`Id`], this does not depend on the schedule.
    pub fn tag(&self, id: Id) -> i64 {
        self.nodes[id as usize].tag.0
    }

    /// A hash of [`Execution::ancestry`].
    pub fn identity(&self, id: Id) -> u64 {
        self.nodes[id as usize].identity
    }

    /// The `fork` and the branch at each level above a process, innermost first.
    pub fn ancestry(&self, id: Id) -> impl Iterator<Item = (Pc, u32)> + '_ {
        let origin = |id: Id| self.nodes[id as usize].origin;
        std::iter::successors(origin(id), move |(parent, ..)| origin(*parent))
            .map(|(_, fork, branch)| (fork, branch))
    }

    pub fn number(&self, id: Id) -> ProcessNumber {
        ProcessNumber::from_innermost(self.ancestry(id).map(|(_, branch)| branch + 1))
    }

    #[inline]
    fn process(&self, id: Id) -> &Process {
        self.nodes[id as usize].process.as_ref().expect("it has no children")
    }

    /// Ends the run here: with the failure of `culprit`, or else finished or deadlocked.
    pub fn conclude(mut self, culprit: Option<Id>) -> Result<(Ending, History, Vec<u8>), Error> {
        let (mut leaves, mut ended) =
            (Leaves { processes: Vec::new(), finished: self.finished }, Vec::new());
        let is_live = |id: Id, node: &Node| {
            id == 0 || node.next.is_some() || self.stuck.iter().any(|(stuck, _)| *stuck == id)
        };
        for (id, node) in (0..).zip(&mut self.nodes) {
            let Some(mut process) = node.process.take() else { continue };
            if culprit == Some(id) {
                process.blame();
            } else if culprit.is_none() && node.next.is_some() {
                // Trying its access tells a process what it waits for.
                self.course.plain.run(&mut process, &mut Slice::new(&self.world, &mut |_| ()));
            }
            if is_live(id, node) { &mut leaves.processes } else { &mut ended }.push(process);
        }
        // Each of these has a sibling that is still live.
        ended.into_iter().for_each(|process| drop(process.merge(true, &self.world)));
        let status = if culprit.is_some() { Status::Error } else { Status::Deadlock };
        let (ending, history) = run::conclude(status, leaves, &self.world)?;
        Ok((ending, history, std::mem::take(&mut *self.output())))
    }
}

impl Node {
    fn new(process: Box<Process>, origin: Option<(Id, Pc, u32)>, identity: u64) -> Node {
        Node {
            tag: process.memory.tag,
            process: Some(process),
            origin,
            identity,
            children: 0..0,
            unfinished: 0,
            hash: 0,
            next: None,
        }
    }
}
