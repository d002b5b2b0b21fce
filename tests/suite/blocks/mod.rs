//! Generated programs of the block language that compile and end. They may still fail or deadlock.
//!
//! Few names are used, so that shadowing is common. Each routine counts a `depth` down, and each
//! `while` loop counts a `pass` up; nothing else assigns those. Each statement has its own line.

mod crowds;
mod declaration;
mod expression;
mod generator;
mod heap;
mod loops;
mod model;
mod prelude;
mod statement;
mod structures;
mod text;

use proptest::prelude::*;

use crate::support::Dice;
pub(crate) use crowds::crowds;
use generator::Generator;
pub(crate) use loops::loops;
pub(crate) use model::models;
pub(crate) use structures::structures;
pub(crate) use text::{Census, Text};

fn generated(parallel: bool, has_heap: bool) -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 20..700).prop_map(move |rolls| {
        Text(Generator { dice: Dice(rolls.into_iter()), parallel, has_heap, routines: 0 }.program())
    })
}

/// They have only integers.
pub(crate) fn programs(parallel: bool) -> impl Strategy<Value = Text> {
    generated(parallel, false)
}

pub(crate) fn heap_programs(parallel: bool) -> impl Strategy<Value = Text> {
    generated(parallel, true)
}

/// Parallel programs with every form of the language. Some never end.
pub(crate) fn all_forms() -> impl Strategy<Value = Text> {
    prop_oneof![2 => programs(true), 1 => heap_programs(true), 2 => structures()]
}
