//! Partial-order reduction, by stubborn sets (Valmari) over what the search has learned of the program.
//!
//! In each state the search tries only the transitions of a *stubborn set* of processes: one with an
//! enabled member, such that as long as no member moves, the other processes
//!
//! 1. do nothing that an enabled member's transitions fail to commute with, and
//! 2. enable no member that is blocked.
//!
//! What the others may do is [learned](knowledge) from the transitions seen so far, and summed up in an
//! [atlas](atlas). That is a guess, and a round that outgrows it is followed by another.
//!
//! # Why that hides no outcome
//!
//! Take a run from a state of the search, in which each process keeps to the atlas.
//!
//! - If a member moves in it, the first such transition is enabled now, by 2, and can be moved to the
//!   front, by 1. The rest is a shorter run to the same state, from a successor that the search visits.
//! - If none does, the same run is still there after any member's transition, and each process does the
//!   same in it. The run cannot be one that ends, since that member stays enabled.
//!
//! The second case cannot go on for ever if no state comes back. Where states do, the
//! [guesses](crate::guesses) say what keeps a process from being ignored. So the search finds every end of
//! a run, and everything that one process can come to: each failure, and each access that it stands at.
//!
//! That includes the first access that the atlas lacks, since the run up to it keeps to the atlas. States
//! with one fingerprint have the same places, so it does not matter in which of them the search learns of it. So
//! a round that has not outgrown its atlas had the whole truth.
//!
//! A transition that may stop other processes commutes with nothing, and nor does one whose place in
//! the order a probe or an invariant can see. The ending of daemons needs no care: it cannot happen
//! while a member is enabled.

mod atlas;
mod conflicts;
mod guards;
mod knowledge;
mod modes;
mod stubborn;
mod tangles;

pub(crate) use atlas::Atlas;
pub(crate) use knowledge::{Knowledge, Learner};
pub(crate) use stubborn::{Reducer, Rules};
