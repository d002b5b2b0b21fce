//! What a process stores: frames, the heap, and the stamps that order accesses to shared words.

mod allocator;
mod cell;
mod claims;
mod datum;
mod fault;
mod frames;
mod image;
mod location;
mod objects;
mod pools;
mod process_id;
mod reference;
mod shared_heap;
pub(crate) mod waiter;

pub(crate) use allocator::Heap;
pub(crate) use cell::{Awaited, Cell, Stamp, StampWord, Taken, Turn, Word};
pub(crate) use claims::{Claimable, Claims, StampAddress, StampRef, Usage};
pub use datum::Datum;
pub(crate) use fault::Fault;
pub(crate) use frames::Memory;
pub use image::Image;
pub use location::Location;
pub(crate) use location::{Owner, WordAddress};
pub(crate) use objects::{HEADER, Shape, integer, pointer};
pub use pools::{AddressSpace, Pools};
pub use process_id::{ProcessId, ProcessNumber, process_word};
pub(crate) use reference::{Kind, is_narrow};
pub use reference::{Reference, show_word};
pub(crate) use shared_heap::{Channel, Object, Part, SharedHeap};
