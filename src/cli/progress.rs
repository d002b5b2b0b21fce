//! A line that says how far a long job has got. It is drawn on standard error, and only if that is a terminal.

use std::time::{Duration, Instant};

use ebbvm::{Error, Options, Recording, Standing};
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use parking_lot::Mutex;

/// The line changes no more often than this. So a job that ends sooner shows none.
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
        let Standing { covered, failures, memory, .. } = standing;
        let plural = if failures == 1 { "" } else { "s" };
        self.draw(covered, |rate| {
            format!(
                "{} {unit}s, {} a second, {}, {failures} failure{plural}",
                HumanCount(covered),
                HumanCount(rate),
                HumanBytes(memory),
            )
        });
    }

    /// `message` is given the rate at which the count grows.
    pub(crate) fn draw(&self, count: u64, message: impl FnOnce(u64) -> String) {
        let Some(mut last) = self.last.try_lock() else { return };
        let (then, count_then) = *last;
        let elapsed = then.elapsed();
        if elapsed < INTERVAL {
            return;
        }
        *last = (Instant::now(), count);
        // The count of a search starts anew with each round.
        let gain = count.checked_sub(count_then).unwrap_or(count);
        self.bar.set_message(message((gain as f64 / elapsed.as_secs_f64()) as u64));
        self.bar.tick();
    }
}

/// Makes a recording ready to go backward, which may take a replay.
pub(crate) fn prepare(recording: &Recording, options: Options) -> Result<(), Error> {
    let progress = Progress::new();
    let message = |bytes| format!("replaying the run to build its history: {}", HumanBytes(bytes));
    recording.prepare(options, &|bytes| progress.draw(bytes, |_| message(bytes)))
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
