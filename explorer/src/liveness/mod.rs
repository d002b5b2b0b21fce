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
//! An edge is a transition and the [chain](crate::chain) of independent ones behind it.
//!
//! - An independent transition stays enabled until it is taken, so every fair run takes it. Taking it
//!   early changes neither what any process does, nor how often one makes progress.
//! - Fairness asks only about a process that from some point on never moves. What it waits for has a
//!   conflict, so no chain changes that, and it is disabled in a node as often as in the run.
//! - A chain makes no choice, and one that comes round ends in a node in which all processes are tried.
//!   So the scheduler learns nothing early, and nobody is shut out.
//!
//! So the graph has a fair run of each kind that the program has. Each of its edges is a real path,
//! so it has no other.

mod components;
mod graph;
mod hangs;
mod labels;
mod lasso;
mod log;
mod walk;

pub(crate) use graph::Graph;
pub(crate) use hangs::find_hangs;
pub(crate) use labels::{FIRST_NODE, Node, START};
pub(crate) use log::{EdgeLog, sink_of};
