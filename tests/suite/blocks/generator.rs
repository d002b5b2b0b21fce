//! What the generator knows at a position of its program.

use crate::support::Dice;

pub(super) struct Generator {
    pub(super) dice: Dice,
    pub(super) parallel: bool,
    pub(super) has_heap: bool,
    /// How many there are so far.
    pub(super) routines: usize,
}

impl Generator {
    /// It is false once the dice have run out.
    pub(super) fn one_in(&mut self, count: usize) -> bool {
        self.dice.below(count) == 1
    }
}

#[derive(Clone, Copy)]
pub(super) struct Param {
    pub(super) name: &'static str,
    /// For a `ref` parameter, the subscripts that it takes.
    pub(super) rank: Option<usize>,
}

#[derive(Clone)]
pub(super) struct Routine {
    pub(super) name: String,
    pub(super) is_function: bool,
    /// Those besides `depth`.
    pub(super) params: Vec<Param>,
}

#[derive(Clone, Default)]
pub(super) struct Scope {
    /// The writable variables, by the subscripts that they take. A name always takes the same.
    pub(super) variables: [Vec<String>; 3],
    pub(super) counters: Vec<&'static str>,
    pub(super) constants: Vec<&'static str>,
    pub(super) routines: Vec<Routine>,
    pub(super) in_routine: bool,
    /// In an atomic block of the same routine.
    pub(super) in_block: bool,
    pub(super) may_break: bool,
    pub(super) may_return: bool,
    pub(super) may_return_value: bool,
}

impl Scope {
    pub(super) fn in_branch(&self) -> Scope {
        Scope { may_break: false, may_return: false, may_return_value: false, ..self.clone() }
    }
}
