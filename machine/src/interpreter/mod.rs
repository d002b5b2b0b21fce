//! Carrying out instructions, for one process on one thread. All `unsafe` code of ebb is here.
//!
//! `handlers` has the interpreters that are generated from `instructions.rules`. They call methods
//! of `registers`, which `primitives`, `calls`, `objects`, `references`, `atomic`, `heap` and `marks` supply. An [`Engine`] is the
//! bytecode decoded for one of those interpreters.

mod advice;
mod atomic;
mod attempt;
mod calls;
mod code;
mod effect;
mod engine;
mod fusion;
mod guarded;
mod handlers;
mod heap;
mod invariants;
mod marks;
mod objects;
mod primitives;
mod print;
mod references;
mod registers;
mod shared;
mod slice;
mod stepping;
mod tracking;
mod uses;
mod variables;
mod withheld;

pub(crate) use attempt::{BlockEngine, Verdict};
pub(crate) use engine::{Engine, TrackedEngine, explain_deadlock};
pub(crate) use slice::{ChoiceTape, Driver, Slice, Stop};
pub use stepping::ValueRange;
pub(crate) use stepping::{Hook, Interest, Interests, Route, SteppingEngine};
pub(crate) use tracking::Tracking;
