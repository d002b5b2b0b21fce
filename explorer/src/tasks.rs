//! The subtrees of a round that are being searched or wait for a thread.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ebbvm_machine::Path;
use parking_lot::{Condvar, Mutex};

use crate::agenda::Untried;

/// The search of all that follows a path.
pub(crate) struct Task {
    pub(crate) path: Path,
    /// The path goes on with the first transition of these. The whole tree has none.
    pub(crate) last: Option<Untried>,
}

pub(crate) struct Tasks {
    waiting: Mutex<Vec<Task>>,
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
        let whole = Task { path: Path::default(), last: None };
        Tasks { waiting: Mutex::new(vec![whole]), open: 1.into(), changed: Condvar::new() }
    }

    pub(crate) fn open(&self) -> usize {
        self.open.load(Relaxed)
    }

    pub(crate) fn add(&self, task: Task) {
        self.open.fetch_add(1, Relaxed);
        self.waiting.lock().push(task);
        self.changed.notify_one();
    }

    /// Has `explore` search one subtree after another, until the round is over.
    pub(crate) fn serve(&self, mut explore: impl FnMut(&Task)) {
        loop {
            let mut waiting = self.waiting.lock();
            self.changed.wait_while(&mut waiting, |waiting| waiting.is_empty() && self.open() > 0);
            let Some(task) = waiting.pop() else { return };
            drop(waiting);
            let _open = OpenTask(self);
            explore(&task);
        }
    }
}
