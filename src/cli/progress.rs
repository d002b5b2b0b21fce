//! A line that says how far a search has got. It is drawn on standard error, and only if that is a terminal.

use std::time::{Duration, Instant};

use ebbvm::Standing;
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use parking_lot::Mutex;

/// The line changes no more often than this. So a search that ends sooner shows none.
const INTERVAL: Duration = Duration::from_millis(300);

pub(crate) struct Progress {
    bar: ProgressBar,
    /// When the line was last drawn, and what had been covered then.
    last: Mutex<(Instant, u64)>,
}

impl Progress {
    pub(crate) fn new() -> Progress {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
        let bar = ProgressBar::new_spinner().with_style(style.expect("the template is good"));
        Progress { bar, last: Mutex::new((Instant::now(), 0)) }
    }

    /// `unit` is what the search counts.
    pub(crate) fn show(&self, standing: Standing, unit: &str) {
        let Some(mut last) = self.last.try_lock() else { return };
        let (then, covered_then) = *last;
        let elapsed = then.elapsed();
        if elapsed < INTERVAL {
            return;
        }
        *last = (Instant::now(), standing.covered);
        let Standing { covered, failures, memory, .. } = standing;
        // The count starts anew with each round.
        let gain = covered.checked_sub(covered_then).unwrap_or(covered);
        let rate = HumanCount((gain as f64 / elapsed.as_secs_f64()) as u64);
        let plural = if failures == 1 { "" } else { "s" };
        self.bar.set_message(format!(
            "{} {unit}s, {rate} a second, {}, {failures} failure{plural}",
            HumanCount(covered),
            HumanBytes(memory),
        ));
        self.bar.tick();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
