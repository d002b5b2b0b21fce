//! Handing jobs to a worker thread, so that a newer version of a program cancels the run of an
//! older one. `ebb watch` and each tab of the page have one mailbox and one worker.
//!
//! The worker runs each job with the mailbox's cancel flag as its interrupt. Senders set that flag
//! and the worker clears it only with the queue locked. So a job never cancels itself, and the
//! worker never clears a cancellation that a newer version has asked for.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};

/// What the arrival of a job does to the one under way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    /// The job waits its turn.
    Waits,
    /// The job cancels the one under way, and then waits its turn.
    Cancels,
    /// The job is a new version. It cancels the one under way, and goes before all that wait.
    Supersedes,
}

/// Something that can be posted to a [`Mailbox`].
pub trait Job {
    /// What its arrival does to the job under way.
    fn urgency(&self) -> Urgency;

    /// Whether it makes a job that is still waiting pointless, which is then dropped.
    fn replaces(&self, waiting: &Self) -> bool;
}

/// The jobs that wait for one worker.
pub struct Mailbox<J> {
    queue: Mutex<Queue<J>>,
    queue_changed: Condvar,
    cancel: AtomicBool,
}

struct Queue<J> {
    jobs: VecDeque<J>,
    is_closed: bool,
}

impl<J> Default for Mailbox<J> {
    fn default() -> Self {
        Mailbox {
            queue: Mutex::new(Queue { jobs: VecDeque::new(), is_closed: false }),
            queue_changed: Condvar::new(),
            cancel: AtomicBool::new(false),
        }
    }
}

impl<J: Job> Mailbox<J> {
    /// Hands a job to the worker.
    pub fn post(&self, job: J) {
        let mut queue = self.queue.lock();
        queue.jobs.retain(|waiting| !job.replaces(waiting));
        if job.urgency() != Urgency::Waits {
            self.cancel.store(true, Relaxed);
        }
        match job.urgency() {
            Urgency::Supersedes => queue.jobs.push_front(job),
            Urgency::Waits | Urgency::Cancels => queue.jobs.push_back(job),
        }
        self.queue_changed.notify_one();
    }

    /// Cancels the job under way, and ends the worker.
    pub fn close(&self) {
        let mut queue = self.queue.lock();
        queue.is_closed = true;
        self.cancel.store(true, Relaxed);
        self.queue_changed.notify_one();
    }

    /// Waits for the next job. There is none once the mailbox is closed.
    pub fn next_job(&self) -> Option<J> {
        let mut queue = self.queue.lock();
        self.queue_changed
            .wait_while(&mut queue, |queue| queue.jobs.is_empty() && !queue.is_closed);
        if queue.is_closed {
            return None;
        }
        self.cancel.store(false, Relaxed);
        queue.jobs.pop_front()
    }

    /// The flag that is set when the job under way is to end. The worker may set it too, as when
    /// a job has used up its time.
    pub fn cancel_flag(&self) -> &AtomicBool {
        &self.cancel
    }

    /// Whether work on the present version is still wanted, which it is until a newer one comes or
    /// the mailbox closes. If so, the cancel flag is cleared for that work.
    pub fn resume(&self) -> bool {
        let queue = self.queue.lock();
        let next_urgency = queue.jobs.front().map(Job::urgency);
        let is_outdated = queue.is_closed || next_urgency == Some(Urgency::Supersedes);
        self.cancel.store(is_outdated, Relaxed);
        !is_outdated
    }
}
