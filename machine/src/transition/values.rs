//! The values in a state, for telling a user what makes a search large.

use super::execution::Execution;
use super::fingerprint::unnumbered;
use crate::memory::WordAddress;
use crate::random::mix;

/// A part of the state that a user can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Holder {
    /// By its row in the table. An array counts as a whole.
    Variable(u32),
    Heap,
    Output,
}

/// Of a long output, only so many bytes at its end are looked at.
const OUTPUT_TAIL: usize = 256;

impl Execution<'_> {
    /// Visits a hash of each holder's value, and gives roughly the words that it has looked at.
    pub fn for_each_value(&self, mut visit: impl FnMut(Holder, u64)) -> usize {
        let mut effort = 0;
        let processes = self.tree.all().map(|index| self.tree.process(index));
        for process in processes.filter(|process| !process.has_ended(self.world.bytecode)) {
            let memory = &process.memory;
            for (pc, base) in process.positions() {
                for &var in &self.liveness.at(pc).variables {
                    let variable = &self.world.bytecode.variables[var as usize];
                    let (first, length) = if variable.array {
                        let array = memory.array(base, variable);
                        (array.address, array.length)
                    } else {
                        (WordAddress::of_slot(base, variable.slot).0, 1)
                    };
                    let words = (first..first + length).map(|at| memory.load(WordAddress(at)));
                    let values = words.map(|word| unnumbered(word, variable.holds_references));
                    visit(Holder::Variable(var), values.fold(0, |hash, it| mix(hash) ^ it as u64));
                    effort += 1 + length as usize;
                }
            }
        }
        if self.has_heap() && !self.is_finished {
            visit(Holder::Heap, self.share_of_heap() as u64);
            effort += self.fingerprint_effort();
        }
        let output = self.output();
        let tail = output.iter().rev().take(OUTPUT_TAIL);
        visit(
            Holder::Output,
            tail.fold(output.len() as u64, |hash, it| mix(hash) ^ u64::from(*it)),
        );
        effort + output.len().min(OUTPUT_TAIL)
    }
}
