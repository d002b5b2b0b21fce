//! The verifier. It establishes the invariant behind the interpreter's unchecked code: in either
//! direction, control stays on instructions of the running frame's unit, and their slots lie
//! inside that frame.
//!
//! Each operand is checked by its kind, in a match with no catch-all. So an instruction cannot have
//! an operand that the verifier overlooks.

use std::fmt;
use std::ops::Deref;

use super::class::{Extent, MOST_CLASSES};
use super::instr::{Instr, Operand, Target, Value};
use super::position::{Pc, Slot};
use super::program::Bytecode;

/// Bytecode that has passed the verifier.
#[derive(Debug)]
pub struct Verified(Bytecode);

impl Deref for Verified {
    type Target = Bytecode;

    fn deref(&self) -> &Bytecode {
        &self.0
    }
}

/// Why bytecode was refused. It means a bug in the compiler.
#[derive(Debug, PartialEq, Eq)]
pub struct Invalid {
    pub pc: Pc,
    pub reason: &'static str,
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "instruction {}: {}", self.pc + 1, self.reason)
    }
}

type Verdict = Result<(), &'static str>;

const OUTSIDE_FRAME: &str = "a slot lies outside the frame";
const OUTSIDE_UNIT: &str = "control leaves the frame's unit";
const OUTSIDE_TABLE: &str = "an index lies outside its table";
const BAD_CALL: &str = "a call does not fit its routine";

fn require(holds: bool, reason: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(reason) }
}

impl Bytecode {
    pub fn verify(self) -> Result<Verified, Invalid> {
        self.verify_tables().map_err(|reason| Invalid { pc: 0, reason })?;
        for pc in 0..self.end() {
            let check = InstructionCheck { bytecode: &self, pc };
            check.run().map_err(|reason| Invalid { pc, reason })?;
        }
        Ok(Verified(Bytecode { features: self.find_features(), ..self }))
    }

    fn verify_tables(&self) -> Verdict {
        require(self.sites.len() == self.code.len() + 1, "a position has no site")?;
        let has_scope = |scope: u32| (scope as usize) < self.scopes.len();
        let has_unit = |unit: u32| (unit as usize) < self.units.len();
        require(self.sites.iter().all(|site| has_scope(site.scope)), OUTSIDE_TABLE)?;
        require(self.scopes.iter().all(|scope| has_unit(scope.unit)), OUTSIDE_TABLE)?;
        // The interpreter reads a method's object from slot 0.
        require(self.units.iter().all(|unit| unit.frame_size > 0), OUTSIDE_FRAME)?;
        let end = self.end();
        let is_framed = self.unit_at(0) == 0 && self.unit_at(end) == 0 && self.is_inside(end);
        require(is_framed, "the code does not start and end in unit 0")?;
        if let Some(invariants) = self.invariants {
            let starts = self.code.get(invariants.start as usize) == Some(&Instr::ParStart {});
            require(starts && self.is_inside(invariants.start + 1), OUTSIDE_UNIT)?;
        }
        let mut methods = self.classes.iter().flat_map(|class| class.methods.values());
        require(methods.all(|method| self.is_routine(method)), BAD_CALL)
    }

    /// Whether a call can enter the code at either end, in a frame of that size.
    fn is_routine(&self, Extent { entry, exit, size }: Extent) -> bool {
        let starts =
            matches!(self.code.get(entry as usize), Some(Instr::Routine { .. } | Instr::Method {}));
        let ends = matches!(
            self.code.get(exit as usize),
            Some(Instr::Return { .. } | Instr::MethodReturn {})
        );
        starts
            && ends
            && self.is_inside(exit)
            && self.unit_at(entry) == self.unit_at(exit)
            && self.unit(entry).frame_size <= size
    }
}

/// The verification of the instruction at `pc`.
struct InstructionCheck<'a> {
    bytecode: &'a Bytecode,
    pc: Pc,
}

impl InstructionCheck<'_> {
    fn run(&self) -> Verdict {
        let mut instr = self.bytecode.code[self.pc as usize];
        let mut verdict = Ok(());
        instr.visit(|operand| verdict = verdict.and(self.operand(operand)));
        verdict?;
        let can_stand_behind = self.is_in_unit(self.pc + 1);
        require(instr.leaves() || can_stand_behind, OUTSIDE_UNIT)?;
        if can_stand_behind && !instr.invert().leaves() {
            require(self.is_in_unit(self.pc), OUTSIDE_UNIT)?;
        }
        self.transfers(instr)
    }

    /// Whether a process can stand at `pc` in the instruction's frame.
    fn is_in_unit(&self, pc: Pc) -> bool {
        let bytecode = self.bytecode;
        bytecode.is_inside(pc) && bytecode.unit_at(pc) == bytecode.unit_at(self.pc)
    }

    fn slot(&self, slot: Slot) -> Verdict {
        require(slot < self.bytecode.unit(self.pc).frame_size, OUTSIDE_FRAME)
    }

    fn operand(&self, operand: Operand) -> Verdict {
        let bytecode = self.bytecode;
        let row = |index: u32, rows: usize| require((index as usize) < rows, OUTSIDE_TABLE);
        match operand {
            Operand::Temp(slot)
            | Operand::Var(slot)
            | Operand::Value(Value::Slot(slot))
            | Operand::Target(Target::Temp(slot)) => self.slot(*slot),
            Operand::Array(slot) => self.slot(slot.saturating_add(1)),
            Operand::Target(Target::Var(_)) => Err("only fusing may give a variable as a target"),
            Operand::Position(to) => require(self.is_in_unit(*to), OUTSIDE_UNIT),
            Operand::Site(site) => require(self.is_in_unit(*site), OUTSIDE_UNIT),
            // A position in another unit is good only together with the size of the new frame.
            Operand::Far(_) => require(self.called_routine().is_some(), BAD_CALL),
            Operand::Variable(var) => row(*var, bytecode.variables.len()),
            Operand::Text(text) => row(*text, bytecode.texts.len()),
            Operand::Name(name) => row(*name, bytecode.names.len()),
            // Only checked code uses these.
            Operand::Value(Value::Const(_))
            | Operand::Number(_)
            | Operand::Small(_)
            | Operand::Whole(_)
            | Operand::Way(_)
            | Operand::Flag(_) => Ok(()),
        }
    }

    /// The routine that the instruction enters, if it is half of a `Call` and a `Resume` that agree.
    fn called_routine(&self) -> Option<Extent> {
        let code = &self.bytecode.code;
        let is_resume = matches!(code[self.pc as usize], Instr::Resume { .. });
        let call = self.pc.checked_sub(is_resume.into())?;
        let [Instr::Call { entry, offset, size, hops, site }, resume, ..] = code[call as usize..]
        else {
            return None;
        };
        let Instr::Resume { exit, .. } = resume else { return None };
        let routine = Extent { entry, exit, size };
        let agree = site == call && resume == Instr::Resume { exit, offset, size, hops, site };
        (agree && self.bytecode.is_routine(routine)).then_some(routine)
    }

    /// Checks the slots and the transfers of control that go through a table or a frame.
    fn transfers(&self, instr: Instr) -> Verdict {
        let bytecode = self.bytecode;
        let pc = self.pc;
        let par = |par: u32| bytecode.pars.get(par as usize).ok_or(OUTSIDE_TABLE);
        let stays = match instr {
            Instr::Join { ways, count, .. } => {
                let ways = bytecode.ways.get(ways as usize..ways as usize + count as usize);
                ways.ok_or(OUTSIDE_TABLE)?.iter().all(|from| self.is_in_unit(*from))
            }
            // A routine returns to the position behind the two halves of its call.
            Instr::Call { site, .. } | Instr::Invoke { site, .. } => {
                site == pc && self.is_in_unit(pc + 2)
            }
            Instr::Resume { site, .. } | Instr::Reinvoke { site, .. } => site + 1 == pc,
            Instr::Fork { par: row } => {
                let par = par(row)?;
                let is_branch = |&(start, end): &(Pc, Pc)| {
                    start < end
                        && bytecode.is_inside(start + 1)
                        && bytecode.is_inside(end)
                        && bytecode.unit_at(start + 1) == bytecode.unit_at(end)
                };
                par.fork == pc
                    && self.is_in_unit(pc)
                    && self.is_in_unit(par.merge.saturating_add(1))
                    && par.branches.iter().all(is_branch)
            }
            Instr::Make { class, values, .. } => {
                let record = bytecode.classes.get(class as usize).ok_or(OUTSIDE_TABLE)?;
                require(
                    (class as usize) < MOST_CLASSES && !record.fields.is_empty(),
                    OUTSIDE_TABLE,
                )?;
                return self.slot(values.saturating_add(record.fields.len() as u32 - 1));
            }
            Instr::Merge { par: row } => {
                let par = par(row)?;
                par.merge == pc && self.is_in_unit(par.fork)
            }
            _ => true,
        };
        require(stays, OUTSIDE_UNIT)
    }
}
