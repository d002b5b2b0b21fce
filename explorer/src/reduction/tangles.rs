//! Remembering where nothing can be left out.
//!
//! If each process stands at a plain access with no guard, the stubborn sets follow from their places alone.
//! Many states have the same places, and in most of those that the search branches on, all processes are rivals.
//! Such places are a *tangle*.

use ebbvm_machine::Execution;

/// So many are remembered. A new one replaces whichever has its position.
const TANGLES: usize = 1 << 12;

#[derive(Default)]
pub(super) struct Tangles {
    /// The sum of the places of each. It is empty until it is first used.
    sums: Vec<u64>,
}

#[inline]
fn sum_of_places(execution: &Execution) -> u64 {
    let places = execution.waiting().iter().map(|process| execution.place(*process).hash());
    // An entry that has not been used is 0.
    places.fold(0, u64::wrapping_add) | 1 << 63
}

impl Tangles {
    #[inline]
    pub(super) fn contains(&self, execution: &Execution) -> bool {
        let sum = sum_of_places(execution);
        self.sums.get(sum as usize % TANGLES) == Some(&sum)
    }

    pub(super) fn insert(&mut self, execution: &Execution) {
        let sum = sum_of_places(execution);
        self.sums.resize(TANGLES, 0);
        self.sums[sum as usize % TANGLES] = sum;
    }
}
