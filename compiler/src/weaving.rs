//! What a front end needs to know about probes, in the terms of aspect-oriented programming.
//!
//! A *join point* is a point of the program that a probe can watch, and *advice* is the code that
//! the probe runs there. A front end tells a [`Weaver`] of each join point as it translates, and
//! puts the advice that it gets back into the IR. The weaver is a trait because the real one uses
//! the block language's front end to translate that advice.

use ebbvm_machine::bytecode::{SourceLocation, Verified};

use crate::Diagnostic;
use crate::ir::{self, Advice, VarId};

/// A compiled program, and the warnings about it and its probes.
pub struct Woven {
    pub bytecode: Verified,
    pub warnings: Vec<Diagnostic>,
}

pub trait Weaver: Send {
    /// If there are no probes, a front end can spare itself the join points.
    fn has_probes(&self) -> bool;

    /// How many levels of nesting advice may add to those of the program.
    fn advice_depth(&self) -> usize;

    /// Adds the probes' own variables and routines to a program. It comes before any join point.
    fn declare(&mut self, program: &mut ir::Program);

    /// Puts the probes' variables in scope around `body`, which is the whole run.
    fn enclose(&mut self, body: Vec<ir::Stmt>) -> Vec<ir::Stmt>;

    /// Starts on the body of a routine, and gives its [`ir::Routine::within`].
    fn enter_routine(&mut self, routine: RoutineEntry) -> i64;

    /// Ends the body. The advice before and after the routine is asked for next, and does not
    /// count as within it. Then comes [`Weaver::leave_routine`].
    fn end_body(&mut self);

    fn leave_routine(&mut self);

    /// The line of the last statement on the way to the code being translated. A further
    /// statement on that line does not start it again.
    fn previous_line(&self) -> u32;

    /// Says which line the next code is reached from. See also [`NO_LINE`].
    fn set_previous_line(&mut self, line: u32);

    /// Says that a call passes `variable` to the `ref` parameter `parameter`.
    fn note_reference(&mut self, variable: &str, parameter: &str);

    /// The advice in front of a statement, if that starts a line.
    fn line_advice(
        &mut self,
        location: SourceLocation,
        scope: &dyn Scope,
        program: &mut ir::Program,
    ) -> Option<ir::Stmt>;

    /// The advice at a join point, if any probe applies there.
    fn advise(
        &mut self,
        point: JoinPoint,
        scope: &dyn Scope,
        program: &mut ir::Program,
    ) -> Option<Advice>;

    /// Lowers the program that the probes were woven into, or gives the errors in the probes.
    fn finish(&mut self, program: &ir::Program) -> Result<Woven, Vec<Diagnostic>>;
}

/// As the previous line, this makes the next statement start its line in any case.
pub const NO_LINE: u32 = 0;

/// A routine whose body is about to be translated.
pub struct RoutineEntry<'a> {
    pub name: &'a str,
    /// The body is the inverse of a method, for `uncall`.
    pub inverse: bool,
    pub in_library: bool,
}

/// The kinds of join point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Event {
    Read,
    Write,
    /// The start of a routine.
    Before,
    /// The end of a routine.
    After,
    /// The start of a line.
    Line,
    /// The end of the program.
    End,
}

/// What a name stands for at a join point.
#[derive(Clone)]
pub enum Denotation {
    /// A variable or an array of the block language.
    Variable(VarId),
    /// A tagged word of ROOPL++.
    Word(ir::Expr),
    Number(i64),
    Text(String),
}

/// The names that a program can see at some point.
pub trait Scope {
    fn find(&self, name: &str) -> Option<Denotation>;
}

/// The name by which advice knows a subscript: `$index`, `$index2` and so on.
pub(crate) fn subscript_name(level: usize) -> String {
    if level == 0 { "$index".into() } else { format!("$index{}", level + 1) }
}

/// How advice gets a value that belongs to a join point, such as `$old`.
pub enum Supply {
    Known(Denotation),
    /// The front end or the lowering will put the value in the variable that [`Advice`] names.
    Deferred,
}

pub struct JoinPoint<'a> {
    pub event: Event,
    /// The name of the variable or the routine, or the number of the line.
    pub name: &'a str,
    pub location: SourceLocation,
    /// For a routine, its parameters.
    pub params: Vec<&'a str>,
    /// The value that is read, written or returned.
    pub value: Option<Supply>,
    /// The value that a write replaces.
    pub old: Option<Supply>,
    pub index: Option<Supply>,
    /// In an array of arrays, the subscripts after the first, which is `index`.
    pub further_subscripts: Vec<Denotation>,
    /// The advice runs only if this holds.
    pub precondition: Option<ir::Expr>,
}

impl<'a> JoinPoint<'a> {
    pub fn new(event: Event, name: &'a str, location: SourceLocation) -> Self {
        JoinPoint {
            event,
            name,
            location,
            params: Vec::new(),
            value: None,
            old: None,
            index: None,
            further_subscripts: Vec::new(),
            precondition: None,
        }
    }

    /// The store that gives a new variable its first value.
    pub fn initialisation(name: &'a str, value: Denotation, location: SourceLocation) -> Self {
        JoinPoint {
            value: Some(Supply::Known(value)),
            old: Some(Supply::Known(Denotation::Number(0))),
            ..JoinPoint::new(Event::Write, name, location)
        }
    }
}
