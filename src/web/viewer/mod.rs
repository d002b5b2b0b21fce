//! What the page shows of a run, as JSON. The viewer is a client of the debugger's session.

mod arrangement;
mod calls;
mod chart;
mod heap;
mod layout;
mod moment;
mod nils;
mod processes;
mod run;
mod schedule;
mod spans;
mod visits;
mod waits;

pub(super) use layout::Layout;
pub(super) use run::Viewer;
