//! How far a search has got.

use ebbvm_explorer::Watcher;

/// What [`Search::watch`](crate::Search::watch) is told.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// The states or the schedules so far. A search that starts anew with more knowledge counts from 0 again.
    pub covered: u64,
    /// The outcomes so far.
    pub outcomes: usize,
    /// Those of them that are failures.
    pub failures: usize,
    /// The bytes that count against the limit on memory.
    pub memory: u64,
}

pub(crate) struct Watchers<'a> {
    pub(crate) counts: &'a (dyn Fn(u64, usize) + Sync),
    pub(crate) standing: &'a (dyn Fn(Standing) + Sync),
}

impl Watcher for Watchers<'_> {
    fn see(&self, standing: ebbvm_explorer::Standing) {
        let ebbvm_explorer::Standing { covered, outcomes, failures, bytes } = standing;
        (self.counts)(covered, outcomes);
        (self.standing)(Standing { covered, outcomes, failures, memory: bytes });
    }
}
