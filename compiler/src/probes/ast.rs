//! The syntax tree of probes.

use std::collections::BTreeSet;

use crate::Span;
use crate::par::ast::{Declaration, Expr, Stmt};
use crate::weaving::Event;

/// The contents of one `--probe` or one file of probes.
pub(super) struct ProbeText<'s> {
    pub(super) declarations: Vec<Declaration<'s>>,
    pub(super) probes: Vec<Probe<'s>>,
}

pub(super) struct Probe<'s> {
    pub(super) event: Event,
    pub(super) targets: Vec<Pattern>,
    /// The routines that must all have a call under way.
    pub(super) within: Vec<Pattern>,
    pub(super) conditions: Vec<Expr<'s>>,
    /// With no advice, the probe prints a description of each hit.
    pub(super) advice: Option<Vec<Stmt<'s>>>,
    /// Every name in the text of the probe.
    pub(super) mentions: BTreeSet<&'s str>,
}

impl Probe<'_> {
    /// How many subscripts an access needs to have each `$index` that the probe uses.
    pub(super) fn subscripts_used(&self) -> usize {
        let number = |name: &&str| match name.strip_prefix("$index")? {
            "" => Some(1),
            digits => digits.parse().ok(),
        };
        self.mentions.iter().filter_map(number).max().unwrap_or(0)
    }
}

/// A variable, a routine, a line, or `*` for any.
pub(super) struct Pattern {
    pub(super) text: String,
    pub(super) span: Span,
}

impl Pattern {
    /// A method can be named without its class, and `*` does not reach into the library.
    pub(super) fn matches(&self, name: &str, in_library: bool) -> bool {
        self.text == name
            || name.split_once("::").is_some_and(|(_, method)| self.text == method)
            || (self.text == "*" && !in_library)
    }
}
