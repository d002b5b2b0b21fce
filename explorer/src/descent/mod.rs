//! One thread's depth-first search of one task. It backtracks by running the machine backward, and hands
//! its oldest untried transition to a thread that is idle.

mod branching;
mod state;
mod upkeep;
mod visits;
mod walk;

pub(crate) use state::Descent;
