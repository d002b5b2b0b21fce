//! The subtrees of a round that are being searched or wait for a thread.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ebbvm_machine::Transition;
use parking_lot::{Condvar, Mutex};

pub(crate) struct Tasks {
    /// The path to the root of each subtree that waits.
    waiting: Mutex<Vec<Vec<Transition>>>,
    /// The subtrees that wait or are being searched. At 0 the round is over.
    open: AtomicUsize,
    changed: Condvar,
}

/// Counts a task as done even if its thread panics, so that a bug is no hang.
struct OpenTask<'a>(&'a Tasks);

impl Drop for OpenTask<'_> {
    fn drop(&mut self) {
        let _waiting = self.0.waiting.lock();
        if self.0.open.fetch_sub(1, Relaxed) == 1 {
            self.0.changed.notify_all();
        }
    }
}

impl Tasks {
    /// Starts with the whole tree.
    pub(crate) fn new() -> Tasks {
        Tasks { waiting: Mutex::new(vec![Vec::new()]), open: 1.into(), changed: Condvar::new() }
    }

    pub(crate) fn open(&self) -> usize {
        self.open.load(Relaxed)
    }

    pub(crate) fn add(&self, path: Vec<Transition>) {
        self.open.fetch_add(1, Relaxed);
        self.waiting.lock().push(path);
        self.changed.notify_one();
    }

    /// Has `explore` search one subtree after another, until the round is over.
    pub(crate) fn serve(&self, mut explore: impl FnMut(&[Transition])) {
        loop {
            let mut waiting = self.waiting.lock();
            self.changed.wait_while(&mut waiting, |waiting| waiting.is_empty() && self.open() > 0);
            let Some(path) = waiting.pop() else { return };
            drop(waiting);
            let _task = OpenTask(self);
            explore(&path);
        }
    }
}
