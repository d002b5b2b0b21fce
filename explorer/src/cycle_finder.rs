//! Noticing that a series of states has come back to one of them, in constant memory.
//!
//! This is Brent's method: each state is compared with one that is saved ever more rarely. The
//! fingerprint of a heap takes a walk over it, so that is asked for only when the rest of the state
//! has come back, and the less often the larger the heap is.

use ebbvm_machine::Execution;

/// So many words of a heap can be walked in about the time of one transition.
const WORDS_PER_TRANSITION: usize = 16;

#[derive(Default)]
pub(crate) struct CycleFinder {
    saved_outline: u128,
    /// With a heap, it is worked out only once that outline has been seen again.
    saved_state: Option<u128>,
    /// The position from which the next fingerprint may be asked for.
    next_look: u64,
}

impl CycleFinder {
    /// Whether the state at this `position` of the series has been in it before. Position 0 starts
    /// a new series.
    #[inline]
    pub(crate) fn has_come_round(&mut self, execution: &Execution, position: u64) -> bool {
        if position == 0 {
            self.next_look = 0;
        } else if execution.outline() == self.saved_outline && position >= self.next_look {
            let state = execution.fingerprint();
            if self.saved_state == Some(state) {
                return true;
            }
            self.saved_state.get_or_insert(state);
            self.next_look =
                position + (execution.fingerprint_effort() / WORDS_PER_TRANSITION) as u64;
        }
        if position == 0 || position.is_power_of_two() {
            self.saved_outline = execution.outline();
            self.saved_state = (!execution.has_heap()).then_some(self.saved_outline);
        }
        false
    }
}
