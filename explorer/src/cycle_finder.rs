//! Noticing that a chain of transitions has come back to a state, in constant memory.
//!
//! This is Brent's method: each state is compared with one that is saved ever more rarely. The
//! fingerprint of a heap takes a walk over it, so that is asked for only when the rest of the state
//! has come back, and the less often the larger the heap is.

use ebbvm_machine::Execution;

/// So many words of a heap can be walked in about the time of one transition.
const WORDS_PER_TRANSITION: usize = 16;

pub(crate) struct CycleFinder {
    saved_outline: u128,
    /// It is worked out only once that outline has been seen again.
    saved_state: Option<u128>,
    /// The length of the chain from which the next fingerprint may be asked for.
    next_look: u64,
    next_saving: u64,
}

impl CycleFinder {
    pub(crate) fn new(execution: &Execution) -> CycleFinder {
        let mut finder =
            CycleFinder { saved_outline: 0, saved_state: None, next_look: 0, next_saving: 1 };
        finder.save(execution);
        finder
    }

    fn save(&mut self, execution: &Execution) {
        self.saved_outline = execution.outline();
        self.saved_state = (!execution.has_heap()).then_some(self.saved_outline);
    }

    /// Whether the state after `length` transitions of the chain is one that the chain has had.
    #[inline]
    pub(crate) fn has_come_round(&mut self, execution: &Execution, length: u64) -> bool {
        if execution.outline() == self.saved_outline && length >= self.next_look {
            let state = execution.fingerprint();
            if self.saved_state == Some(state) {
                return true;
            }
            self.saved_state.get_or_insert(state);
            self.next_look =
                length + (execution.fingerprint_effort() / WORDS_PER_TRANSITION) as u64;
        }
        if length == self.next_saving {
            self.next_saving *= 2;
            self.save(execution);
        }
        false
    }
}
