//! A debugging session: a timeline, a current process, and the commands that work on them.
//!
//! `state` defines [`Session`], and `commands` is the table that maps a line of input to one of its
//! methods. Those methods are grouped by subject in `stepping`, `inspect`, `breakpoint_commands`,
//! `waiting`, `causes`, `writes`, `aba`, `rollback`, `choose` and `probe`. The other modules know
//! nothing of a session.

mod aba;
mod breakpoint_commands;
mod breakpoints;
mod causes;
mod choose;
mod commands;
mod cycle;
mod display;
mod evaluate;
mod expression;
mod extent;
mod host;
mod inputs;
mod inspect;
mod named_values;
mod probe;
mod refusal;
mod rollback;
mod state;
mod stepping;
mod value_range;
mod waiting;
mod watch_target;
mod writes;

pub(crate) use breakpoint_commands::NewBreakpoint;
pub(crate) use breakpoints::PointKind;
pub use display::{content, element, length, routine, summary};
pub(crate) use display::{messages, process_name, referent, show};
pub use host::{Host, Recorder, Woven};
pub use refusal::Refusal;
pub use state::Session;
pub(crate) use state::StopReason;
pub(crate) use stepping::StepMode;
