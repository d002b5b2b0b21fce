//! Dead variables: those that no path of the code reads before it assigns them.
//!
//! Two states that differ only in dead variables have the same futures, step for step, since no
//! instruction that runs ever sees the difference. Only a frame's own code is followed, so a variable
//! that any other code can name is never dead. Every doubt counts as a read.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::bytecode::{Address, Bytecode, Entered, Instr, Operand, Pc, Piece, Role, Slot, Value};

/// A slot whose fate takes more instructions than this to find counts as live.
const MOST_EFFORT: usize = 1 << 12;

pub(super) struct Dataflow<'a> {
    bytecode: &'a Bytecode,
    /// For each variable, whether other frames or other processes may use it.
    escapes: Vec<bool>,
}

impl<'a> Dataflow<'a> {
    /// There is none for code with pointers into frames, or with advice, which can show any frame.
    pub(super) fn new(bytecode: &'a Bytecode) -> Option<Self> {
        let has_advice = bytecode.sites.iter().any(|site| site.advice.is_some());
        if has_advice || bytecode.language.has_objects() {
            return None;
        }
        let mut escapes = vec![false; bytecode.variables.len()];
        for (instr, site) in bytecode.code.iter().zip(&bytecode.sites) {
            let named = match instr {
                Instr::LoadOuter { .. }
                | Instr::LoadOuterItem { .. }
                | Instr::StoreOuter { .. }
                | Instr::StoreOuterItem { .. } => Some(site.outer?),
                _ => used_variable(*instr),
            };
            if let Some(var) = named {
                escapes[var as usize] = true;
            }
        }
        Some(Dataflow { bytecode, escapes })
    }

    /// Whether what a scope adds to its frame is dead at `pc`.
    pub(super) fn is_dead(&self, entered: Entered, pc: Pc) -> bool {
        let is_private = match entered {
            Entered::Variable(var) => !self.escapes[var as usize],
            Entered::Held(_) => true,
            _ => false,
        };
        is_private && self.bytecode.slots_of(entered).all(|slot| !self.may_be_read(slot, pc))
    }

    /// Whether the instruction is a call after which its branch does nothing but end.
    pub(super) fn is_tail_call(&self, pc: Pc) -> bool {
        let [Instr::Call { .. }, rest @ ..] = &self.bytecode.code[pc as usize..] else {
            return false;
        };
        let only_tidies = |instr: &&Instr| {
            matches!(instr, Instr::Resume { .. } | Instr::End {} | Instr::Keep { .. })
                || instr.role() == Some(Role::Deallocation)
        };
        rest.iter().find(|instr| !only_tidies(instr)) == Some(&Instr::ParEnd {})
    }

    fn may_be_read(&self, slot: Slot, start: Pc) -> bool {
        let mut seen = FxHashSet::default();
        let mut unvisited = vec![start];
        while let Some(pc) = unvisited.pop() {
            let Some(&instr) = self.bytecode.code.get(pc as usize) else { continue };
            if !seen.insert(pc) {
                continue;
            } else if seen.len() > MOST_EFFORT || self.reads(instr, slot) {
                return true;
            }
            let mut is_assigned = false;
            instr.outputs(|output| is_assigned |= output == slot);
            if !is_assigned {
                self.add_successors(instr, pc, &mut unvisited);
            }
        }
        false
    }

    fn reads(&self, instr: Instr, slot: Slot) -> bool {
        let mut is_read = self.implicit_inputs(instr).contains(&slot);
        let mut ignored = ignored_index(instr, self.bytecode);
        instr.inputs(|input| {
            is_read |= ignored.take_if(|it| *it == input).is_none() && input == slot
        });
        let shows = |piece: &Piece| match piece {
            Piece::Number(value)
            | Piece::Word(value)
            | Piece::Typed(value)
            | Piece::Plain(value)
            | Piece::Side(_, value) => *value == Value::Slot(slot),
            Piece::Text(_) => false,
            Piece::Context(_) => true,
        };
        is_read || text_of(instr, self.bytecode).iter().any(shows)
    }

    /// The slots that an instruction may read though none of its operands is such a slot.
    fn implicit_inputs(&self, instr: Instr) -> Range<Slot> {
        match instr {
            Instr::Call { offset: first, .. }
            | Instr::Make { values: first, .. }
            | Instr::AllocGrid { lengths: first, .. } => first..Slot::MAX,
            Instr::Fork { par } => {
                self.bytecode.pars[par as usize].each.map_or(0..0, |bounds| bounds..bounds + 2)
            }
            // The caller finds the result there.
            Instr::Return { function: true } => 0..1,
            // The slots of a predefined routine's `ref` are held, and are in no variable's scope.
            _ => used_variable(instr)
                .filter(|var| self.bytecode.variables[*var as usize].by_reference)
                .map_or(0..0, |var| self.bytecode.slots_of(Entered::Variable(var))),
        }
    }

    /// The positions at which the same frame can go on. A block that retries is undone, and so has
    /// read nothing behind that point.
    fn add_successors(&self, mut instr: Instr, pc: Pc, successors: &mut Vec<Pc>) {
        match instr {
            Instr::Jump { to, .. } | Instr::Again { to, .. } => successors.push(to),
            Instr::Fork { par } => successors.push(self.bytecode.pars[par as usize].merge),
            Instr::Return { .. } | Instr::ParEnd {} | Instr::Fail { .. } | Instr::Retry {} => {}
            // The position that a label names is where control comes from.
            _ if instr.role() == Some(Role::Label) => successors.push(pc + 1),
            _ => {
                successors.push(pc + 1);
                instr.visit(|operand| {
                    if let Operand::Position(to) = operand {
                        successors.push(*to);
                    }
                });
            }
        }
    }
}

/// The variable that an instruction names by its row, other than to make or to end it.
fn used_variable(mut instr: Instr) -> Option<u32> {
    let mut named = None;
    instr.visit(|operand| {
        if let Operand::Variable(var) = operand {
            named = Some(*var);
        }
    });
    named.filter(|_| !matches!(instr.role(), Some(Role::Allocation | Role::Deallocation)))
}

/// The operand for an index, in an access to a scalar.
pub(super) fn ignored_index(instr: Instr, bytecode: &Bytecode) -> Option<Slot> {
    let Address::Variable { var, index, .. } = instr.access()?.address else { return None };
    (!bytecode.variables[var as usize].is_indexed()).then_some(index)
}

/// What an instruction prints, or fails with.
pub(super) fn text_of(mut instr: Instr, bytecode: &Bytecode) -> &[Piece] {
    let mut pieces: &[Piece] = &[];
    instr.visit(|operand| {
        if let Operand::Text(text) = operand {
            pieces = &bytecode.texts[*text as usize];
        }
    });
    pieces
}
