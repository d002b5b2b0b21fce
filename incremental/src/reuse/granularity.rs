//! The cost model, which says what units are worth keeping. Costs are in steps, and the numbers
//! come from the benchmark's section `rerun`.

/// The granularity of a long run. Tracking and keeping a unit takes about a tenth as long as this
/// many steps.
const COARSEST: u64 = 1 << 11;
/// The granularity is the steps so far divided by this, until it reaches the coarsest.
const GROWTH_DIVISOR: u64 = 256;

/// What reusing a unit costs in any case, and for each line of the heap that it touched.
const COST_OF_UNIT: u64 = 48;
const COST_OF_LINE: u64 = 4;
/// Copying this many bytes of a unit's effects costs a step.
const BYTES_PER_STEP: usize = 32;

/// Keeping a line takes a fraction of the time of this many steps.
pub(super) const STEPS_WORTH_A_LINE: u64 = 128;

/// A size that some passes of a loop must have, both in all and for each line that they touch.
struct Threshold {
    steps: u64,
    steps_per_line: u64,
}

/// Passes make a unit once they meet either threshold. A loop that touches new lines all along
/// never meets the first.
const PASS_THRESHOLDS: [Threshold; 2] = [
    Threshold { steps: 1 << 15, steps_per_line: 512 },
    Threshold { steps: 1 << 21, steps_per_line: STEPS_WORTH_A_LINE },
];

/// The steps of the smallest unit to keep. Early in a run that is 1, so that a small program is
/// reused in detail too, and it grows as the run goes on.
#[derive(Clone, Copy)]
pub(super) struct Granularity(u64);

impl Granularity {
    pub(super) fn after(steps: u64) -> Granularity {
        Granularity((steps / GROWTH_DIVISOR).clamp(1, COARSEST))
    }

    /// Scales down a number of steps that is meant for the coarsest granularity.
    fn scale(self, steps: u64) -> u64 {
        steps * self.0 / COARSEST
    }

    pub(super) fn is_large_enough(self, steps: u64) -> bool {
        steps >= self.0
    }

    pub(super) fn passes_make_a_unit(self, steps: u64, lines: usize) -> bool {
        PASS_THRESHOLDS.iter().any(|threshold| {
            steps >= self.scale(threshold.steps.max(threshold.steps_per_line * lines as u64))
        })
    }

    pub(super) fn reuse_cost(self, lines: usize, regions: usize, effect_bytes: usize) -> u64 {
        let copying = (effect_bytes / BYTES_PER_STEP) as u64;
        self.scale(COST_OF_UNIT + COST_OF_LINE * lines as u64 + regions as u64 + copying)
    }
}

/// Whether reusing a unit saves at least a third of what the alternative costs.
pub(super) fn saves_enough(cost: u64, alternative: u64) -> bool {
    3 * cost <= 2 * alternative
}
