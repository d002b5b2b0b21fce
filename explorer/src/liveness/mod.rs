//! Livelock and starvation, as weakly fair end components of the state graph.
//!
//! An *action* is one process's transitions in one state: one, or one for each way of a choice. An
//! *end component* is a strongly connected set of nodes and actions in which every way of each action
//! stays inside. A scheduler can keep a run there for ever, whatever `choose` gives. It is *fair* if
//! each process moves in it, or is not enabled in some node. A component that contains a fair one is
//! fair, so only the maximal ones have to be looked at.
//!
//! # Why the reduction keeps every hang
//!
//! An edge is a transition and the [chain](crate::chain) of independent ones behind it. Each is a real
//! path, so the graph has no fair run that the program lacks. Now take a fair run of the program. An
//! enabled member of a [stubborn set](crate::reduction) stays enabled until some member moves, so in a fair
//! run one does, and that transition can be moved to the front. Doing so again and again gives a run of
//! the graph.
//!
//! - If every cycle has a state in which all processes are tried, that run has all the transitions of the
//!   first. So each process does the same in both, and makes progress as often. If not, it has all
//!   those of each process that is tried again and again, which is what [`suspicion`] looks for.
//! - A process that stops moving for good is disabled again and again in the first run. A transition that
//!   is moved ahead never passes another write to what that process waits for, unless it is disabled all
//!   the while. So it is disabled again and again in the second run too, if perhaps in the middle of an edge.
//! - Where there are choices, a set has one enabled process. So the scheduler never has to decide earlier
//!   than it would have, with less knowledge of how choices come out.
//! - Whether a hang is certain is a question of what can be reached, which the reduction keeps.

mod components;
mod conduct;
mod graph;
mod hangs;
mod labels;
mod lasso;
mod log;
mod suspicion;
mod walk;

pub(crate) use graph::Graph;
pub(crate) use hangs::find_hangs;
pub(crate) use labels::{FIRST_NODE, Node, UNKNOWN};
pub(crate) use log::{EdgeLog, sink_of};
pub(crate) use suspicion::may_hang;
