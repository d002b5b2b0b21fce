//! The machine's part in differential execution: a seeded, recorded run that pauses at marks.
//!
//! At a pause, a [`PauseHandler`] can have a stretch of the run tracked. It can also skip a
//! stretch, by giving the effects and the history that the stretch had in an earlier run.

mod paused;
mod root_turns;
mod rope;
mod run;
mod tracker;

pub use paused::{Counters, Effects, Paused, ScalarAddress, Steps};
pub use run::PauseHandler;
pub use tracker::{AwaitedEnd, LINE, Mark};

pub use crate::memory::{AddressSpace, Pools};
