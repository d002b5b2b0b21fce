//! Noticing that a series of states has come back to one of them, in constant memory.
//!
//! This is Brent's method: each state is compared with one that is saved ever more rarely. The
//! fingerprint of a heap takes a walk over it, so that is asked for only when the rest of the state
//! has come back, and the less often the larger the heap is.

use ebbvm_machine::Execution;

/// So many words of a heap can be walked in about the time of one transition.
const WORDS_PER_TRANSITION: usize = 16;

#[derive(Clone, Copy)]
struct Saved {
    fingerprint: u128,
    references: u64,
    position: u64,
}

#[derive(Default)]
pub(crate) struct CycleFinder {
    saved_outline: u128,
    /// With a heap, it is worked out only once that outline has been seen again.
    saved: Option<Saved>,
    /// The position from which the next fingerprint may be asked for. A state in which the processes hold the very
    /// same objects again is the likeliest to match, so those have the second to themselves.
    next_looks: [u64; 2],
}

impl CycleFinder {
    /// If the state at this `position` of the series has been in it before, a multiple of its period.
    /// Position 0 starts a new series.
    #[inline]
    pub(crate) fn period(&mut self, execution: &Execution, position: u64) -> Option<u64> {
        if position == 0 {
            self.next_looks = [0; 2];
        } else if execution.outline() == self.saved_outline
            && let period @ Some(_) = self.look(execution, position)
        {
            return period;
        }
        if position == 0 || position.is_power_of_two() {
            let fingerprint = execution.outline();
            self.saved_outline = fingerprint;
            self.saved =
                (!execution.has_heap()).then_some(Saved { fingerprint, references: 0, position });
        }
        None
    }

    fn look(&mut self, execution: &Execution, position: u64) -> Option<u64> {
        let references = execution.held_references();
        let holds_the_same = self.saved.is_some_and(|saved| saved.references == references);
        let next_look = &mut self.next_looks[usize::from(holds_the_same)];
        if position < *next_look {
            return None;
        }
        let fingerprint = execution.fingerprint();
        *next_look = position + (execution.fingerprint_effort() / WORDS_PER_TRANSITION) as u64;
        let saved = self.saved.get_or_insert(Saved { fingerprint, references, position });
        (saved.fingerprint == fingerprint && saved.position < position)
            .then_some(position - saved.position)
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
