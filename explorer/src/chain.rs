//! Chains: the independent transitions that the search takes at once, without branching.
//!
//! A chain goes in sweeps. Each sweep takes one transition of every process that is independent at
//! its start, in the order of their ids. So a chain depends only on the state that it starts from,
//! and can be taken again to spell out an edge of the state graph.
//!
//! An access to an object that no other process can reach is independent too. It takes a walk over the heap
//! to know that, so those get a sweep only where the chain would end, and the heap be walked anyway.

use ebbvm_machine::{Execution, ProcessIndex};

use crate::cycle_finder::{CycleFinder, Landing};
use crate::reduction::Reducer;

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
    /// They stand at objects of their own.
    is_private: bool,
    sweeps: u64,
    length: u64,
    cycle_finder: CycleFinder,
    /// Present once a state has come back.
    landing: Option<Landing>,
}

impl Chain {
    pub(crate) fn restart(&mut self) {
        self.sweep.clear();
        self.sweeps = 0;
        self.length = 0;
        self.landing = None;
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
        reducer: &mut Reducer,
    ) -> Link {
        while let Some(process) = self.sweep.pop() {
            // The sweep itself may have changed that.
            let is_independent = if self.is_private {
                execution.is_enabled(process)
            } else {
                reducer.is_independent(execution, process)
            };
            if is_independent {
                self.length += 1;
                return Link::Take(process);
            }
        }
        if !reducer.is_tangle(execution) {
            let waiting = execution.waiting().iter();
            self.sweep
                .extend(waiting.filter(|process| reducer.is_independent(execution, **process)));
        }
        self.is_private = self.sweep.is_empty() && execution.has_heap();
        if self.is_private {
            reducer.list_private(execution, &mut self.sweep);
        }
        if self.sweep.is_empty() {
            return Link::End;
        } else if self.has_landed(execution) {
            return Link::Cycle;
        } else if self.length >= bound && self.landing.is_none() {
            return Link::Cut;
        }
        self.sweeps += 1;
        self.length += 1;
        self.sweep.sort_unstable_by_key(|process| std::cmp::Reverse(execution.id(*process)));
        Link::Take(self.sweep.pop().expect("it is not empty"))
    }

    #[inline]
    fn has_landed(&mut self, execution: &Execution) -> bool {
        if self.landing.is_none() {
            let period = self.cycle_finder.period(execution, self.sweeps);
            self.landing = period.map(|period| Landing::new(execution, self.sweeps, period));
        }
        self.landing.as_mut().is_some_and(|landing| landing.is_reached(execution, self.sweeps))
    }
}
