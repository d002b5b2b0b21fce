//! Making, finding and freeing objects, and undoing that.
//!
//! A function with the parameter `is_alone` spares the atomic operations if that says that no other
//! process runs.

use std::fmt;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::arena::Arena;
use super::channel::Channel;
use super::graves::{FORGOTTEN, PAGE_OBJECTS};
use super::object::{CellLayout, Object, is_header_of};
use super::pages::{ALL_FREED, Fill, ONE_MADE, Pages, page_number};
use crate::bytecode::{Bytecode, Pc};
use crate::limits::Budgets;
use crate::memory::fault::Fault;
use crate::memory::location::{Location, WHOLE};
use crate::memory::reference::{Kind, MOST_ORDINALS, Reference};

/// The slot of an array or a channel has these words behind its header.
const STORAGE: usize = 1;
const STORAGE_WORDS: usize = 2;

/// The index of a cell has to fit in the address of a stamp.
const MOST_CELLS: u64 = u32::MAX as u64 - 1;

/// Only a forged history can lead to this.
pub(super) const MISPLACED: Fault = Fault::Damaged("an object is not as its history says");

pub(crate) struct SharedHeap {
    pub(super) arena: Arena,
    pub(super) kinds: Box<[Pages]>,
    layout: CellLayout,
}

impl fmt::Debug for SharedHeap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SharedHeap").finish_non_exhaustive()
    }
}

/// Whether the cells lie outside the page, because their number varies.
#[inline(always)]
pub(super) fn has_storage(kind: Kind) -> bool {
    kind == Kind::ARRAY || kind == Kind::CHANNEL
}

/// Adds to a counter, and gives the sum.
#[inline(always)]
fn add(counter: &AtomicI64, amount: i64, is_alone: bool) -> i64 {
    if !is_alone {
        return counter.fetch_add(amount, AcqRel) + amount;
    }
    let sum = counter.load(Relaxed) + amount;
    counter.store(sum, Relaxed);
    sum
}

impl SharedHeap {
    pub(crate) fn new(bytecode: &Bytecode) -> SharedHeap {
        let has_holder = bytecode.features.locks_by_reference;
        let has_stamp = !bytecode.pars.is_empty();
        let words = 1 + usize::from(has_holder) + usize::from(has_stamp);
        let records = bytecode.classes.iter().map(|class| 1 + class.fields.len() * words);
        let slot_words = [1 + STORAGE_WORDS; 2].into_iter().chain(records);
        SharedHeap {
            arena: Arena::new(),
            kinds: slot_words.map(Pages::new).collect(),
            layout: CellLayout { words, has_holder, has_stamp },
        }
    }

    pub(crate) fn duplicate(&self) -> SharedHeap {
        SharedHeap {
            arena: self.arena.duplicate(),
            kinds: self.kinds.iter().map(Pages::duplicate).collect(),
            layout: self.layout,
        }
    }

    /// The object, unless it is freed for good or has not been made.
    #[inline(always)]
    pub(crate) fn find(&self, reference: Reference) -> Option<Object<'_>> {
        let pages = self.kinds.get(reference.kind().0 as usize)?;
        let ordinal = reference.ordinal();
        let on_page = |page| {
            let slot = pages.slot(page, ordinal)?;
            is_header_of(slot.first()?, reference).then_some((page, slot))
        };
        let (page, slot) = match pages.guess(page_number(ordinal), &self.arena).and_then(on_page) {
            Some(found) => found,
            None => on_page(pages.find(page_number(ordinal), &self.arena)?)?,
        };
        let mut words = &slot[1..];
        if has_storage(reference.kind()) {
            let storage = self.arena.from(slot[STORAGE].load(Acquire))?;
            words = storage.get(..slot[STORAGE_WORDS].load(Acquire) as usize)?;
            // Those two words may already have been a later object's.
            if !is_header_of(&slot[0], reference) {
                return None;
            }
        }
        Some(Object { reference, page, slot, words, layout: self.layout })
    }

    /// What a location holds, with no turn taken. A part of a freed object holds nothing.
    pub(crate) fn load(&self, location: Location) -> Option<i64> {
        let object = self.find(location.object()?).filter(Object::is_live);
        match location.address.0 {
            WHOLE => Some(object.is_some().into()),
            cell => Some(object?.get(cell)?.load(Relaxed)),
        }
    }

    /// The position of the `free` of an object that is freed for good, unless that is forgotten.
    pub(crate) fn grave(&self, reference: Reference) -> Option<Pc> {
        let pages = self.kinds.get(reference.kind().0 as usize)?;
        let ordinal = reference.ordinal();
        let site = match pages.find(page_number(ordinal), &self.arena) {
            Some(page) => u32::try_from(pages.slot(page, ordinal)?[0].load(Acquire)).ok()?,
            None => {
                pages.table.lock().graves.get(page_number(ordinal))[ordinal as usize % PAGE_OBJECTS]
            }
        };
        if site == FORGOTTEN { None } else { site.checked_sub(1) }
    }

    /// Whether no object has been made, or all making has been undone.
    pub(crate) fn is_empty(&self) -> bool {
        self.kinds.iter().all(|pages| {
            let numbers: Vec<u64> = pages.table.lock().addresses.keys().copied().collect();
            let mut present =
                numbers.into_iter().filter_map(|number| pages.find(number, &self.arena));
            present.all(|page| page.census().load(Relaxed) == 0)
        })
    }
}

/// The references of new objects.
impl SharedHeap {
    #[inline(always)]
    pub(crate) fn next_reference(&self, kind: Kind, is_alone: bool) -> Option<Reference> {
        let ordinal = add(&self.kinds[kind.0 as usize].next_ordinal, 1, is_alone) as u64 - 1;
        (ordinal < MOST_ORDINALS).then(|| Reference::new(kind, ordinal))
    }

    /// The reference with an ordinal that an earlier run has settled.
    pub(crate) fn known_reference(&self, kind: Kind, ordinal: u64) -> Reference {
        let reference = Reference::new(kind, ordinal % MOST_ORDINALS);
        let next = &self.kinds[kind.0 as usize].next_ordinal;
        next.fetch_max(reference.ordinal() as i64 + 1, Relaxed);
        reference
    }

    pub(crate) fn has_given_out(&self, reference: Reference) -> bool {
        let pages = self.kinds.get(reference.kind().0 as usize);
        pages.is_some_and(|pages| reference.ordinal() < pages.next_ordinal.load(Relaxed) as u64)
    }

    /// Takes back the reference of an object that is not made, unless a later one has been given out.
    pub(crate) fn take_back(&self, reference: Reference) -> bool {
        let next = &self.kinds[reference.kind().0 as usize].next_ordinal;
        let ordinal = reference.ordinal() as i64;
        next.compare_exchange(ordinal + 1, ordinal, AcqRel, Relaxed).is_ok()
    }
}

/// The life of an object.
impl SharedHeap {
    /// Gives an object its place, and for an array or a channel storage for so many `cells`. Its
    /// header stays as `fill` says.
    #[inline(always)]
    pub(super) fn place(
        &self,
        reference: Reference,
        cells: u64,
        fill: Fill,
        budgets: &Budgets,
    ) -> Result<Object<'_>, Fault> {
        let kind = reference.kind();
        let pages = self.kinds.get(kind.0 as usize).ok_or(MISPLACED)?;
        let page =
            pages.find_or_add(page_number(reference.ordinal()), fill, &self.arena, budgets)?;
        let slot = pages.slot(page, reference.ordinal()).ok_or(MISPLACED)?;
        let fits = match slot[0].load(Acquire) {
            0 => fill == Fill::NotMade,
            header => fill == Fill::Freed && u32::try_from(header).is_ok(),
        };
        if !fits {
            return Err(MISPLACED);
        }
        let words = if has_storage(kind) {
            self.add_storage(kind, slot, cells, budgets)?
        } else {
            &slot[1..]
        };
        Ok(Object { reference, page, slot, words, layout: self.layout })
    }

    fn add_storage(
        &self,
        kind: Kind,
        slot: &[AtomicI64],
        cells: u64,
        budgets: &Budgets,
    ) -> Result<&[AtomicI64], Fault> {
        let least_cells = if kind == Kind::CHANNEL { Channel::cells(0) } else { 1 };
        if cells < least_cells {
            return Err(MISPLACED);
        } else if cells > MOST_CELLS {
            return Err(Fault::Limit(budgets.memory_limit()));
        }
        let words = cells * self.layout.words as u64;
        let address = self.arena.take_storage(words, budgets)?;
        slot[STORAGE].store(address, Release);
        slot[STORAGE_WORDS].store(words as i64, Release);
        Ok(&self.arena.from(address).expect("the arena has given it out")[..words as usize])
    }

    /// Makes an object whose cells are all 0. `cells` counts only for an array or a channel.
    #[inline(always)]
    pub(crate) fn make(
        &self,
        reference: Reference,
        cells: u64,
        is_alone: bool,
        budgets: &Budgets,
    ) -> Result<Object<'_>, Fault> {
        let object = self.place(reference, cells, Fill::NotMade, budgets)?;
        // A thread that has been overtaken may hold one of the stamps for a moment.
        for word in object.cell_words(is_alone) {
            word.store(0, Release);
        }
        object.header().store(reference.word(), Release);
        add(object.page.census(), ONE_MADE, is_alone);
        Ok(object)
    }

    /// Gives up the memory of an object whose header has been changed, and gives the page's new census.
    #[inline(always)]
    fn end(&self, object: Object, census_change: i64, is_alone: bool) -> i64 {
        if has_storage(object.reference.kind()) {
            self.arena
                .give_back_storage(object.slot[STORAGE].load(Relaxed), object.words.len() as u64);
        }
        add(object.page.census(), census_change, is_alone)
    }

    fn remove_page(&self, object: Object) {
        let pages = &self.kinds[object.reference.kind().0 as usize];
        pages.remove(page_number(object.reference.ordinal()), object.page);
    }

    /// Undoes [`SharedHeap::make`]. With `keeps_page`, other processes may be making objects.
    pub(crate) fn unmake(&self, object: Object, keeps_page: bool) {
        object.header().store(0, Release);
        if self.end(object, -ONE_MADE, false) == 0 && !keeps_page {
            self.remove_page(object);
        }
    }

    /// Frees an object for good, by the instruction at `site`. This lets go of the claims on its cells.
    #[inline(always)]
    pub(crate) fn free(&self, object: Object, site: Pc, is_alone: bool) {
        object.header().store(i64::from(site) + 1, Release);
        if self.layout.has_stamp {
            for stamp in (0..object.ordered_cells()).filter_map(|cell| object.stamp(cell)) {
                stamp.store(0, Release);
            }
        }
        if self.end(object, 1, is_alone) == ALL_FREED {
            self.remove_page(object);
        }
    }

    /// Undoes [`SharedHeap::free`]. The caller restores the cells, and then sets the object live.
    pub(crate) fn unfree(
        &self,
        reference: Reference,
        cells: u64,
        budgets: &Budgets,
    ) -> Result<Object<'_>, Fault> {
        let object = self.place(reference, cells, Fill::Freed, budgets)?;
        add(object.page.census(), -1, false);
        Ok(object)
    }
}
