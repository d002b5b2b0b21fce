//! Showing how a job gets on, even while that job is stuck.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

const INTERVAL: Duration = Duration::from_millis(100);

/// Does a job, while another thread calls `tick` now and then. If the system refuses that thread, there are no ticks.
pub fn with_ticker<T>(mut tick: impl FnMut() + Send, job: impl FnOnce() -> T) -> T {
    let (running, has_ended) = mpsc::channel::<()>();
    let ticker = move || {
        while has_ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            tick();
        }
    };
    thread::scope(|scope| {
        let _running = running;
        let _ = thread::Builder::new().spawn_scoped(scope, ticker);
        job()
    })
}
