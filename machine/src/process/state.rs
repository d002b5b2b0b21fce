//! The state of a process, and its link to its parent.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;

use super::outcome::Ending;
use super::transaction::{Transaction, Use};
use super::world::World;
use crate::bytecode::{Bytecode, FIELD_TARGET, Instr, Pc, Slot};
use crate::history::{Exit, History, Log, Overwrite};
use crate::memory::{
    Awaited, Fault, Memory, Part, ProcessId, ProcessNumber, SharedHeap, StampAddress,
};
use crate::random::Random;

#[derive(Debug, Default)]
pub(crate) struct Process {
    /// A position in the unit of the running frame.
    pub(super) pc: Pc,
    pub(crate) id: ProcessId,
    /// `None` for process 0.
    pub(super) origin: Option<Origin>,
    /// The number of its ancestors.
    pub(super) generation: u32,
    pub(crate) memory: Memory,
    /// All processes of a run have the same, if the program makes objects.
    pub(crate) shared_heap: Option<Arc<SharedHeap>>,
    pub(crate) log: Log,
    pub(crate) ticks: u64,
    /// In a replay, the ticks that the recorded process got to.
    pub(crate) recorded_ticks: u64,
    /// How it ended, or how the recording says that it will.
    pub(crate) exit: Exit,
    /// It stands at a `fork` that it has carried out, and whose children halted.
    pub(crate) halted_in_par: bool,
    /// What kept it from its next instruction when it last ran.
    pub(crate) wait: Option<Wait>,
    /// Why its next instruction cannot be carried out.
    pub(crate) fault: Option<Fault>,
    /// What its last shared access found and left, for advice to read.
    pub(crate) last_access: Overwrite,
    /// The atomic blocks that it is inside, through all its calls.
    pub(crate) block_depth: u32,
    /// It stays from one block to the next, so that its vectors are allocated once.
    pub(crate) transaction: Option<Box<Transaction>>,
    /// Where its choices come from, unless a recording or a tool makes them.
    pub(crate) random: Random,
    /// A bit for each routine that a probe's `within` names and that has a call under way, in this
    /// process or an ancestor.
    pub(crate) within: i64,
    /// It is a daemon, or descends from one.
    pub(crate) is_daemon: bool,
    /// It has passed a `progress` since a search last looked.
    pub(crate) has_progressed: bool,
    /// It runs the code of the invariants, whose reads take no turns.
    pub(crate) is_testing_invariants: bool,
    /// The report that goes with [`Fault::Invariant`].
    pub(crate) violation: Option<Box<Ending>>,
    /// In a replay, how many cells of the object that it is freeing have had all their other turns.
    pub(crate) cells_ready_to_free: u32,
}

/// The `par` that a process is a branch of.
#[derive(Debug)]
pub(super) struct Origin {
    pub(super) fork: Arc<Fork>,
    /// Counted from 0.
    pub(super) branch: u32,
}

/// A suspended parent. Its children share it, and the last of them to end takes the parent out.
#[derive(Debug)]
pub(super) struct Fork {
    pub(super) parent: Box<Process>,
    /// The frames that the parent could see, by the level of their units. With this, a child
    /// reaches any ancestor's variable in constant time.
    pub(super) display: Vec<VisibleFrame>,
    /// In a run that logs, the history of each child that has ended.
    pub(super) histories: Box<[Mutex<Option<History>>]>,
    /// Some child ended without finishing.
    pub(super) has_halted_child: AtomicBool,
}

#[derive(Clone, Debug)]
pub(super) struct VisibleFrame {
    /// The fork whose parent owns the frame, if that is a fork further up.
    pub(super) owner: Option<Arc<Fork>>,
    pub(super) base: u32,
}

/// The variable or element that a shared instruction names, as seen from the running frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SharedOperand {
    pub(crate) hops: u32,
    pub(crate) var: u32,
    /// It means nothing for a scalar.
    pub(crate) index: i64,
}

/// The part of an object on the shared heap that an instruction names.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HeapOperand {
    /// The word that is meant to refer to the object.
    pub(crate) object: i64,
    pub(crate) part: Part,
}

impl HeapOperand {
    /// What a `ref` parameter with these slots stands for.
    #[inline]
    pub(crate) fn referred_to([key, object, target]: [i64; 3]) -> HeapOperand {
        let part =
            if target == FIELD_TARGET { Part::Field(key as u32) } else { Part::Element(key) };
        HeapOperand { object, part }
    }
}

/// Where to find the index and the reference of an instruction's access. Their slots are scratch,
/// so going backward they have to come from the log.
#[derive(Clone, Copy)]
pub(crate) enum Operands {
    InFrame,
    Given { index: i64, object: i64 },
}

impl Operands {
    #[inline(always)]
    pub(super) fn index(self, slot: Slot, memory: &Memory) -> i64 {
        match self {
            Operands::InFrame => memory.slot(slot),
            Operands::Given { index, .. } => index,
        }
    }

    #[inline(always)]
    pub(super) fn object(self, slot: Slot, memory: &Memory) -> i64 {
        match self {
            Operands::InFrame => memory.slot(slot),
            Operands::Given { object, .. } => object,
        }
    }
}

/// What a blocked process waits for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Wait {
    /// A lock, a semaphore, or its turn at a variable.
    Variable { operand: SharedOperand, awaited: Awaited },
    /// A lock, a semaphore or a channel on the shared heap.
    Heap { operand: HeapOperand, awaited: Awaited, is_send: bool },
    /// Its turn at the output, on the shared heap, or at a cell of an atomic block that it is to undo.
    Turn { stamp: StampAddress, awaited: Awaited },
    /// A write to any cell that its last attempt at an atomic block claimed.
    Block,
}

impl Wait {
    pub(crate) fn is_for_turn(self) -> bool {
        match self {
            Wait::Variable { awaited, .. } => awaited.is_turn(),
            Wait::Turn { .. } => true,
            Wait::Heap { .. } | Wait::Block => false,
        }
    }

    pub(crate) fn output(awaited: Awaited) -> Wait {
        Wait::Turn { stamp: StampAddress::OUTPUT, awaited }
    }
}

impl Process {
    /// Process 0, at the start of the program.
    pub(crate) fn root(world: &World) -> Box<Process> {
        let frame_size = world.bytecode.units[0].frame_size;
        world.budgets.memory.overdraw(Process::initial_bytes(frame_size));
        let mut root = Box::<Process>::default();
        root.memory = Memory::new(0, frame_size, 0);
        root.shared_heap =
            world.bytecode.features.heap.then(|| SharedHeap::new(world.bytecode).into());
        root
    }

    /// The same, for a run whose choices follow from `seed`.
    pub(crate) fn seeded_root(seed: u64, world: &World) -> Box<Process> {
        let mut root = Process::root(world);
        // The scheduler draws on the seed itself, and choices must not go in step with that.
        root.random = Random::new(seed).derive(0);
        root
    }

    /// The bytes that a new process takes.
    pub(super) fn initial_bytes(frame_size: u32) -> u64 {
        size_of::<Process>() as u64 + Memory::initial_bytes(frame_size)
    }

    #[inline(always)]
    pub(crate) fn pc(&self) -> Pc {
        self.pc
    }

    /// Moves the process to another position in the unit that it is in. The interpreter checks
    /// the position before it runs from there.
    #[inline]
    pub(crate) fn jump(&mut self, pc: Pc, bytecode: &Bytecode) {
        debug_assert_eq!(bytecode.unit_at(pc), bytecode.unit_at(self.pc), "a jump leaves its unit");
        self.pc = pc;
    }

    /// Notes the position that the interpreter has run to. The interpreter checks a position
    /// against the frame before it runs from there, so a wrong one is a panic and no worse.
    #[inline(always)]
    pub(crate) fn note_position(&mut self, pc: Pc) {
        self.pc = pc;
    }

    #[inline(always)]
    pub(crate) fn is_root(&self) -> bool {
        self.origin.is_none()
    }

    #[inline(always)]
    pub(crate) fn parent(&self) -> Option<&Process> {
        self.origin.as_ref().map(|origin| &*origin.fork.parent)
    }

    /// This process, its parent, and so on up to process 0.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = &Process> {
        std::iter::successors(Some(self), |process| process.parent())
    }

    pub(crate) fn number(&self) -> ProcessNumber {
        let origins = self.lineage().filter_map(|process| process.origin.as_ref());
        ProcessNumber::from_innermost(origins.map(|origin| origin.branch + 1))
    }

    /// The position and the base of each of its own frames, innermost first.
    pub(crate) fn positions(&self) -> impl Iterator<Item = (Pc, u32)> + '_ {
        self.memory.positions(self.pc)
    }

    #[inline]
    pub(crate) fn transaction(&mut self) -> &mut Transaction {
        self.transaction.get_or_insert_default()
    }

    /// Whether it is trying an atomic block, which may yet be undone.
    #[inline]
    pub(crate) fn is_in_attempt(&self) -> bool {
        self.transaction.as_ref().is_some_and(|transaction| transaction.is_attempt)
    }

    /// Whether its instructions log what they destroy.
    #[inline(always)]
    pub(crate) fn logs(&self, world: &World) -> bool {
        world.mode.logs() || self.block_depth > 0 && self.is_in_attempt()
    }

    /// Whether it is in an attempt whose reads and writes a tool wants to know.
    #[inline]
    pub(crate) fn notes_uses(&self) -> bool {
        self.transaction.as_ref().is_some_and(|attempt| attempt.is_attempt && attempt.notes_uses)
    }

    /// What its last such attempt has read and written.
    pub(crate) fn uses(&self) -> &[Use] {
        self.transaction.as_ref().map_or(&[], |transaction| transaction.uses.all())
    }

    /// Whether it has come to the end of its branch.
    pub(crate) fn has_ended(&self, bytecode: &Bytecode) -> bool {
        bytecode.code.get(self.pc as usize) == Some(&Instr::ParEnd {})
    }

    /// Marks the process as the one that the run's report is about.
    pub(crate) fn blame(&mut self) {
        self.exit = Exit::Culprit;
    }

    /// Whether it is inside advice that was woven in after the run was recorded.
    pub(crate) fn is_in_late_advice(&self, bytecode: &Bytecode) -> bool {
        bytecode.site(self.pc).advice.is_some_and(|advice| advice.late)
    }
}

impl Drop for Process {
    /// Ancestors are dropped in a loop, because there may be a million of them.
    fn drop(&mut self) {
        let mut next = self.origin.take();
        while let Some(origin) = next {
            next = Arc::into_inner(origin.fork).and_then(|mut fork| fork.parent.origin.take());
        }
    }
}
