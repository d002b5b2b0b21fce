//! The text of a generated program, and the count of the forms in such texts.

use std::fmt::{self, Display, Formatter};

use super::prelude::mentions;
use crate::support::Tally;

/// A failing test shows it as it is.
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

const STRUCTURE_WORDS: [&str; 10] = [
    "record",
    "array",
    "free",
    "send",
    "receive",
    "cond_wait",
    "notify",
    "daemon",
    "invariant",
    "progress",
];

/// Counts the programs that have each form of the heap, of messages, of daemons and of invariants.
pub(crate) struct Census([Tally; STRUCTURE_WORDS.len()]);

impl Census {
    pub(crate) fn new() -> Census {
        Census(STRUCTURE_WORDS.map(|word| Tally::new(&format!("were checked with `{word}`"))))
    }

    pub(crate) fn count(&self, source: &str) {
        for (word, tally) in STRUCTURE_WORDS.iter().zip(&self.0) {
            tally.count_if(mentions(source, word));
        }
    }

    #[track_caller]
    pub(crate) fn assert_at_least(&self, least: u32) {
        for tally in &self.0 {
            tally.assert_at_least(least);
        }
    }
}
