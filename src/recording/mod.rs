//! Recorded runs: making them, their file format, and running them again in either direction.

mod format;
mod magic;
mod manifest;
mod probed;
mod recorded_run;
mod recorder;

pub(crate) use magic::{MAGIC, is_recording};
pub use probed::Probed;
pub use recorded_run::Recording;
pub(crate) use recorded_run::scratch;
pub(crate) use recorder::Recorder;
