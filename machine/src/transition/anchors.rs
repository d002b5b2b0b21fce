//! Names for the objects of the shared heap that do not depend on the schedule.
//!
//! An *anchor* is an object that process 0 holds in a variable that no branch writes. It stays there
//! for as long as process 0 is suspended, so its rank among those variables is the same in all states
//! that have one fingerprint. All other objects of a kind share one name.

use rustc_hash::FxHashMap;

use super::liveness::Liveness;
use crate::memory::{Location, Reference};
use crate::process::Process;

#[derive(Default)]
pub(super) struct Anchors {
    objects: Vec<Reference>,
    /// Counted from 1.
    ranks: FxHashMap<Reference, u64>,
}

impl Anchors {
    pub(super) fn find(&mut self, root: &Process, liveness: &Liveness) {
        self.objects.clear();
        self.ranks.clear();
        liveness.for_each_root(root, |root| {
            if let Some(object) = Reference::of(root.word).filter(|_| !root.is_shared) {
                self.ranks.entry(object).or_insert_with(|| {
                    self.objects.push(object);
                    self.objects.len() as u64
                });
            }
        });
    }

    pub(super) fn contains(&self, object: Reference) -> bool {
        self.ranks.contains_key(&object)
    }

    #[inline]
    pub(super) fn rename(&self, object: Reference) -> Reference {
        Reference::new(object.kind(), self.ranks.get(&object).copied().unwrap_or(0))
    }

    #[inline]
    pub(super) fn name_of(&self, location: Location) -> Location {
        match location.object() {
            Some(object) => Location::of_cell(self.rename(object), location.address.0),
            None => location,
        }
    }

    /// The location with this name, if there is exactly one.
    #[inline]
    pub(super) fn location_named(&self, name: Location) -> Option<Location> {
        let Some(renamed) = name.object() else { return Some(name) };
        let object = self.objects.get(renamed.ordinal().checked_sub(1)? as usize)?;
        (object.kind() == renamed.kind()).then(|| Location::of_cell(*object, name.address.0))
    }
}
