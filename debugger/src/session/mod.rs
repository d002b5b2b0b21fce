//! A debugging session: a timeline, a current process, and the commands that work on them.
//!
//! `state` defines [`Session`], and `commands` is the table that maps a line of input to one of its
//! methods. Those methods are grouped by subject in `stepping`, `inspect`, `breakpoint_commands`,
//! `waiting`, `why`, `causes`, `writes`, `aba`, `rollback`, `choose`, `drive`, `caption`, `moment`, `probe` and `transitions`. The
//! other modules know nothing of a session.

mod aba;
mod accesses;
mod breakpoint_commands;
mod breakpoints;
mod caption;
mod causes;
mod choose;
mod commands;
mod cycle;
mod diagnosis;
mod display;
mod drive;
mod evaluate;
mod explanation;
mod expression;
mod extent;
mod facts;
mod help;
mod host;
mod inputs;
mod inspect;
mod moment;
mod named_values;
mod narrator;
mod probe;
mod refusal;
mod rollback;
mod slice;
mod state;
mod stepping;
mod transitions;
mod value_range;
mod waiting;
mod watch_target;
mod why;
mod writes;

pub use accesses::{describe_event, place_name};
pub(crate) use breakpoint_commands::NewBreakpoint;
pub(crate) use breakpoints::PointKind;
pub use caption::Caption;
pub use display::{brief, content, element, length, routine, summary};
pub(crate) use display::{messages, process_name, referent, show};
pub use explanation::{Clue, Explanation, USUAL_WIDTH, wrap};
pub use host::{Host, Recorder, Woven};
pub(crate) use moment::Moment;
pub use refusal::Refusal;
pub(crate) use state::StopReason;
pub use state::{Extender, Extension, Session};
pub(crate) use stepping::StepMode;
pub use transitions::{TransitionStep, is_transition, may_be_transition, role};
