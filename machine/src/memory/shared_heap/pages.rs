//! The pages of one kind of object.
//!
//! ```text
//! page    | census | number | slot 0 | slot 1 | ... | slot 31 |
//! slot    | header | cell 0 | cell 1 | ...                         of a record
//!         | header | address of the cells | number of cells |      of an array or a channel
//! ```
//!
//! A page's memory is only ever used again for the same kind. So a thread that has been overtaken
//! still finds a header where it expects one, and sees there that its object is gone.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::arena::{Address, Arena};
use super::graves::{Graves, PAGE_OBJECTS};
use crate::limits::Budgets;
use crate::memory::fault::Fault;

const CENSUS: usize = 0;
const NUMBER: usize = 1;
const PAGE_HEADER: usize = 2;

/// The number of a page whose memory waits to be used again.
const SPARE: i64 = -1;

/// A census counts the objects that have been made, in units of this, and those that are freed.
pub(super) const ONE_MADE: i64 = 1 << 8;
pub(super) const ALL_FREED: i64 = (ONE_MADE + 1) * PAGE_OBJECTS as i64;

/// Roughly the bytes that a page takes in the table.
const TABLE_BYTES: u64 = 40;

/// The low bits of [`Pages::cache`], which hold the logarithm of its size.
const SIZE_BITS: u32 = 6;

pub(super) struct Pages {
    pub(super) slot_words: usize,
    /// The ordinal of the next object.
    pub(super) next_ordinal: CachePadded<AtomicI64>,
    /// The address and the size of a direct-mapped cache of the table, which is read with no lock.
    cache: AtomicI64,
    pub(super) table: Mutex<Table>,
}

#[derive(Clone, Default)]
pub(super) struct Table {
    pub(super) addresses: FxHashMap<u64, Address>,
    spare: Vec<Address>,
    pub(super) graves: Graves,
}

/// What the objects of a new page start as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fill {
    NotMade,
    /// The page is brought back, so that a `free` can be undone.
    Freed,
}

/// The words from the start of a page on.
#[derive(Clone, Copy)]
pub(super) struct Page<'h>(&'h [AtomicI64]);

impl<'h> Page<'h> {
    #[inline(always)]
    pub(super) fn census(self) -> &'h AtomicI64 {
        &self.0[CENSUS]
    }

    #[inline(always)]
    pub(super) fn has_number(self, number: u64) -> bool {
        self.0[NUMBER].load(Acquire) == number as i64
    }
}

#[inline(always)]
pub(super) fn page_number(ordinal: u64) -> u64 {
    ordinal / PAGE_OBJECTS as u64
}

impl Pages {
    pub(super) fn new(slot_words: usize) -> Pages {
        Pages {
            slot_words,
            next_ordinal: CachePadded::default(),
            cache: AtomicI64::new(0),
            table: Mutex::default(),
        }
    }

    #[inline(always)]
    pub(super) fn slot<'h>(&self, page: Page<'h>, ordinal: u64) -> Option<&'h [AtomicI64]> {
        let start = PAGE_HEADER + ordinal as usize % PAGE_OBJECTS * self.slot_words;
        page.0.get(start..start + self.slot_words)
    }

    #[inline(always)]
    fn cache_entry<'h>(&self, number: u64, arena: &'h Arena) -> Option<&'h AtomicI64> {
        let cache = self.cache.load(Acquire);
        let mask = (1 << (cache % (1 << SIZE_BITS))) - 1;
        arena.from(cache >> SIZE_BITS)?.get((number & mask) as usize)
    }

    /// Some page of this kind, which is likely to be the one with that number.
    #[inline(always)]
    pub(super) fn guess<'h>(&self, number: u64, arena: &'h Arena) -> Option<Page<'h>> {
        arena.from(self.cache_entry(number, arena)?.load(Acquire)).map(Page)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn find<'h>(&self, number: u64, arena: &'h Arena) -> Option<Page<'h>> {
        self.remember(number, *self.table.lock().addresses.get(&number)?, arena)
    }

    fn remember<'h>(&self, number: u64, address: Address, arena: &'h Arena) -> Option<Page<'h>> {
        self.cache_entry(number, arena)?.store(address, Release);
        arena.from(address).map(Page)
    }

    #[inline(always)]
    pub(super) fn find_or_add<'h>(
        &self,
        number: u64,
        fill: Fill,
        arena: &'h Arena,
        budgets: &Budgets,
    ) -> Result<Page<'h>, Fault> {
        match self.guess(number, arena) {
            Some(page) if page.has_number(number) => Ok(page),
            _ => self.add(number, fill, arena, budgets),
        }
    }

    #[inline(never)]
    fn add<'h>(
        &self,
        number: u64,
        fill: Fill,
        arena: &'h Arena,
        budgets: &Budgets,
    ) -> Result<Page<'h>, Fault> {
        let mut table = self.table.lock();
        if let Some(address) = table.addresses.get(&number) {
            return Ok(self.remember(number, *address, arena).expect("it has been added"));
        }
        let address = match table.spare.pop() {
            Some(address) => address,
            None => {
                self.grow_cache(&table, arena, budgets)?;
                budgets.memory.overdraw(TABLE_BYTES);
                arena.take((PAGE_HEADER + PAGE_OBJECTS * self.slot_words) as u64, budgets)?
            }
        };
        let page = Page(arena.from(address).expect("the arena has given it out"));
        let headers = if fill == Fill::Freed { table.graves.get(number) } else { [0; _] };
        for (header, word) in self.headers(page).zip(headers) {
            header.store(word.into(), Relaxed);
        }
        page.census().store(if fill == Fill::Freed { ALL_FREED } else { 0 }, Relaxed);
        page.0[NUMBER].store(number as i64, Release);
        table.addresses.insert(number, address);
        Ok(self.remember(number, address, arena).expect("there is a cache"))
    }

    /// Keeps the cache at least twice as large as the table. A thread may still be reading the old
    /// one, so that stays where it is.
    fn grow_cache(&self, table: &Table, arena: &Arena, budgets: &Budgets) -> Result<(), Fault> {
        let logarithm = self.cache.load(Relaxed) % (1 << SIZE_BITS);
        if 2 * table.addresses.len() + 2 <= 1 << logarithm {
            return Ok(());
        }
        let logarithm = (logarithm + 1).max(4);
        let address = arena.take(1 << logarithm, budgets)?;
        self.cache.store(address << SIZE_BITS | logarithm, Release);
        for (number, address) in &table.addresses {
            self.remember(*number, *address, arena);
        }
        Ok(())
    }

    fn headers<'h>(&self, page: Page<'h>) -> impl Iterator<Item = &'h AtomicI64> {
        page.0[PAGE_HEADER..].iter().step_by(self.slot_words).take(PAGE_OBJECTS)
    }

    /// Gives up a page on which all objects are freed, or none is made.
    #[inline(never)]
    pub(super) fn remove(&self, number: u64, page: Page) {
        let mut table = self.table.lock();
        let Some(address) = table.addresses.remove(&number) else { return };
        if page.census().load(Relaxed) == ALL_FREED {
            let mut pattern = [0; _];
            for (site, header) in pattern.iter_mut().zip(self.headers(page)) {
                *site = header.load(Relaxed) as u32;
            }
            table.graves.set(number, pattern);
        }
        page.0[NUMBER].store(SPARE, Release);
        table.spare.push(address);
    }

    pub(super) fn duplicate(&self) -> Pages {
        Pages {
            slot_words: self.slot_words,
            next_ordinal: AtomicI64::new(self.next_ordinal.load(Relaxed)).into(),
            cache: self.cache.load(Relaxed).into(),
            table: Mutex::new(self.table.lock().clone()),
        }
    }
}
