//! A reversible runtime for parallel programs.
//!
//! Compile a [`Program`], run it forward on OS threads, and run its [`Recording`] backward:
//!
//! ```
//! use ebbvm::{Options, Program, Value};
//!
//! let program = Program::compile(
//!     "race.par",
//!     "var count = 10; par count = count + 1 || count = count + 1 rap",
//! )?;
//!
//! // Look for a schedule that loses an update, and record it.
//! let lost = Some(&Value::Int(11));
//! let mut runs = (0..100).map(|seed| program.record(Options::new().seed(seed)).unwrap());
//! let (_, recording) = runs.find(|(outcome, _)| outcome.vars().get("count") == lost).unwrap();
//!
//! // Going backward shows the write that changed nothing.
//! let mut stores = Vec::new();
//! let initial = recording.back_with(Options::new(), |undone| {
//!     if let Some(store) = undone.store() {
//!         stores.push((store.old, store.new));
//!     }
//!     std::ops::ControlFlow::Continue(())
//! })?;
//! assert_eq!(stores, [(Value::Int(11), Value::Int(11)), (Value::Int(10), Value::Int(11))]);
//! assert_eq!(initial.get("count"), Some(&Value::Int(10)));
//! # Ok::<(), ebbvm::Error>(())
//! ```
#![warn(missing_docs)]

mod analysis;
mod compile_options;
mod dap;
mod debuggee;
mod debugger;
mod diagnostic;
mod error;
mod explanation;
mod explore;
mod formatting;
mod found;
mod hang;
mod hunt;
#[doc(hidden)]
pub mod internal;
mod listing;
mod live;
mod lsp;
mod mismatch;
mod options;
mod outcome;
mod output;
mod probes;
mod program;
mod races;
mod recording;
mod report;
mod schedule;
mod source_cost;
mod standing;
mod subject;
mod texts;
mod undone;
mod value;
mod variety;
mod web;

pub use compile_options::CompileOptions;
pub use dap::debug_adapter;
pub use debugger::{Debugger, Refused};
pub use diagnostic::Diagnostic;
pub use error::Error;
pub use explanation::Explanation;
pub use explore::{Exploration, Search, Verdict};
pub use formatting::format;
pub use found::Found;
pub use hunt::{Catch, Hunt};
pub use listing::Listing;
pub use live::{Live, Rerun};
pub use lsp::language_server;
pub use options::Options;
pub use outcome::{Outcome, Status};
pub use probes::Probes;
pub use program::Program;
pub use races::{Access, Race, Races};
pub use recording::{Probed, Recording};
pub use schedule::Schedule;
pub use standing::Standing;
pub use undone::{Boundary, Choice, Freed, Label, Operation, Store, Undone};
pub use value::{Value, Vars};
pub use web::Server;
