//! Chains: the independent transitions that the search takes at once, without branching.
//!
//! A chain goes in sweeps. Each sweep takes one transition of every process that is independent at
//! its start, in the order of their ids. So a chain depends only on the state that it starts from,
//! and can be taken again to spell out an edge of the state graph.

use ebbvm_machine::{Execution, ProcessIndex};

use crate::cycle_finder::CycleFinder;

pub(crate) enum Link {
    Take(ProcessIndex),
    /// No process is independent.
    End,
    /// The state has come back. The others must get their choice, or would be shut out for ever.
    Cycle,
    /// The chain is as long as it may be.
    Cut,
}

#[derive(Default)]
pub(crate) struct Chain {
    /// The processes that the sweep has yet to move, last first.
    sweep: Vec<ProcessIndex>,
    sweeps: u64,
    length: u64,
    cycle_finder: CycleFinder,
}

impl Chain {
    pub(crate) fn restart(&mut self) {
        self.sweep.clear();
        self.sweeps = 0;
        self.length = 0;
    }

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    /// After a cut, the processes that could have gone on.
    pub(crate) fn independent(&self) -> &[ProcessIndex] {
        &self.sweep
    }

    /// What comes next in a chain of about `bound` transitions at most.
    #[inline]
    pub(crate) fn next(
        &mut self,
        execution: &Execution,
        bound: u64,
        mut is_independent: impl FnMut(ProcessIndex) -> bool,
    ) -> Link {
        while let Some(process) = self.sweep.pop() {
            // The sweep itself may have changed that.
            if is_independent(process) {
                self.length += 1;
                return Link::Take(process);
            }
        }
        self.sweep.extend(execution.waiting().iter().filter(|process| is_independent(**process)));
        if self.sweep.is_empty() {
            return Link::End;
        } else if self.cycle_finder.has_come_round(execution, self.sweeps) {
            return Link::Cycle;
        } else if self.length >= bound {
            return Link::Cut;
        }
        self.sweeps += 1;
        self.length += 1;
        self.sweep.sort_unstable_by_key(|process| std::cmp::Reverse(execution.id(*process)));
        Link::Take(self.sweep.pop().expect("it is not empty"))
    }
}
