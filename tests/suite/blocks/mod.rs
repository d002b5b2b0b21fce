//! Generated programs of the block language that compile and end. They may still fail or deadlock.
//!
//! Few names are used, so that shadowing is common. Each routine counts a `depth` down, and each
//! `while` loop counts a `pass` up; nothing else assigns those. Each statement has its own line.

mod declaration;
mod expression;
mod generator;
mod models;
mod statement;

use std::fmt::{self, Display, Formatter};

use proptest::prelude::*;

use crate::support::Dice;
use generator::Generator;
pub(crate) use models::models;

/// The text of a program. A failing test shows it as it is.
#[derive(Clone)]
pub(crate) struct Text(pub(crate) String);

impl Display for Text {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "\n{self}\n")
    }
}

pub(crate) fn programs(parallel: bool) -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 20..700).prop_map(move |rolls| {
        Text(Generator { dice: Dice(rolls.into_iter()), parallel, routines: 0 }.program())
    })
}
