//! Variables by identity, since an edit moves their slots.
//!
//! A variable is known by its routine, its level, its name, how many of that name it hides, and
//! its layout. At any position of a frame, at most one variable with some identity is in scope.

use std::ops::RangeInclusive;

use ebbvm_machine::bytecode::{Bytecode, Entered, Pc, Slot, Variable};
use rustc_hash::FxHashMap;

use super::hash::hash_of;
use super::identities::Identities;

#[derive(Clone)]
pub(crate) struct KnownVariable {
    pub(crate) identity: u32,
    /// The bytecode unit whose frames hold it.
    pub(crate) unit: u32,
    pub(crate) slot: Slot,
    /// The words of a scalar or of each element: the value, and any holder of a lock and stamp.
    pub(crate) words_per_value: u32,
    pub(crate) is_array: bool,
    /// It is a `ref` parameter, whose slots count as the words of a scalar.
    pub(crate) is_reference: bool,
    /// It is a `ref` of the compiler's own, which stands for a place on the shared heap or a condition.
    pub(crate) is_alias: bool,
    /// The number of slots that it takes. An array has its address in the first, and then its lengths.
    pub(crate) width: u32,
    /// The positions at which it is in scope.
    pub(crate) scope: RangeInclusive<Pc>,
}

#[derive(Default)]
pub(crate) struct Variables {
    /// The variables of the bytecode's table at their indices there, and then the parameters of
    /// methods. The other fields hold indices into this one.
    all: Vec<Option<KnownVariable>>,
    by_identity: FxHashMap<u32, Vec<u32>>,
    /// For a unit and a slot, the variables that take the slot, in the order of their scopes.
    by_slot: FxHashMap<(u32, Slot), Vec<u32>>,
    /// For each unit, where its parameters start if it is a method.
    first_parameter: Vec<u32>,
}

/// The first and the last position of a scope.
#[derive(Clone, Copy)]
struct Bounds {
    first: Pc,
    last: Pc,
}

impl Bounds {
    const EMPTY: Bounds = Bounds { first: Pc::MAX, last: 0 };

    fn include(&mut self, other: Bounds) {
        self.first = self.first.min(other.first);
        self.last = self.last.max(other.last);
    }
}

fn scope_bounds(bytecode: &Bytecode) -> Vec<Bounds> {
    let mut bounds = vec![Bounds::EMPTY; bytecode.scopes.len()];
    for (pc, site) in (0..).zip(&bytecode.sites) {
        bounds[site.scope as usize].include(Bounds { first: pc, last: pc });
    }
    // A scope comes after its parent, so one pass from the end takes in all descendants.
    for (index, scope) in bytecode.scopes.iter().enumerate().rev() {
        if let Some(parent) = scope.parent {
            let own = bounds[index];
            bounds[parent as usize].include(own);
        }
    }
    bounds
}

impl Variables {
    pub(super) fn new(bytecode: &Bytecode, identities: &mut Identities) -> Variables {
        let mut variables =
            Variables { all: vec![None; bytecode.variables.len()], ..Variables::default() };
        // For a unit and a name, the last positions of the variables that may still be in scope.
        let mut namesakes = FxHashMap::<(u32, &str), Vec<Pc>>::default();
        for (scope, Bounds { first, last }) in bytecode.scopes.iter().zip(scope_bounds(bytecode)) {
            let unit = &bytecode.units[scope.unit as usize];
            let unit_key = (&unit.name, unit.backward, unit.level, unit.references.len());
            let mut identify = |key: u64, declared: &Variable| {
                let Variable { slot, array, dimensions, by_reference, .. } = *declared;
                let words = if by_reference { declared.width() } else { declared.words() };
                let layout = (words, array, dimensions, by_reference);
                KnownVariable {
                    identity: identities.of_variable(hash_of((unit_key, key, layout))),
                    unit: scope.unit,
                    slot,
                    words_per_value: words,
                    is_array: array,
                    is_reference: by_reference,
                    is_alias: by_reference && declared.name.is_empty(),
                    width: declared.width(),
                    scope: first..=last,
                }
            };
            match scope.entered {
                // The parameter of a method is known by its position, and is one word.
                Entered::Unit => {
                    variables.first_parameter.push(variables.all.len() as u32);
                    for slot in 0..unit.references.len() as Slot {
                        let index = variables.all.len() as u32;
                        variables.all.push(None);
                        let parameter = Variable { slot, ..Variable::default() };
                        variables.insert(index, identify(slot.into(), &parameter));
                    }
                }
                Entered::Variable(index) => {
                    let declared = &bytecode.variables[index as usize];
                    let hidden = namesakes.entry((scope.unit, &declared.name)).or_default();
                    hidden.retain(|end| *end >= first);
                    let Variable { lock, awaited, holds_references, in_invariant, .. } = *declared;
                    let usage = (lock, awaited, holds_references, in_invariant);
                    let key = hash_of((&declared.name, hidden.len(), usage));
                    hidden.push(last);
                    variables.insert(index, identify(key, declared));
                }
                _ => {}
            }
        }
        variables
    }

    fn insert(&mut self, index: u32, variable: KnownVariable) {
        self.by_identity.entry(variable.identity).or_default().push(index);
        for slot in variable.slot..variable.slot + variable.width {
            self.by_slot.entry((variable.unit, slot)).or_default().push(index);
        }
        self.all[index as usize] = Some(variable);
    }

    /// The variable with this index in the bytecode's table.
    pub(super) fn get(&self, index: u32) -> &KnownVariable {
        self.all[index as usize].as_ref().expect("every variable has a scope")
    }

    /// The variable that the instruction at `pc` means by a slot, or `None` for a temporary.
    pub(super) fn in_slot(&self, unit: u32, slot: Slot, pc: Pc) -> Option<&KnownVariable> {
        let tenants = self.by_slot.get(&(unit, slot))?;
        let ended = tenants.partition_point(|index| *self.get(*index).scope.end() < pc);
        let variable = self.get(*tenants.get(ended)?);
        // The instruction that makes a variable stands just before its scope.
        (*variable.scope.start() <= pc + 1).then_some(variable)
    }

    pub(crate) fn with_identity(&self, identity: u32) -> impl Iterator<Item = &KnownVariable> {
        self.by_identity.get(&identity).into_iter().flatten().map(|index| self.get(*index))
    }

    /// The variables that a frame has when it stands at `pc`.
    pub(crate) fn in_scope<'a>(
        &'a self,
        bytecode: &'a Bytecode,
        pc: Pc,
    ) -> impl Iterator<Item = &'a KnownVariable> {
        let declared = bytecode.scopes_at(pc).filter_map(|entered| match entered {
            Entered::Variable(index) => Some(index),
            _ => None,
        });
        let first = self.first_parameter[bytecode.unit_at(pc) as usize];
        let parameters = first..first + bytecode.unit(pc).references.len() as u32;
        declared.chain(parameters).map(|index| self.get(index))
    }
}
