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
    /// With its position. With a heap, it is worked out only once that outline has been seen again.
    saved_state: Option<(u128, u64)>,
    /// The position from which the next fingerprint may be asked for.
    next_look: u64,
}

impl CycleFinder {
    /// If the state at this `position` of the series has been in it before, a multiple of its period.
    /// Position 0 starts a new series.
    #[inline]
    pub(crate) fn period(&mut self, execution: &Execution, position: u64) -> Option<u64> {
        if position == 0 {
            self.next_look = 0;
        } else if execution.outline() == self.saved_outline && position >= self.next_look {
            let state = execution.fingerprint();
            let (saved, saved_at) = *self.saved_state.get_or_insert((state, position));
            if saved == state && saved_at < position {
                return Some(position - saved_at);
            }
            self.next_look =
                position + (execution.fingerprint_effort() / WORDS_PER_TRANSITION) as u64;
        }
        if position == 0 || position.is_power_of_two() {
            self.saved_outline = execution.outline();
            self.saved_state = (!execution.has_heap()).then_some((self.saved_outline, position));
        }
        None
    }
}

/// Finds the least state of a cycle. Chains that stop there all stop in the same state, wherever they
/// have come in. Otherwise each state of a long cycle could start a chain that goes all the way round.
pub(crate) struct Landing {
    /// It shrinks to the true period once the first state has come back.
    period: u64,
    first: Stop,
    least: Stop,
}

/// The outline and the fingerprint of a state, and its position.
type Stop = (u128, u128, u64);

impl Landing {
    pub(crate) fn new(execution: &Execution, position: u64, period: u64) -> Landing {
        let first = (execution.outline(), execution.fingerprint(), position);
        Landing { period, first, least: first }
    }

    /// Whether to stop at this position. It must be asked about each in turn.
    pub(crate) fn is_reached(&mut self, execution: &Execution, position: u64) -> bool {
        let (first_outline, first_state, start) = self.first;
        let outline = execution.outline();
        let is_in_first_lap = (start + 1..start + self.period).contains(&position);
        if is_in_first_lap && (outline <= self.least.0 || outline == first_outline) {
            let state = execution.fingerprint();
            self.least = self.least.min((outline, state, position));
            if state == first_state {
                self.period = position - start;
            }
        }
        self.period == 1 || position == self.least.2 + self.period
    }
}
