//! Ranges of steps, which the page draws as bars along the timeline.

use serde::{Serialize, Serializer};

/// A gap of less than one part in so many of the run is not drawn, even when the timeline is zoomed.
pub(super) const RESOLUTION: u64 = 12_000;

/// The part of a run between two steps, counted from its start.
#[derive(Clone, Copy)]
pub(super) struct StepRange {
    pub(super) from: u64,
    pub(super) to: u64,
}

impl Serialize for StepRange {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        [self.from, self.to].serialize(serializer)
    }
}

/// Ranges in ascending order. Close ones are joined, so there are few however long the run is.
#[derive(Default, Serialize)]
pub(super) struct Spans(Vec<StepRange>);

impl Spans {
    /// Adds a range, which must not start before the last one, in a run of `run_length` steps.
    pub(super) fn add(&mut self, range: StepRange, run_length: u64) {
        match self.0.last_mut() {
            Some(last) if range.from <= last.to + run_length / RESOLUTION => {
                last.to = last.to.max(range.to);
            }
            _ => self.0.push(range),
        }
    }
}
