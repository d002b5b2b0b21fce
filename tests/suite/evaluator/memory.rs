//! Variables, and the places that hold values.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::heap::{Heap, Part, Value};

/// The branch at each level above a process. That of process 0 is empty.
pub(super) type ProcessId = Rc<[usize]>;

/// A scalar, an element, a row or a whole array.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Region {
    /// Such as `g[1]`.
    pub(super) name: Rc<str>,
    pub(super) owner: ProcessId,
    pub(super) first: usize,
    pub(super) lengths: Vec<usize>,
}

impl Region {
    pub(super) fn size(&self) -> usize {
        self.lengths.iter().product()
    }

    /// There is none for a bad index, or for a single value.
    pub(super) fn element(&self, index: i64) -> Option<Region> {
        let (length, lengths) = self.lengths.split_first()?;
        let index = usize::try_from(index).ok().filter(|index| index < length)?;
        Some(Region {
            name: format!("{}[{index}]", self.name).into(),
            owner: self.owner.clone(),
            first: self.first + index * (self.size() / length),
            lengths: lengths.to_vec(),
        })
    }

    pub(super) fn elements(&self) -> impl Iterator<Item = Region> {
        (0..).map_while(|index| self.element(index))
    }

    /// Its single values, row by row.
    pub(super) fn cells(self) -> Vec<Region> {
        if self.lengths.is_empty() {
            return vec![self];
        }
        self.elements().flat_map(Region::cells).collect()
    }

    pub(super) fn overlaps(&self, other: &Region) -> bool {
        self.owner == other.owner
            && self.first < other.first + other.size()
            && other.first < self.first + self.size()
    }
}

/// A place that has been worked out.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Location<'p> {
    Declared(Region),
    /// What should be an array on the heap.
    Whole(Value),
    /// What should be a field or an element. That is checked at each access.
    Part(Value, Part<'p>),
    /// A part of a declared array, with a bad index.
    Bad {
        rank: usize,
    },
}

impl Location<'_> {
    /// The subscripts that it takes before it is a single value.
    pub(super) fn rank(&self) -> usize {
        match self {
            Location::Declared(region) => region.lengths.len(),
            Location::Whole(_) => 1,
            Location::Part(..) => 0,
            Location::Bad { rank } => *rank,
        }
    }

    pub(super) fn object(&mut self) -> Option<&mut Value> {
        match self {
            Location::Whole(object) | Location::Part(object, _) => Some(object),
            Location::Declared(_) | Location::Bad { .. } => None,
        }
    }
}

/// A store's place, old value and new value.
pub(crate) type Store = (String, String, String);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Memory<'p> {
    /// Each process keeps the variables that it declares on a stack.
    pub(super) stacks: BTreeMap<ProcessId, Vec<Value>>,
    pub(super) heap: Heap<'p>,
    /// Those so far, if they are kept.
    pub(super) stores: Option<Vec<Store>>,
}

impl Memory<'_> {
    pub(super) fn variable(&self, region: &Region) -> Value {
        self.stacks[&region.owner][region.first]
    }

    /// There is none unless the place is a single value that may be used.
    pub(super) fn cell(&mut self, place: &Location) -> Option<&mut Value> {
        match place {
            Location::Declared(region) if region.lengths.is_empty() => {
                Some(&mut self.stacks.get_mut(&region.owner).unwrap()[region.first])
            }
            Location::Part(reference, part) => {
                let object = self.heap.live(*reference)?;
                let position = object.position(*part)?;
                Some(&mut object.cells[position])
            }
            _ => None,
        }
    }

    pub(super) fn note_store(&mut self, place: &Location, old: Value, new: Value) {
        let Some(stores) = &mut self.stores else { return };
        let label = |value| self.heap.label(value);
        let name = match *place {
            Location::Declared(ref region) => region.name.to_string(),
            Location::Part(record, Part::Field(name)) => format!("{}.{name}", label(record)),
            Location::Part(array, Part::Element(index)) => format!("{}[{index}]", label(array)),
            _ => return,
        };
        stores.push((name, label(old), label(new)));
    }
}
