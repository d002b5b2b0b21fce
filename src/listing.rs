//! A program's bytecode, for reading.

use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_machine::bytecode::Bytecode;
use serde::Serialize;

/// The numbered bytecode and the parallel-block table. It displays and serializes as
/// `ebb compile` prints it. The instructions themselves may change in any release.
#[derive(Clone, Debug, Serialize)]
pub struct Listing {
    instructions: Vec<Instruction>,
    parallel_blocks: Vec<ParallelBlock>,
}

#[derive(Clone, Debug, Serialize)]
struct Instruction {
    number: u32,
    text: String,
    line: u32,
}

#[derive(Clone, Debug, Serialize)]
struct ParallelBlock {
    name: String,
    fork: u32,
    merge: u32,
    each: bool,
    /// The numbers of each branch's `par 0` and `par 1`.
    branches: Vec<(u32, u32)>,
}

impl Listing {
    pub(crate) fn new(bytecode: &Bytecode, inverse: bool) -> Listing {
        let lines = (1..).zip(bytecode.listing(inverse));
        let instructions = lines.map(|(number, line)| Instruction {
            number,
            text: line.text,
            line: line.source_line,
        });
        let count = bytecode.code.len() as u32;
        let numbers = |(start, end): (u32, u32)| {
            if inverse { (count - end, count - start) } else { (start + 1, end + 1) }
        };
        let parallel_blocks = bytecode.pars.iter().map(|par| {
            let (fork, merge) = numbers((par.fork, par.merge));
            let branches = par.branches.iter().copied().map(numbers).collect();
            ParallelBlock {
                name: par.name.clone(),
                fork,
                merge,
                each: par.each.is_some(),
                branches,
            }
        });
        Listing { instructions: instructions.collect(), parallel_blocks: parallel_blocks.collect() }
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for Instruction { number, text, .. } in &self.instructions {
            writeln!(f, "{number}: {}", printable(text))?;
        }
        if !self.parallel_blocks.is_empty() {
            writeln!(f, "\nparallel blocks")?;
        }
        for ParallelBlock { name, fork, merge, each, branches } in &self.parallel_blocks {
            write!(
                f,
                "{name}  fork {fork}, merge {merge}, {}",
                if *each { "each branch" } else { "branches" }
            )?;
            branches.iter().try_for_each(|(start, end)| write!(f, " {start}-{end}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
