//! Finding counters that a routine could write through a `ref` parameter.

use std::collections::{HashMap, HashSet};

use crate::Span;
use crate::ir::{Program, RoutineId, VarId};

/// How the `ref` parameters of a text are used.
#[derive(Default)]
pub(super) struct References {
    /// The parameters that are known to be written.
    written: HashSet<VarId>,
    /// The arguments that have not been checked yet.
    arguments: Vec<Argument>,
}

/// A variable that is passed by reference.
#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub(super) variable: VarId,
    pub(super) is_counter: bool,
    pub(super) span: Span,
    pub(super) routine: RoutineId,
    /// The index of the parameter, which may have no variable yet.
    pub(super) position: usize,
}

impl References {
    pub(super) fn note_write(&mut self, param: VarId) {
        self.written.insert(param);
    }

    pub(super) fn note_argument(&mut self, argument: Argument) {
        self.arguments.push(argument);
    }

    /// Of the counters passed since the last time, those whose parameter is written, or is passed
    /// on to one that is.
    pub(super) fn written_counters(&mut self, program: &Program) -> Vec<Argument> {
        let mut passed_to: HashMap<VarId, Vec<Argument>> = HashMap::new();
        for argument in self.arguments.drain(..) {
            let param = program.routines[argument.routine].params[argument.position];
            passed_to.entry(param).or_default().push(argument);
        }
        let mut reached: Vec<VarId> =
            passed_to.keys().copied().filter(|param| self.written.contains(param)).collect();
        let mut counters = Vec::new();
        while let Some(param) = reached.pop() {
            for argument in passed_to.remove(&param).unwrap_or_default() {
                if argument.is_counter {
                    counters.push(argument);
                } else if self.written.insert(argument.variable) {
                    reached.push(argument.variable);
                }
            }
        }
        counters.sort_by_key(|counter| counter.span.start);
        counters
    }
}
