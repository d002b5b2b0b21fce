//! Disturbing the timing of free threads, so that the rare orders of their accesses become common.
//!
//! A process runs for a *burst* of shared accesses, and may then be held back. The length of that pause
//! is counted in the bursts of the other processes and not in time, so it has the same effect on one core
//! as on many. Whoever is not held back runs in parallel, as ever. The interpreter knows nothing of this.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::random::Random;

/// No pause is longer, in case the system keeps the other threads from their cores.
const LONGEST_WAIT: Duration = Duration::from_millis(2);

/// Some bugs need tight alternation and others a long head start, so each run picks one of each of these.
const LONGEST_BURSTS: [u64; 6] = [1, 1, 2, 4, 8, 32];
const LONGEST_PAUSES: [u64; 6] = [1, 2, 4, 8, 16, 64];

/// With each so many bursts, pauses get rarer and half of the bursts longer. Thus a long run stays fast.
const SHORT_RUN: u64 = 1 << 9;

/// However long a run is, a pause comes before one of so many bursts.
const RAREST_PAUSE: u64 = 1 << 8;

/// The pattern of one run.
pub(super) struct Chaos {
    random: Random,
    longest_burst: u64,
    longest_pause: u64,
    /// The bursts so far, of all processes.
    bursts: AtomicU64,
    /// It moves on with each burst, and skips ahead when all processes are held back.
    clock: AtomicU64,
    /// For each thread that is held back, the time on that clock until which it is.
    pauses: Mutex<Vec<u64>>,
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
        Chaos {
            random,
            longest_burst,
            longest_pause,
            bursts: 0.into(),
            clock: 0.into(),
            pauses: Mutex::default(),
        }
    }

    /// Perhaps holds this thread back, and gives the accesses of its next burst. `others` gives `None` if some
    /// process has no thread to run on, since that would be held back too.
    pub(super) fn disturb(&self, is_new: bool, others: impl Fn() -> Option<Others>) -> u64 {
        let bursts = self.bursts.fetch_add(1, Relaxed);
        let now = self.clock.fetch_add(1, Relaxed) + 1;
        let mut random = self.random.derive(bursts);
        let age = 1 + bursts / SHORT_RUN;
        if is_new || random.below(age.min(RAREST_PAUSE)) == 0 {
            self.pause_until(now + random.below(self.longest_pause + 1), others);
        }
        let stretch = if random.below(2) == 0 { age } else { 1 };
        1 + random.below(self.longest_burst.saturating_mul(stretch))
    }

    /// Waits for the branches that are starting, and then for the clock.
    fn pause_until(&self, end: u64, others: impl Fn() -> Option<Others>) {
        self.pauses.lock().push(end);
        let start = Instant::now();
        while others().is_some_and(|others| self.must_wait(end, others))
            && start.elapsed() < LONGEST_WAIT
        {
            std::thread::yield_now();
        }
        let mut pauses = self.pauses.lock();
        let own = pauses.iter().position(|other| *other == end);
        pauses.swap_remove(own.expect("it has been added"));
    }

    fn must_wait(&self, end: u64, others: Others) -> bool {
        if others.are_starting {
            return true;
        }
        let pauses = self.pauses.lock();
        if pauses.len() > others.active {
            self.clock.fetch_max(pauses.iter().copied().min().unwrap_or(end), Relaxed);
        }
        self.clock.load(Relaxed) < end
    }
}
