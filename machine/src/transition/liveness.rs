//! Which slots of a frame can affect the future, at each position.

use std::ops::Range;
use std::sync::OnceLock;

use super::dataflow::{Dataflow, ignored_index, text_of};
use crate::bytecode::{
    Address, Bytecode, Context, Entered, Instr, Pc, Piece, Scope, Slot, Target, Value,
};
use crate::memory::WordAddress;
use crate::process::Process;

#[derive(Clone, Copy)]
pub(super) struct LiveSlot {
    pub(super) slot: Slot,
    /// A word there that is the reference of an object counts as one. The code does not say that of
    /// every temporary, but only an integer with the very bits of such a reference could mislead.
    pub(super) may_refer: bool,
    /// The descendants of its process may write it.
    pub(super) is_shared: bool,
}

/// The slots that matter at one position.
pub(super) struct LiveSlots {
    pub(super) scalars: Vec<LiveSlot>,
    /// Each holds an array's address, with the length in the next slot.
    pub(super) arrays: Vec<LiveSlot>,
    /// The temporaries that the instruction here is about to read, if it is a shared access.
    pub(super) operands: Vec<LiveSlot>,
    /// The variables among all those, by their rows in the table.
    pub(super) variables: Vec<u32>,
    /// The position, or [`TAIL_CALL`].
    pub(super) position: Pc,
}

/// Stands for the position of any call that is the last thing that a branch does. With that, the
/// branches of `par work() || work() rap` can be in the same state.
const TAIL_CALL: Pc = Pc::MAX;

/// The live slots of each position, worked out on first use.
pub(super) struct Liveness<'a> {
    bytecode: &'a Bytecode,
    /// Without it, all that is in scope counts as live.
    dataflow: Option<Dataflow<'a>>,
    positions: Box<[OnceLock<LiveSlots>]>,
    /// The scopes of the loops whose passes the program can see.
    observed_loops: Vec<bool>,
    /// The scopes of the held temporaries that are known to be integers.
    held_integers: Vec<bool>,
}

impl<'a> Liveness<'a> {
    pub(super) fn new(bytecode: &'a Bytecode, dataflow: Option<Dataflow<'a>>) -> Self {
        Liveness {
            bytecode,
            dataflow,
            positions: bytecode.sites.iter().map(|_| OnceLock::new()).collect(),
            observed_loops: observed_loops(bytecode),
            held_integers: held_integers(bytecode),
        }
    }

    pub(super) fn has_dataflow(&self) -> bool {
        self.dataflow.is_some()
    }

    #[inline]
    pub(super) fn at(&self, pc: Pc) -> &LiveSlots {
        self.positions[pc as usize].get_or_init(|| self.work_out(pc))
    }

    /// The positions that have been asked about.
    pub(super) fn known(&self) -> impl Iterator<Item = (Pc, &LiveSlots)> {
        (0..).zip(&self.positions).filter_map(|(pc, live)| Some((pc, live.get()?)))
    }

    fn work_out(&self, pc: Pc) -> LiveSlots {
        let bytecode = self.bytecode;
        let mut scalars = Vec::new();
        let mut arrays = Vec::new();
        let mut variables = Vec::new();
        let number = |slot| LiveSlot { slot, may_refer: false, is_shared: false };
        let temporary = |slot| LiveSlot { may_refer: bytecode.features.heap, ..number(slot) };
        let dataflow = self.dataflow.as_ref();
        let parent = |scope: &u32| bytecode.scopes[*scope as usize].parent;
        for scope in std::iter::successors(Some(bytecode.site(pc).scope), parent) {
            match bytecode.scopes[scope as usize].entered {
                entered if dataflow.is_some_and(|dataflow| dataflow.is_dead(entered, pc)) => {}
                Entered::Variable(var) => {
                    variables.push(var);
                    let variable = &bytecode.variables[var as usize];
                    let first = LiveSlot {
                        slot: variable.slot,
                        may_refer: variable.holds_references,
                        is_shared: variable.shared && !variable.by_reference,
                    };
                    let end = variable.slot + variable.width();
                    if variable.array {
                        arrays.push(first);
                        scalars.extend((variable.slot + 2..end).map(number));
                    } else if variable.by_reference {
                        scalars.extend((variable.slot..end).map(temporary));
                    } else {
                        scalars.push(first);
                    }
                }
                Entered::Held(slot) if self.held_integers[scope as usize] => {
                    scalars.push(number(slot))
                }
                Entered::Held(slot) => scalars.push(temporary(slot)),
                Entered::Loop { pass, .. } if self.observed_loops[scope as usize] => {
                    scalars.push(number(pass))
                }
                // A loop's counter is a variable, with a scope of its own.
                Entered::Loop { .. } | Entered::Counting { .. } => {}
                Entered::Unit | Entered::Block { .. } => {}
            }
        }
        let instr = bytecode.code.get(pc as usize);
        let operands = instr.map_or(Vec::new(), |instr| shared_operands(*instr, bytecode));
        let is_numeric = instr.is_some_and(|instr| has_integer_operands(instr, bytecode));
        let operand = |slot| if is_numeric { number(slot) } else { temporary(slot) };
        let is_tail_call = scalars.is_empty()
            && arrays.is_empty()
            && dataflow.is_some_and(|dataflow| dataflow.is_tail_call(pc));
        LiveSlots {
            scalars,
            arrays,
            operands: operands.into_iter().map(operand).collect(),
            variables,
            position: if is_tail_call { TAIL_CALL } else { pc },
        }
    }

    /// Visits the words of a process's own memory that may refer to the shared heap.
    #[inline]
    pub(super) fn for_each_root(&self, process: &Process, mut visit: impl FnMut(Root)) {
        let memory = &process.memory;
        for (pc, base) in process.positions() {
            let live = self.at(pc);
            for scalar in live.scalars.iter().chain(&live.operands).filter(|live| live.may_refer) {
                let address = WordAddress::of_slot(base, scalar.slot);
                visit(Root { address, word: memory.load(address), is_shared: scalar.is_shared });
            }
            for array in live.arrays.iter().filter(|live| live.may_refer) {
                let first = memory.get(base, array.slot);
                for address in (first..first + memory.get(base, array.slot + 1)).map(WordAddress) {
                    visit(Root { address, word: memory.load(address), is_shared: array.is_shared });
                }
            }
        }
    }
}

/// A word of a process that may refer to the shared heap.
#[derive(Clone, Copy)]
pub(super) struct Root {
    pub(super) address: WordAddress,
    pub(super) word: i64,
    pub(super) is_shared: bool,
}

/// Whether an instruction is a choice, or an access to a variable that holds no references.
fn has_integer_operands(instr: &Instr, bytecode: &Bytecode) -> bool {
    match instr.access().map(|access| access.address) {
        Some(Address::Variable { var, .. }) => !bytecode.variables[var as usize].holds_references,
        address => address == Some(Address::Nowhere),
    }
}

/// For each scope, whether it holds a temporary that the instruction in front of it has just
/// computed or read as an integer.
fn held_integers(bytecode: &Bytecode) -> Vec<bool> {
    let mut is_integer = vec![false; bytecode.scopes.len()];
    for (instr, pc) in bytecode.code.iter().zip(0..) {
        let scope = bytecode.site(pc + 1).scope as usize;
        let Scope { entered: Entered::Held(held), parent, .. } = bytecode.scopes[scope] else {
            continue;
        };
        let result = match *instr {
            Instr::Add { d, .. }
            | Instr::Sub { d, .. }
            | Instr::Mul { d, .. }
            | Instr::Div { d, .. }
            | Instr::Rem { d, .. } => d,
            Instr::Read { d, .. }
            | Instr::Exchange { d, .. }
            | Instr::FetchAdd { d, .. }
            | Instr::Choose { d, .. }
                if has_integer_operands(instr, bytecode) =>
            {
                Target::Temp(d)
            }
            _ => continue,
        };
        is_integer[scope] |=
            result == Target::Temp(held) && parent == Some(bytecode.site(pc).scope);
    }
    is_integer
}

/// The temporaries that an instruction reads, if it can be a shared access.
fn shared_operands(instr: Instr, bytecode: &Bytecode) -> Vec<Slot> {
    match instr.access().map(|access| access.address) {
        Some(
            Address::Variable { .. }
            | Address::Output
            | Address::Nowhere
            | Address::Field { .. }
            | Address::HeapElement { .. }
            | Address::Length { .. }
            | Address::Channel { .. }
            | Address::Whole { .. },
        ) => {}
        None
        | Some(
            Address::Slot { .. }
            | Address::Item { .. }
            | Address::Outer { .. }
            | Address::OuterItem { .. }
            | Address::Cell { .. }
            | Address::Element { .. },
        ) => return Vec::new(),
    }
    let unused_index = ignored_index(instr, bytecode);
    let mut slots = Vec::new();
    instr.scratch_inputs(|slot| slots.push(slot));
    if let Some(position) = slots.iter().position(|slot| Some(*slot) == unused_index) {
        slots.remove(position);
    }
    for piece in text_of(instr, bytecode) {
        if let Some(Value::Slot(slot)) = piece.value() {
            slots.push(slot);
        }
    }
    slots
}

/// For each scope, whether it is a loop whose pass can show in the `$path` that a probe prints. It
/// can if the loop contains such a print, or a call that might lead to one. Leaving the passes of
/// all other loops out of the state is what lets a busy wait come back to the same state.
fn observed_loops(bytecode: &Bytecode) -> Vec<bool> {
    let mut observed = vec![false; bytecode.scopes.len()];
    let is_path = |piece: &Piece| matches!(piece, Piece::Context(Context::Path));
    if !bytecode.texts.iter().flatten().any(is_path) {
        return observed;
    }
    let may_print_path = |instr: &Instr| {
        matches!(instr, Instr::Call { .. } | Instr::Invoke { .. })
            || text_of(*instr, bytecode).iter().any(is_path)
    };
    let observers: Vec<Pc> =
        (0..bytecode.end()).filter(|pc| may_print_path(&bytecode.code[*pc as usize])).collect();
    let contains_observer = |body: Range<Pc>| {
        let first = observers.partition_point(|pc| *pc < body.start);
        observers.get(first).is_some_and(|pc| body.contains(pc))
    };
    for (head, instr) in (0..).zip(&bytecode.code) {
        if let Instr::Loop { from: jump_back, .. } = instr {
            observed[bytecode.site(head + 1).scope as usize] = contains_observer(head..*jump_back);
        }
    }
    observed
}
