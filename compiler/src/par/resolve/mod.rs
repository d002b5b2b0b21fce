//! From the syntax tree to the IR: resolving names and checking how they are used.
//!
//! One resolver serves programs and the advice of probes. Its state is in `resolver.rs`, and the
//! other files add its methods.

mod advice;
mod advice_resolver;
mod call;
mod condition;
mod constant;
mod control;
mod declaration;
mod errors;
mod expression;
mod fold;
mod join_points;
mod lvalue;
mod names;
mod predefined;
mod program;
mod record;
mod references;
mod resolver;
mod statement;
mod uses;

pub(crate) use advice_resolver::AdviceResolver;
pub(super) use names::{Resolution, names};
pub(super) use program::program;
pub(super) use resolver::Meaning;
