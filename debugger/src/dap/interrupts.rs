//! The flags by which other threads end what the session is doing.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// A long move stops this often, to send its output and to answer requests.
const SLICE: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Interrupts {
    /// This is set while a request to end a move has been read, but not yet handled. Work that cannot be
    /// taken up again, such as a search, looks only at this one.
    pub pause: AtomicBool,
    /// This is set then too, and also at the end of a slice. The session's timeline looks at it.
    pub travel: AtomicBool,
    pending_pauses: AtomicUsize,
}

impl Interrupts {
    pub(super) fn add_pause(&self) {
        self.pending_pauses.fetch_add(1, SeqCst);
        self.pause.store(true, SeqCst);
        self.travel.store(true, SeqCst);
    }

    pub(super) fn remove_pause(&self) {
        self.pending_pauses.fetch_sub(1, SeqCst);
        self.reset(&self.pause);
        self.reset(&self.travel);
    }

    /// The flag is cleared first, so that a pause that comes in meanwhile is not lost.
    fn reset(&self, flag: &AtomicBool) {
        flag.store(false, SeqCst);
        if self.pending_pauses.load(SeqCst) > 0 {
            flag.store(true, SeqCst);
        }
    }

    /// Does a job, whose travels are interrupted once a slice is over.
    pub(super) fn for_one_slice<T>(&self, job: impl FnOnce() -> T) -> T {
        let (running, has_ended) = mpsc::channel::<()>();
        let timer = move || {
            if has_ended.recv_timeout(SLICE) == Err(RecvTimeoutError::Timeout) {
                self.travel.store(true, SeqCst);
            }
        };
        let result = thread::scope(|scope| {
            let _running = running;
            // If the system refuses the thread, only a pause ends the slice.
            let _ = thread::Builder::new().spawn_scoped(scope, timer);
            job()
        });
        self.reset(&self.travel);
        result
    }
}
