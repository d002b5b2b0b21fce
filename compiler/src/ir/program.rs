//! A program, and its tables of variables, routines and classes.

use ebbvm_machine::bytecode::{Constant, Language, SourceLocation};

use super::code::{Advice, Block, ProbeOrigin, RoutineId, Stmt, VarId};
use crate::Source;

#[derive(Debug, Default)]
pub struct Program {
    pub language: Language,
    pub variables: Vec<Variable>,
    pub constants: Vec<Constant>,
    pub routines: Vec<Routine>,
    pub classes: Vec<Class>,
    /// The names that can be given an initial value.
    pub inputs: Vec<String>,
    pub main: Block,
    /// A check for each invariant.
    pub invariants: Vec<Stmt>,
    /// Some statement is a `progress`.
    pub marks_progress: bool,
    /// The text has a call of `array`, so any value may turn out to take a subscript.
    pub mentions_arrays: bool,
    /// The text, from which messages at run time quote. ROOPL++ gives its subjects by itself.
    pub source: Option<Source>,
}

impl Program {
    /// Adds a scalar variable.
    pub fn variable(&mut self, name: &str, location: SourceLocation) -> VarId {
        self.variables.push(Variable { name: name.into(), location, ..Variable::default() });
        self.variables.len() - 1
    }

    /// Adds a scalar that has no name, and so is never shown.
    pub fn temporary(&mut self) -> VarId {
        self.variable("", SourceLocation::default())
    }
}

/// A class of ROOPL++, or a kind of record.
#[derive(Debug, Default)]
pub struct Class {
    pub name: String,
    pub fields: Vec<String>,
    /// Each method with its selector, such as `add(_, _)`.
    pub methods: Vec<(String, RoutineId)>,
    /// The program does not declare it: a predefined routine needs it.
    pub predefined: bool,
}

#[derive(Debug, Default)]
pub struct Variable {
    pub name: String,
    /// How many subscripts an element takes. This is 0 for a scalar and for a `ref` parameter.
    pub dimensions: usize,
    /// It is a `ref` parameter, whose shape is only known at run time.
    pub by_reference: bool,
    pub location: SourceLocation,
    /// A probe declares it.
    pub probe: bool,
}

impl Variable {
    pub fn is_array(&self) -> bool {
        self.dimensions > 0
    }

    /// Whether the index of an access has to be worked out from its subscripts.
    pub fn has_flat_index(&self) -> bool {
        self.dimensions > 1 || self.by_reference
    }
}

#[derive(Debug, Default)]
pub struct Routine {
    pub name: String,
    /// Its name in paths.
    pub label: String,
    /// It is a method, whose first parameter is its object. A method changes none of its
    /// parameters, and binding them does not count as a store.
    pub method: bool,
    /// It is the inverse of the method called `name`.
    pub backward: bool,
    pub params: Vec<VarId>,
    pub result: Option<VarId>,
    pub body: Vec<Stmt>,
    pub start: SourceLocation,
    pub end: SourceLocation,
    /// The probe that declares it, if any.
    pub origin: Option<ProbeOrigin>,
    /// The advice that runs once its parameters are bound.
    pub before: Vec<Advice>,
    /// The advice that runs before its parameters are freed.
    pub after: Option<Advice>,
    /// A bit for each `within` clause of a probe that names it.
    pub within: i64,
}
