//! The threads that have no work, and how they are parked and woken.
//!
//! A thread with work to give away *claims* an idle thread: it takes one off `unclaimed` and adds
//! one to `wakeups`. Any idle thread may then take that wakeup. The lock is needed only when a
//! thread really sleeps, so handing work to a thread that still spins costs no system call.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize, fence};

use parking_lot::{Condvar, Mutex};

#[derive(Default)]
pub(super) struct IdleThreads {
    /// The idle threads for which no wakeup has been issued.
    unclaimed: AtomicUsize,
    /// The wakeups that have been issued and not yet taken.
    wakeups: AtomicUsize,
    /// The threads that are still spinning. Each looks for a wakeup after it has left this count,
    /// so it needs no notification.
    spinning: AtomicUsize,
    run_is_over: AtomicBool,
    lock: Mutex<()>,
    condvar: Condvar,
}

impl IdleThreads {
    /// Wakes one idle thread, and says whether there was one.
    pub(super) fn wake_one(&self) -> bool {
        if !try_decrement(&self.unclaimed) {
            return false;
        }
        let wakeups = self.wakeups.fetch_add(1, SeqCst) + 1;
        if wakeups > self.spinning.load(SeqCst) {
            // Taking the lock waits out a thread that has found no wakeup but is not yet asleep.
            drop(self.lock.lock());
            self.condvar.notify_one();
        }
        true
    }

    /// Whether a thread has been woken and has yet to notice.
    pub(super) fn has_pending_wakeup(&self) -> bool {
        self.wakeups.load(SeqCst) > 0
    }

    /// Waits until there may be work and returns true, or until the run is over and returns false.
    pub(super) fn park(&self, has_work: impl Fn() -> bool) -> bool {
        self.unclaimed.fetch_add(1, SeqCst);
        fence(SeqCst);
        // Work that was offered just before this thread counted as idle came with no wakeup.
        if has_work() && try_decrement(&self.unclaimed) {
            return true;
        }
        self.spinning.fetch_add(1, SeqCst);
        spin_until(|| self.has_pending_wakeup() || self.run_is_over.load(SeqCst));
        self.spinning.fetch_sub(1, SeqCst);
        let take_wakeup = || try_decrement(&self.wakeups) || self.run_is_over.load(SeqCst);
        if !take_wakeup() {
            self.condvar.wait_while(&mut self.lock.lock(), |()| !take_wakeup());
        }
        !self.run_is_over.load(SeqCst)
    }

    /// Ends the run for every thread that is parked now or parks later.
    pub(super) fn shut_down(&self) {
        self.run_is_over.store(true, SeqCst);
        drop(self.lock.lock());
        self.condvar.notify_all();
    }
}

/// Lets the other threads go if this one panics, so that a bug does not become a hang.
pub(super) struct ShutDownOnDrop<'a>(pub(super) &'a IdleThreads);

impl Drop for ShutDownOnDrop<'_> {
    fn drop(&mut self) {
        self.0.shut_down();
    }
}

/// Subtracts one from a count unless it is 0, and says whether it did.
fn try_decrement(count: &AtomicUsize) -> bool {
    count.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1)).is_ok()
}

/// Busy-waits for some microseconds, which is less than parking and waking would take. Returns
/// whether the condition came true in that time.
pub(super) fn spin_until(mut condition: impl FnMut() -> bool) -> bool {
    const ROUNDS: u32 = 24;
    const MAX_DOUBLINGS: u32 = 5;
    for round in 0..ROUNDS {
        for _ in 0..1 << round.min(MAX_DOUBLINGS) {
            std::hint::spin_loop();
        }
        if condition() {
            return true;
        }
    }
    false
}
