//! The `while` loops that a process is in.

use super::outcome::Whereabouts;
use super::state::Process;
use crate::bytecode::{Bytecode, Entered, Instr, SourceLocation};
use crate::memory::ProcessNumber;

/// A report says of no more processes than this where they are.
const MOST_WHEREABOUTS: usize = 20;

/// A pass of a `while` loop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pass {
    /// The process that runs the loop.
    pub process: ProcessNumber,
    pub is_daemon: bool,
    /// Counted from 1.
    pub number: u64,
    scope: u32,
}

impl Pass {
    /// Where the loop starts.
    pub fn location(&self, bytecode: &Bytecode) -> SourceLocation {
        let is_head = |pc: &u32| {
            matches!(bytecode.code[*pc as usize], Instr::Loop { .. })
                && bytecode.site(pc + 1).scope == self.scope
        };
        (0..bytecode.end()).find(is_head).map(|pc| bytecode.site(pc).location).unwrap_or_default()
    }

    /// The loop that a process has gone round, given its passes at two moments with the same state.
    /// The loops inside that one may have been entered anew, and those outside have stood still.
    pub fn repeating<'p>(before: &'p [Pass], after: &[Pass]) -> Option<&'p Pass> {
        before.iter().zip(after).find(|(before, after)| before != after).map(|(before, _)| before)
    }
}

impl Process {
    /// The passes that it is in, outermost first. Those of its ancestors are not among them.
    pub(crate) fn passes(&self, bytecode: &Bytecode) -> Vec<Pass> {
        let process = self.number();
        let mut passes = Vec::new();
        for (pc, base) in self.positions() {
            let parent = |scope: &u32| bytecode.scopes[*scope as usize].parent;
            for scope in std::iter::successors(Some(bytecode.site(pc).scope), parent) {
                if let Entered::Loop { pass, .. } = bytecode.scopes[scope as usize].entered {
                    let number = self.memory.get(base, pass) as u64;
                    passes.push(Pass {
                        process: process.clone(),
                        is_daemon: self.is_daemon,
                        number,
                        scope,
                    });
                }
            }
        }
        passes.reverse();
        passes
    }
}

/// Where the first few of some processes are.
pub(crate) fn whereabouts<'p>(
    processes: impl Iterator<Item = &'p Process>,
    bytecode: &Bytecode,
) -> Vec<Whereabouts> {
    let mut processes: Vec<&Process> = processes.collect();
    processes.sort_by_key(|process| process.id.rank());
    processes.truncate(MOST_WHEREABOUTS);
    let describe = |process: &Process| {
        let longest = process.passes(bytecode).into_iter().max_by_key(|pass| pass.number);
        Whereabouts {
            process: process.number(),
            line: process.line(bytecode),
            longest_loop: longest.map(|pass| (pass.location(bytecode).line, pass.number)),
        }
    };
    let mut all: Vec<Whereabouts> = processes.into_iter().map(describe).collect();
    all.sort_by(|a, b| a.process.cmp(&b.process));
    all
}
