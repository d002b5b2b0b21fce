//! The state of the lowering.

use std::collections::VecDeque;

use ebbvm_machine::bytecode::{Pc, Variable};

use super::assembler::{Assembler, Jumps};
use super::kinds::Kinds;
use super::sharing::Sharing;
use crate::Source;
use crate::ir::{Exit, Program, RoutineId, VarId};

pub(super) struct Lowering<'a> {
    pub(super) program: &'a Program,
    pub(super) probe_texts: &'a [Source],
    pub(super) kinds: Kinds<'a>,
    pub(super) sharing: Sharing,
    pub(super) asm: Assembler,
    /// For each variable whose declaration has been lowered, the unit that declares it.
    pub(super) declaring_units: Vec<u32>,
    /// For each variable, whether it is only a name for a scratch slot.
    pub(super) names_scratch: Vec<bool>,
    pub(super) pending: VecDeque<PendingRoutine>,
    /// For each routine, the level of the unit that encloses it.
    pub(super) enclosing_levels: Vec<u32>,
    pub(super) calls: Vec<UnlinkedCall>,
    /// Some enclosing `par` may be running the code being lowered.
    pub(super) concurrent: bool,
    /// A test of the invariants may be running it.
    pub(super) in_invariant: bool,
    /// The bit of a process's `within` word that is set during such a test.
    pub(super) testing_bit: i64,
    /// The position behind the outermost declarations.
    pub(super) declared: Pc,
    /// Advice inside a `par` reads the heap, and the table of variables says so already.
    pub(super) observes_heap: bool,
    /// The least word that refers to a waiter, once some code has needed it.
    pub(super) first_waiter: Option<i64>,
    /// Inside an `Attempt`, the jumps that leave it instead of failing.
    pub(super) escape: Option<Jumps>,
    /// Where early exits can go from the code being lowered, with the innermost last.
    pub(super) destinations: Vec<Destination>,
    /// For each atomic block around that code, the scope that it stands in.
    pub(super) atomic_scopes: Vec<u32>,
}

/// A label that early exits of one kind jump to.
pub(super) struct Destination {
    pub(super) exit: Exit,
    /// The scope at the label.
    pub(super) scope: u32,
    /// How many atomic blocks are open there.
    pub(super) atomic_depth: usize,
    pub(super) jumps: Jumps,
}

/// A routine whose block has been reached, and which is still to be lowered.
pub(super) struct PendingRoutine {
    pub(super) routine: RoutineId,
    pub(super) enclosing_unit: u32,
}

/// A `Call` instruction. Where its routine starts and ends is filled in at the end.
pub(super) struct UnlinkedCall {
    pub(super) pc: Pc,
    pub(super) routine: RoutineId,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        program: &'a Program,
        probe_texts: &'a [Source],
        kinds: Kinds<'a>,
        sharing: Sharing,
        testing_bit: i64,
    ) -> Self {
        Lowering {
            program,
            asm: Assembler::new(sharing.variables(program, &kinds)),
            probe_texts,
            kinds,
            sharing,
            declaring_units: vec![0; program.variables.len()],
            names_scratch: vec![false; program.variables.len()],
            pending: VecDeque::new(),
            enclosing_levels: vec![0; program.routines.len()],
            calls: Vec::new(),
            concurrent: false,
            in_invariant: false,
            testing_bit,
            declared: 0,
            observes_heap: false,
            first_waiter: None,
            escape: None,
            destinations: Vec::new(),
            atomic_scopes: Vec::new(),
        }
    }

    /// Adds a hidden `ref` variable, whose row comes behind those of the program's variables.
    pub(super) fn add_variable(&mut self, row: Variable) -> VarId {
        self.asm.bytecode.variables.push(row);
        self.declaring_units.push(0);
        self.names_scratch.push(false);
        self.asm.bytecode.variables.len() - 1
    }
}
