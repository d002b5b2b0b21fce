//! Disturbing the timing of free threads, so that the rare orders of their accesses become common.
//!
//! A process runs for a *burst* of shared accesses, and may then be held back. The length of that pause
//! is counted in the bursts of the other processes and not in time, so it has the same effect on one core
//! as on many. Whoever is not held back runs in parallel, as ever. The interpreter knows nothing of this.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use crate::random::Random;

/// No pause is longer, in case the system keeps the other threads from their cores.
const LONGEST_WAIT: Duration = Duration::from_millis(2);

/// Some bugs need tight alternation and others a long head start, so each run picks one of each of these.
const LONGEST_BURSTS: [u64; 6] = [1, 1, 2, 4, 8, 32];
const LONGEST_PAUSES: [u64; 6] = [1, 2, 4, 8, 16, 64];

/// After so many bursts, and again after each doubling of that, bursts get longer. Thus a long run stays fast.
const SHORT_RUN: u64 = 1 << 12;

/// The pattern of one run.
pub(super) struct Chaos {
    random: Random,
    longest_burst: u64,
    longest_pause: u64,
    /// The bursts so far, of all processes.
    bursts: AtomicU64,
    /// The threads that are held back.
    paused: AtomicUsize,
}

/// How things stand with the other processes.
pub(super) struct Others {
    /// Those that are neither blocked nor suspended.
    pub(super) active: usize,
    /// Some have yet to get the thread that is on its way for them.
    pub(super) are_starting: bool,
}

impl Chaos {
    pub(super) fn new(seed: u64) -> Chaos {
        let mut random = Random::new(seed);
        let mut pick = |choices: [u64; 6]| choices[random.below(6) as usize];
        let longest_burst = pick(LONGEST_BURSTS);
        let longest_pause = pick(LONGEST_PAUSES);
        Chaos { random, longest_burst, longest_pause, bursts: 0.into(), paused: 0.into() }
    }

    /// Perhaps holds this thread back, and gives the accesses of its next burst.
    pub(super) fn disturb(&self, others: impl Fn() -> Others) -> u64 {
        let now = self.bursts.fetch_add(1, Relaxed) + 1;
        let mut random = self.random.derive(now);
        self.pause_until(now + random.below(self.longest_pause + 1), others);
        let is_long = now > SHORT_RUN && random.below(2) == 0;
        let stretch = if is_long { now / SHORT_RUN } else { 1 };
        1 + random.below(self.longest_burst.saturating_mul(stretch * stretch))
    }

    /// Waits for the branches that are starting, and then until there have been so many bursts.
    fn pause_until(&self, bursts: u64, others: impl Fn() -> Others) {
        let must_wait = || {
            let Others { active, are_starting } = others();
            // This thread is one of those that are held back.
            let can_any_move = active >= self.paused.load(Relaxed);
            are_starting || can_any_move && self.bursts.load(Relaxed) < bursts
        };
        self.paused.fetch_add(1, Relaxed);
        let start = Instant::now();
        while must_wait() && start.elapsed() < LONGEST_WAIT {
            std::thread::yield_now();
        }
        self.paused.fetch_sub(1, Relaxed);
    }
}
