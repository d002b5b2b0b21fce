//! Locations: variables, elements and fields as values, which are found at run time.

use super::process_id::ProcessId;
use super::reference::{Kind, Reference};
use crate::bytecode::{Bytecode, Slot};

/// A word of one process's memory: an index into its heap, or the complement of an index into its
/// stack of frames. In an object of the shared heap, it is the index of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct WordAddress(pub(crate) i64);

impl WordAddress {
    /// The address of a slot in the frame that starts at `base`.
    #[inline(always)]
    pub(crate) fn of_slot(base: u32, slot: Slot) -> WordAddress {
        WordAddress(!(i64::from(base) + i64::from(slot)))
    }
}

/// The id of a process, or a reference to an object of the shared heap. No id is a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Owner(pub(crate) i64);

impl From<ProcessId> for Owner {
    #[inline(always)]
    fn from(id: ProcessId) -> Owner {
        Owner(id.0)
    }
}

/// The cell that stands for an object as a whole. It holds 1 until `free` makes it 0.
pub(crate) const WHOLE: i64 = -1;

/// A variable, an element or a field. That of a process has the same name under every schedule,
/// and once its variable is freed, a later variable may get that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    pub(crate) owner: Owner,
    pub(crate) address: WordAddress,
}

impl Location {
    /// Stands for the output, which every `print` writes.
    pub const OUTPUT: Location =
        Location { owner: Owner(ProcessId::NOBODY.0), address: WordAddress(0) };

    /// The location that is `offset` further on in the same array or object.
    pub fn plus(self, offset: i64) -> Location {
        Location { address: WordAddress(self.address.0 + offset), ..self }
    }

    /// The index of this location among the `length` that start at `first`.
    #[inline]
    pub fn offset_in(self, first: Location, length: i64) -> Option<i64> {
        let offset = self.address.0.wrapping_sub(first.address.0);
        (self.owner == first.owner && (0..length).contains(&offset)).then_some(offset)
    }
}

/// Locations on the shared heap.
impl Location {
    #[inline(always)]
    pub(crate) fn of_cell(reference: Reference, cell: i64) -> Location {
        Location { owner: Owner(reference.word()), address: WordAddress(cell) }
    }

    /// What `free` writes. Every other access to the object depends on it.
    pub fn whole(reference: Reference) -> Location {
        Location::of_cell(reference, WHOLE)
    }

    /// The object that it is a part of, if it is on the shared heap.
    #[inline(always)]
    pub fn object(self) -> Option<Reference> {
        Reference::of(self.owner.0)
    }

    /// One location for the same part of all objects of a kind. Which of those objects has which
    /// number depends on the schedule, and this does not.
    #[inline(always)]
    pub fn of_any_object(self) -> Location {
        match self.object() {
            Some(reference) => Location::of_cell(reference.first_of_kind(), self.address.0),
            None => self,
        }
    }

    /// Whether it is the name that [`Location::of_any_object`] gives to many.
    pub fn is_of_any_object(self) -> bool {
        self.object().is_some_and(|reference| reference.ordinal() == 0)
    }

    /// Such as `Node#3.next` or `array#1[0]`, if it is on the shared heap.
    pub fn heap_name(self, bytecode: &Bytecode) -> Option<String> {
        let reference = self.object()?;
        let object = reference.name(bytecode);
        let WordAddress(cell) = self.address;
        let class = reference.kind().class(bytecode);
        Some(match class.and_then(|class| class.fields.get(cell as usize)) {
            Some(field) => format!("{object}.{}", bytecode.names[*field as usize]),
            None if cell == WHOLE || reference.kind() != Kind::ARRAY => object,
            None if cell == 0 => format!("len({object})"),
            None => format!("{object}[{}]", cell.wrapping_sub(1)),
        })
    }
}
