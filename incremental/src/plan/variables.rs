//! Variables by identity, since an edit moves their slots.
//!
//! A variable is known by its routine, its level, its name, how many of that name it hides, and
//! its planes. At any position of a frame at most one variable with some identity is in scope.

use std::ops::RangeInclusive;

use ebbvm_machine::bytecode::{Bytecode, Entered, Pc, Slot};
use rustc_hash::FxHashMap;

use super::{Identities, digest};

/// The identities of two words that are no variables: the last index stored to, and the stamp of
/// the output.
pub(crate) const INDEX: u32 = 0;
pub(crate) const OUTPUT: u32 = 1;

#[derive(Clone)]
pub(crate) struct Variable {
    pub(crate) identity: u32,
    pub(crate) unit: u32,
    pub(crate) slot: Slot,
    pub(crate) planes: u32,
    pub(crate) array: bool,
    /// Where it is in scope.
    pub(crate) scope: RangeInclusive<Pc>,
}

#[derive(Default)]
pub(crate) struct Variables {
    /// Those of the bytecode's table, and then the parameters of methods.
    all: Vec<Option<Variable>>,
    by_identity: FxHashMap<u32, Vec<u32>>,
    /// Those that take a slot of a unit, in the order of their scopes.
    by_slot: FxHashMap<(u32, Slot), Vec<u32>>,
    /// For each unit, its first parameter if it is a method.
    params: Vec<u32>,
}

/// The first and the last position of each scope.
fn extents(bytecode: &Bytecode) -> Vec<(Pc, Pc)> {
    let mut extents = vec![(Pc::MAX, 0); bytecode.scopes.len()];
    let widen =
        |extent: &mut (Pc, Pc), (first, last)| *extent = (extent.0.min(first), extent.1.max(last));
    (0..)
        .zip(&bytecode.sites)
        .for_each(|(pc, site)| widen(&mut extents[site.scope as usize], (pc, pc)));
    for (index, scope) in bytecode.scopes.iter().enumerate().rev() {
        let own = extents[index];
        scope.parent.iter().for_each(|parent| widen(&mut extents[*parent as usize], own));
    }
    extents
}

impl Variables {
    pub(super) fn new(bytecode: &Bytecode, known: &mut Identities) -> Variables {
        let mut it =
            Variables { all: vec![None; bytecode.variables.len()], ..Variables::default() };
        // For each name, the last positions of those that may still be in scope.
        let mut hidden = FxHashMap::<(u32, &str), Vec<Pc>>::default();
        for (scope, (first, last)) in bytecode.scopes.iter().zip(extents(bytecode)) {
            let (unit, home) = (scope.unit, &bytecode.units[scope.unit as usize]);
            let owner = (&home.name, home.backward, home.level, home.references.len());
            let mut variable = |key: u64, slot, planes, array| {
                let identity = known.variable(digest::of((owner, key, planes, array)));
                Variable { identity, unit, slot, planes, array, scope: first..=last }
            };
            match scope.entered {
                Entered::Unit => {
                    it.params.push(it.all.len() as u32);
                    for slot in 0..home.references.len() as Slot {
                        it.all.push(None);
                        it.add(it.all.len() - 1, variable(slot.into(), slot, 1, false));
                    }
                }
                Entered::Variable(index) => {
                    let own = &bytecode.variables[index as usize];
                    let outer = hidden.entry((unit, &own.name)).or_default();
                    outer.retain(|end| *end >= first);
                    let key = digest::of((&own.name, outer.len(), own.lock, own.awaited));
                    outer.push(last);
                    it.add(index as usize, variable(key, own.slot, own.planes(), own.array));
                }
                _ => {}
            }
        }
        it
    }

    fn add(&mut self, index: usize, variable: Variable) {
        self.by_identity.entry(variable.identity).or_default().push(index as u32);
        for slot in variable.slot..variable.slot + if variable.array { 2 } else { variable.planes }
        {
            self.by_slot.entry((variable.unit, slot)).or_default().push(index as u32);
        }
        self.all[index] = Some(variable);
    }

    /// By its index in the bytecode's table.
    pub(crate) fn get(&self, index: u32) -> &Variable {
        self.all[index as usize].as_ref().expect("it has a scope")
    }

    /// The one that the instruction at `pc` means by a slot. That may be the instruction that makes it.
    pub(super) fn in_slot(&self, unit: u32, slot: Slot, pc: Pc) -> Option<&Variable> {
        let all = self.by_slot.get(&(unit, slot))?;
        let variable =
            self.get(*all.get(all.partition_point(|it| *self.get(*it).scope.end() < pc))?);
        (*variable.scope.start() <= pc + 1).then_some(variable)
    }

    pub(crate) fn with_identity(&self, identity: u32) -> impl Iterator<Item = &Variable> {
        self.by_identity.get(&identity).into_iter().flatten().map(|index| self.get(*index))
    }

    /// Those of one frame.
    pub(crate) fn in_scope<'a>(
        &'a self,
        bytecode: &'a Bytecode,
        pc: Pc,
    ) -> impl Iterator<Item = &'a Variable> {
        let declared = bytecode
            .scopes_at(pc)
            .filter_map(|it| if let Entered::Variable(index) = it { Some(index) } else { None });
        let first = self.params[bytecode.unit_at(pc) as usize];
        declared
            .chain(first..first + bytecode.unit(pc).references.len() as u32)
            .map(|index| self.get(index))
    }
}
