//! Which variables take the most values, judged by a sample of the states.

use ebbvm_machine::{Execution, Holder};
use rustc_hash::{FxHashMap, FxHashSet};

/// Values are counted up to so many for each holder, and for all together.
pub const MOST_VALUES: usize = 1000;
const MOST_IN_ALL: usize = 1 << 16;

/// The gap between two samples is at least this part of the transitions so far.
const SAMPLES_PER_AGE: u64 = 512;

#[derive(Default)]
pub(crate) struct Census {
    values: FxHashMap<Holder, FxHashSet<u64>>,
    total: usize,
}

impl Census {
    /// Looks at a state of a worker that has taken `age` transitions. Gives the age for its next look.
    pub(crate) fn take(&mut self, execution: &Execution, age: u64) -> u64 {
        let effort = execution.for_each_value(|holder, value| {
            let values = self.values.entry(holder).or_default();
            if values.len() < MOST_VALUES && self.total < MOST_IN_ALL {
                self.total += usize::from(values.insert(value));
            }
        });
        age + (effort as u64).max(age / SAMPLES_PER_AGE)
    }

    /// Each holder with more than one value, and how many were seen, most first.
    pub(crate) fn ranking(&self) -> Vec<(Holder, usize)> {
        let counts = self.values.iter().map(|(holder, values)| (*holder, values.len()));
        let mut ranking: Vec<_> = counts.filter(|(_, count)| *count > 1).collect();
        ranking.sort_unstable_by_key(|&(holder, count)| (std::cmp::Reverse(count), holder));
        ranking
    }
}
