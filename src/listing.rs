//! A program's bytecode, for reading.

use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_machine::Direction;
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
    /// Whether it is a `par each`, whose processes all run one branch.
    each: bool,
    /// The numbers of each branch's `par 0` and `par 1`.
    branches: Vec<(u32, u32)>,
}

impl Listing {
    pub(crate) fn new(bytecode: &Bytecode, direction: Direction) -> Listing {
        let is_inverse = direction == Direction::Backward;
        let mut instructions = Vec::new();
        for (number, line) in (1..).zip(bytecode.listing(is_inverse)) {
            instructions.push(Instruction { number, text: line.text, line: line.source_line });
        }
        // Addresses count from 0 and a listing from 1. The inverse listing runs the other way, so
        // there the two ends of a range change places.
        let count = bytecode.code.len() as u32;
        let numbers = |first: u32, last: u32| {
            if is_inverse { (count - last, count - first) } else { (first + 1, last + 1) }
        };
        let mut parallel_blocks = Vec::new();
        for par in &bytecode.pars {
            let (fork, merge) = numbers(par.fork, par.merge);
            parallel_blocks.push(ParallelBlock {
                name: par.name.clone(),
                fork,
                merge,
                each: par.each.is_some(),
                branches: par.branches.iter().map(|&(first, last)| numbers(first, last)).collect(),
            });
        }
        Listing { instructions, parallel_blocks }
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
            let heading = if *each { "each branch" } else { "branches" };
            write!(f, "{name}  fork {fork}, merge {merge}, {heading}")?;
            for (first, last) in branches {
                write!(f, " {first}-{last}")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
