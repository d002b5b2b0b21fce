//! Probes: advice in the block language, woven into a program of either language.
//!
//! A front end tells the [`Weaver`] of each join point as it translates, and gets back the advice
//! for it. That is partial evaluation: each probe is resolved anew for each point that it matches,
//! with what is known there as constants.

mod matching;
mod syntax;
mod weaver;

use ebbvm_machine::bytecode::{SourceLocation, Verified};

use crate::ir::{Expr, VarId};
use crate::{Diagnostic, Source};
pub use syntax::Event;
pub use weaver::Weaver;

/// The probes for one compilation.
#[derive(Clone, Copy, Default)]
pub struct Probes<'a> {
    pub texts: &'a [Source],
    /// So many of them are part of the run. The rest come late, after it was recorded.
    pub recorded: usize,
    /// Late advice starts by printing nothing, so that each hit can be seen.
    pub announce: bool,
    /// The program has classes, and so its words have tags.
    pub tagged: bool,
}

/// A compiled program, and the warnings about its probes.
pub struct Woven {
    pub bytecode: Verified,
    pub warnings: Vec<Diagnostic>,
}

/// What a name stands for at a join point.
#[derive(Clone)]
pub enum Seen {
    /// A variable or an array of the block language.
    Variable(VarId),
    /// A word with a tag.
    Word(Expr),
    Number(i64),
    Text(String),
}

/// The names that a program can see at some point.
pub trait Scope {
    fn find(&self, name: &str) -> Option<Seen>;
}

/// Where a value of an access comes from.
pub enum Operand {
    Known(Seen),
    /// The front end or the lowering puts it in the variable that [`crate::ir::Advice`] names.
    Bound,
}

pub struct JoinPoint<'a> {
    pub event: Event,
    /// The variable or the routine.
    pub name: &'a str,
    pub location: SourceLocation,
    /// For a routine, its parameters.
    pub params: Vec<&'a str>,
    /// The value that is read, written or returned.
    pub value: Option<Operand>,
    pub old: Option<Operand>,
    pub index: Option<Operand>,
    /// The advice runs only if this holds.
    pub provided: Option<Expr>,
}

impl<'a> JoinPoint<'a> {
    pub fn new(event: Event, name: &'a str, location: SourceLocation) -> Self {
        let (params, value, old, index, provided) = Default::default();
        JoinPoint { event, name, location, params, value, old, index, provided }
    }

    /// The store that gives a new variable its first value.
    pub fn binding(name: &'a str, value: Seen, location: SourceLocation) -> Self {
        let (value, old) = (Some(Operand::Known(value)), Some(Operand::Known(Seen::Number(0))));
        JoinPoint { value, old, ..JoinPoint::new(Event::Write, name, location) }
    }
}

/// Parses the probes, and has `front_end` weave them into its program.
pub fn weave(
    probes: Probes,
    max_nesting: usize,
    front_end: impl FnOnce(Weaver) -> Result<Woven, Vec<Diagnostic>>,
) -> Result<Woven, Vec<Diagnostic>> {
    let within = |source: u32| {
        move |errors: Vec<Diagnostic>| {
            errors.into_iter().map(|it| it.in_probe(source)).collect::<Vec<_>>()
        }
    };
    let sources = || probes.texts.iter().zip(0..);
    let lexed =
        sources().map(|(text, source)| syntax::lex(text, max_nesting).map_err(within(source)));
    let lexed = lexed.collect::<Result<Vec<_>, _>>()?;
    let depth = lexed.iter().map(|(_, depth)| *depth).max().unwrap_or(0);
    crate::syntax::with_room(depth, || {
        let parsed = lexed.iter().zip(sources()).map(|((tokens, _), (text, source))| {
            syntax::parse(tokens, text).map_err(within(source))
        });
        front_end(Weaver::new(probes, &parsed.collect::<Result<Vec<_>, _>>()?, depth))
    })
}
