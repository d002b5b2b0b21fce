//! Which subscripts of a place are its variable's own, and which pick elements on the heap.
//!
//! For a declared variable the text says so. A `ref` parameter may stand for a declared array in
//! one call, and in another for a place that holds an array on the heap.

use crate::ir::{Lvalue, Program, VarId};

/// How many of some subscripts are a variable's own, at the least and at the most.
#[derive(Clone, Copy)]
pub(super) struct OwnSubscripts {
    pub(super) least: usize,
    pub(super) most: usize,
}

pub(super) struct Ranks {
    /// For each variable, a bit for each number of subscripts that it may take. With no bit, all
    /// subscripts are its own, and the machine finds those that are too many.
    possible: Vec<u32>,
}

impl Ranks {
    /// `passings` has each place that is passed by reference, with its parameter.
    pub(super) fn of(
        program: &Program,
        passings: &[(&Lvalue, VarId)],
        makes_arrays: bool,
    ) -> Ranks {
        let variables = &program.variables;
        let declared = variables.iter().map(|variable| match variable.by_reference {
            true => 0,
            false => 1 << variable.dimensions,
        });
        let mut ranks = Ranks { possible: declared.collect() };
        if !makes_arrays {
            return ranks;
        }
        let mut passed_on = vec![Vec::new(); variables.len()];
        // Advice must not write to the heap, so its parameters never lead there.
        for &(place, param) in passings.iter().filter(|(_, param)| !variables[*param].probe) {
            passed_on[place.variable].push((place, param));
        }
        let mut changed: Vec<VarId> = (0..variables.len()).collect();
        while let Some(variable) = changed.pop() {
            for &(place, param) in &passed_on[variable] {
                let all = ranks.possible[param] | ranks.of_place(place);
                if all != ranks.possible[param] {
                    ranks.possible[param] = all;
                    changed.push(param);
                }
            }
        }
        ranks
    }

    /// The numbers of subscripts that a place may still take. One on the heap takes none.
    fn of_place(&self, place: &Lvalue) -> u32 {
        let taken = if place.fields.is_empty() { place.subscripts.len().min(31) } else { 31 };
        let left = self.possible[place.variable] >> taken;
        left | u32::from(self.may_be_on_heap(place))
    }

    pub(super) fn own(&self, variable: VarId, subscripts: usize) -> OwnSubscripts {
        match self.possible[variable] {
            0 => OwnSubscripts { least: subscripts, most: subscripts },
            possible => OwnSubscripts {
                least: subscripts.min(possible.trailing_zeros() as usize),
                most: subscripts.min(possible.ilog2() as usize),
            },
        }
    }

    /// Whether the place may be a field, or an element of an array on the heap.
    pub(super) fn may_be_on_heap(&self, place: &Lvalue) -> bool {
        let subscripts = place.subscripts.len();
        !place.fields.is_empty() || self.own(place.variable, subscripts).least < subscripts
    }

    /// Whether the place may be its variable, or a part of that.
    pub(super) fn may_be_in_variable(&self, place: &Lvalue) -> bool {
        let subscripts = place.subscripts.len();
        place.fields.is_empty() && self.own(place.variable, subscripts).most == subscripts
    }

    /// Whether the array that the place names may be on the heap.
    pub(super) fn may_hold_heap_array(&self, place: &Lvalue) -> bool {
        let subscripts = place.subscripts.len();
        !place.fields.is_empty() || self.own(place.variable, subscripts + 1).least <= subscripts
    }
}
