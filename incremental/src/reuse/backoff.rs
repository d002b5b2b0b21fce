//! Exponential backoff for tracking. A piece of work whose units are not worth keeping is tracked
//! ever more rarely, so that it runs at nearly full speed.

use ebbvm_machine::incremental::LINE;

use super::granularity::STEPS_WORTH_A_LINE;
use super::unit::Extent;

const MAX_INTERVAL: u32 = 1 << 16;
/// Beyond two sweeps of the heap, a piece of work may keep this many lines in sparse units.
const SPARE_LINES: usize = 1 << 12;

/// How the units of one piece of work have fared in this run.
#[derive(Clone, Copy, Default)]
pub(super) struct Backoff {
    /// The work is tracked once in this many executions. It is 0 while tracking pays.
    interval: u32,
    /// How many of its executions are being tracked now, which is more than one in a recursion.
    nesting: u32,
    /// The lines of its *sparse* units, which have too few steps for the lines that they touch.
    /// Whole executions and passes of a loop are counted apart.
    sparse_whole_lines: usize,
    sparse_pass_lines: usize,
    /// For a loop, the number of passes after which to look at the size of a unit.
    pub(super) passes_per_check: i64,
}

impl Backoff {
    /// Notes that a tracked execution begins, and returns how many of those inside it to skip. A
    /// recursion is tracked at ever fewer levels, since each takes in all those below it, and at
    /// only one if tracking has not paid.
    pub(super) fn enter(&mut self) -> u32 {
        self.nesting += 1;
        if self.interval > 1 {
            return u32::MAX;
        }
        let nested_interval = 1 << (2 * (self.nesting - 1)).min(20);
        nested_interval - 1
    }

    pub(super) fn leave(&mut self) {
        self.nesting -= 1;
    }

    /// Notes that tracking has paid.
    pub(super) fn reset(&mut self) {
        self.interval = 0;
    }

    /// Notes that tracking has not paid.
    pub(super) fn increase(&mut self) {
        self.interval = (2 * self.interval + 1).min(MAX_INTERVAL);
    }

    /// How many executions to leave untracked before the next try.
    pub(super) fn skips(&self) -> u32 {
        self.interval.saturating_sub(1)
    }

    /// Whether a unit may be kept. Sparse units are kept only for about two sweeps of the heap,
    /// since more of them would slow the run down and fill the memory.
    pub(super) fn admit(
        &mut self,
        extent: Extent,
        steps: u64,
        lines: usize,
        heap_words: usize,
    ) -> bool {
        if steps >= STEPS_WORTH_A_LINE * lines as u64 {
            return true;
        }
        let sparse_lines = match extent {
            Extent::Whole => &mut self.sparse_whole_lines,
            Extent::Until(_) | Extent::Rest => &mut self.sparse_pass_lines,
        };
        *sparse_lines += lines;
        *sparse_lines <= 2 * heap_words / LINE + SPARE_LINES
    }
}
