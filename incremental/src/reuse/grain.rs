//! Which units are worth keeping. The numbers come from the benchmark's section `rerun`, and
//! costs are in steps.

use ebbvm_machine::incremental::LINE;

/// Tracking and keeping a unit takes about as long as a tenth of so many steps.
const LARGE: u64 = 1 << 11;
/// What reusing a unit costs in any case, and for each line of the heap that it touched.
const COST_OF_UNIT: u64 = 48;
const COST_OF_LINE: u64 = 4;
/// The passes of a loop make a unit once they have so many steps, and so many for each line.
/// A loop that touches new lines all along never gets to the first of the two.
const PASSES: [(u64, u64); 2] = [(1 << 15, 512), (1 << 21, WORTH_A_LINE)];
/// Keeping a line takes a fraction of the time of so many steps.
const WORTH_A_LINE: u64 = 128;
const MOST_SKIPS: u32 = 1 << 16;

/// The size of the smallest unit to keep. Early in a run it is 1, so that a small program is
/// reused in detail too, and it grows as the run goes on.
#[derive(Clone, Copy)]
pub(super) struct Grain(u64);

impl Grain {
    pub(super) fn at(steps: u64) -> Grain {
        Grain((steps / 256).clamp(1, LARGE))
    }

    fn scaled(self, steps: u64) -> u64 {
        steps * self.0 / LARGE
    }

    pub(super) fn is_large(self, steps: u64) -> bool {
        steps >= self.0
    }

    pub(super) fn has_passes_enough(self, steps: u64, lines: usize) -> bool {
        PASSES.iter().any(|(least, each)| steps >= self.scaled((*least).max(each * lines as u64)))
    }

    pub(super) fn cost(self, lines: usize, regions: usize, bytes: usize) -> u64 {
        self.scaled(COST_OF_UNIT + COST_OF_LINE * lines as u64 + (regions + bytes / 32) as u64)
    }
}

/// Whether a unit is enough of a saving over doing something else `instead`.
pub(super) fn saves(cost: u64, instead: u64) -> bool {
    3 * cost <= 2 * instead
}

/// What a call, a loop or a `par` has been like. One that makes small units is looked at ever
/// more rarely.
#[derive(Clone, Copy, Default)]
pub(super) struct Habit {
    skips: u32,
    /// Its units that are under way.
    open: u32,
    /// The lines of its units that had too few steps for them: those of passes, and of the whole.
    unearned: [usize; 2],
    /// For a loop, the passes after which to look at the size of a unit.
    pub(super) passes: i64,
}

/// Those that give a number give the times to skip it.
impl Habit {
    /// A recursion is tracked at ever fewer levels, since each would take in all those below it,
    /// and at only one if that has not paid.
    pub(super) fn begin(&mut self) -> u32 {
        self.open += 1;
        if self.skips > 1 { u32::MAX } else { (1 << (2 * self.open - 2).min(20)) - 1 }
    }

    /// Whether to keep a unit. Code that sweeps the heap with little work is kept for a sweep or
    /// two, or else it would slow the run down and fill the memory.
    pub(super) fn affords(
        &mut self,
        is_whole: bool,
        steps: u64,
        lines: usize,
        heap: usize,
    ) -> bool {
        if steps < WORTH_A_LINE * lines as u64 {
            let unearned = &mut self.unearned[usize::from(is_whole)];
            *unearned += lines;
            return *unearned <= 2 * heap / LINE + (1 << 12);
        }
        true
    }

    pub(super) fn end(&mut self) {
        self.open -= 1;
    }

    pub(super) fn has_paid(&mut self) -> u32 {
        self.skips = 0;
        0
    }

    pub(super) fn has_not_paid(&mut self) -> u32 {
        self.skips = (2 * self.skips + 1).min(MOST_SKIPS);
        self.skips - 1
    }
}
