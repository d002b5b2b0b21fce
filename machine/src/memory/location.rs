//! Locations: variables, elements and fields as values, which are found at run time.

use super::process_id::ProcessId;
use crate::bytecode::Slot;

/// A word of one process's memory: an index into its heap, or the complement of an index into its
/// stack of frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct WordAddress(pub(crate) i64);

impl WordAddress {
    /// The address of a slot in the frame that starts at `base`.
    #[inline(always)]
    pub(crate) fn of_slot(base: u32, slot: Slot) -> WordAddress {
        WordAddress(!(i64::from(base) + i64::from(slot)))
    }
}

/// A variable, an element or a field. It has the same name under every schedule. Once its
/// variable is freed, a later variable may get that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    pub(crate) owner: ProcessId,
    pub(crate) address: WordAddress,
}

impl Location {
    /// Stands for the output, which every `print` writes.
    pub const OUTPUT: Location = Location { owner: ProcessId::NOBODY, address: WordAddress(0) };

    /// The location that is `offset` further on in the same array or object.
    pub fn plus(self, offset: i64) -> Location {
        Location { address: WordAddress(self.address.0 + offset), ..self }
    }

    /// The index of this location among the `length` that start at `first`.
    #[inline]
    pub fn offset_in(self, first: Location, length: i64) -> Option<i64> {
        let offset = self.address.0 - first.address.0;
        (self.owner == first.owner && (0..length).contains(&offset)).then_some(offset)
    }
}
