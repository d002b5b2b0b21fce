//! The verifier. It establishes the invariant behind the unchecked code in `exec`: in either
//! direction, control stays on instructions of the running frame's unit, and their slots lie
//! inside that frame.

use std::fmt;
use std::ops::Deref;

use super::{Bytecode, Extent, Instr, Operand, Pc, Slot, Target, Value};
use crate::exec::Pools;

/// Bytecode that has passed the verifier.
#[derive(Debug)]
pub struct Verified {
    bytecode: Bytecode,
    /// If its objects keep their addresses from one version of the program to the next.
    pub pools: Option<Pools>,
}

impl Deref for Verified {
    type Target = Bytecode;

    fn deref(&self) -> &Bytecode {
        &self.bytecode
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

impl Bytecode {
    pub fn verify(self) -> Result<Verified, Invalid> {
        let framed = self.sites.len() == self.code.len() + 1
            && self.unit_at(0) == 0
            && self.unit_at(self.end()) == 0
            && self.is_inside(self.end());
        if !framed {
            return Err(Invalid { pc: 0, reason: "the code does not start and end in unit 0" });
        }
        for Extent { entry, exit, size } in
            self.classes.iter().flat_map(|class| class.methods.values())
        {
            if [entry, exit]
                .into_iter()
                .any(|pc| pc >= self.end() || self.unit(pc).frame_size > size)
            {
                return Err(Invalid { pc: entry, reason: "a method's frame is too small" });
            }
        }
        for pc in 0..self.end() {
            self.verify_at(pc).map_err(|reason| Invalid { pc, reason })?;
        }
        Ok(Verified { bytecode: self, pools: None })
    }

    fn verify_at(&self, pc: Pc) -> Result<(), &'static str> {
        let mut instr = self.code[pc as usize];
        let unit = self.unit_at(pc);
        let here = |to: Pc| self.is_inside(to) && self.unit_at(to) == unit;
        let fits = |slot: Slot| slot < self.unit(pc).frame_size;
        let holds = |far: Pc, size: u32| far < self.end() && self.unit(far).frame_size <= size;
        let (mut slots_fit, mut stays) = (fits(0), true);
        instr.visit(|operand| match operand {
            Operand::Temp(slot)
            | Operand::Var(slot)
            | Operand::Value(Value::Slot(slot))
            | Operand::Target(Target::Temp(slot)) => slots_fit &= fits(*slot),
            Operand::Target(Target::Var(_)) => slots_fit = false,
            Operand::Position(to) => stays &= here(*to),
            _ => {}
        });
        stays &= instr.leaves() || here(pc + 1);
        stays &= instr.invert().leaves() || !here(pc + 1) || here(pc);
        if let Instr::Call { entry: far, size, .. } | Instr::Resume { exit: far, size, .. } = instr
        {
            stays &= holds(far, size);
        }
        match instr {
            Instr::Join { ways, count, .. } => {
                let ways = self.ways.get(ways as usize..ways as usize + count as usize);
                stays &= ways.is_some_and(|ways| ways.iter().all(|from| here(*from)));
            }
            Instr::Call { site, .. } | Instr::Invoke { site, .. } => {
                stays &= site == pc && here(pc) && here(pc + 2)
            }
            Instr::Resume { site, .. } | Instr::Reinvoke { site, .. } => {
                stays &= site + 1 == pc && here(site)
            }
            Instr::Fork { par } => {
                let par = &self.pars[par as usize];
                stays &= par.fork == pc && here(pc) && here(par.merge + 1);
                stays &= par.branches.iter().all(|&(start, end)| {
                    self.is_inside(end) && self.unit_at(start + 1) == self.unit_at(end)
                });
            }
            Instr::Merge { par } => {
                let par = &self.pars[par as usize];
                stays &= par.merge == pc && here(par.fork);
            }
            _ => {}
        }
        match (slots_fit, stays) {
            (false, _) => Err("a slot lies outside the frame"),
            (_, false) => Err("control leaves the frame's unit"),
            _ => Ok(()),
        }
    }
}
