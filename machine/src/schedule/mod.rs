//! Whole runs, and the drivers that decide which process runs where and when: free threads, or
//! one thread and a scheduler. What running means is the same for both, and is in `advance`.

mod advance;
mod chaos;
mod idle;
mod run;
mod serial;
mod threads;
mod wait_queues;
mod watchers;

pub(crate) use advance::SLICE;
pub(crate) use run::conclude;
pub use run::{Manner, Recorded};
pub(crate) use serial::{Newest, Seeded, drive as drive_serially};
