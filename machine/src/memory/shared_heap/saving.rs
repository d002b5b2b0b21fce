//! The whole heap as a stack of numbers, for the final state of a recorded run.

use std::sync::atomic::Ordering::Relaxed;

use super::graves::PAGE_OBJECTS;
use super::heap::{MISPLACED, SharedHeap, has_storage};
use super::pages::{Fill, ONE_MADE, Pages};
use crate::limits::Budgets;
use crate::memory::fault::Fault;
use crate::memory::reference::{Kind, MOST_ORDINALS, Reference};

/// Stands for the header of a live object. Any other header is saved as it is.
const LIVE: i64 = -1;

fn ordinals(page: u64) -> std::ops::Range<u64> {
    page * PAGE_OBJECTS as u64..(page + 1) * PAGE_OBJECTS as u64
}

fn page_numbers(pages: &Pages) -> Vec<u64> {
    let mut numbers: Vec<u64> = pages.table.lock().addresses.keys().copied().collect();
    numbers.sort_unstable();
    numbers
}

impl SharedHeap {
    /// No process may be running.
    pub(crate) fn save(&self, push: &mut impl FnMut(i64)) {
        for (kind, pages) in self.kinds.iter().enumerate().rev() {
            let numbers = page_numbers(pages);
            for &number in &numbers {
                let page = pages.find(number, &self.arena).expect("it is in the table");
                for ordinal in ordinals(number).rev() {
                    let reference = Reference::new(Kind(kind as u32), ordinal);
                    let Some(object) = self.find(reference) else {
                        push(pages.slot(page, ordinal).map_or(0, |slot| slot[0].load(Relaxed)));
                        continue;
                    };
                    object.cell_words(true).rev().for_each(|word| push(word.load(Relaxed)));
                    if has_storage(reference.kind()) {
                        push(object.cells() as i64);
                    }
                    push(LIVE);
                }
                push(number as i64);
            }
            push(numbers.len() as i64);
            let graves = &pages.table.lock().graves;
            for (page, pattern) in &graves.patterns {
                pattern.iter().rev().for_each(|site| push((*site).into()));
                push(*page as i64);
            }
            push(graves.patterns.len() as i64);
            push(graves.end as i64);
            push(pages.next_ordinal.load(Relaxed));
        }
    }

    /// Undoes [`SharedHeap::save`] in an empty heap. `pop` has no more than `most` numbers.
    pub(crate) fn restore(
        &self,
        pop: &mut impl FnMut() -> i64,
        most: u64,
        budgets: &Budgets,
    ) -> Result<(), Fault> {
        let at_most = |number: i64, most: u64| (number as u64 <= most).then_some(number as u64);
        let most_pages = most / PAGE_OBJECTS as u64;
        let last_page = MOST_ORDINALS / PAGE_OBJECTS as u64 - 1;
        for (kind, pages) in self.kinds.iter().enumerate() {
            let next_ordinal = at_most(pop(), MOST_ORDINALS).ok_or(MISPLACED)?;
            pages.next_ordinal.store(next_ordinal as i64, Relaxed);
            let mut table = pages.table.lock();
            table.graves.end = pop() as u64;
            for _ in 0..at_most(pop(), most_pages).ok_or(MISPLACED)? {
                let page = pop() as u64;
                table.graves.patterns.insert(page, std::array::from_fn(|_| pop() as u32));
            }
            drop(table);
            for _ in 0..at_most(pop(), most_pages).ok_or(MISPLACED)? {
                let number = at_most(pop(), last_page).ok_or(MISPLACED)?;
                for ordinal in ordinals(number) {
                    self.restore_object(
                        Reference::new(Kind(kind as u32), ordinal),
                        pop,
                        most,
                        budgets,
                    )?;
                }
            }
        }
        Ok(())
    }

    fn restore_object(
        &self,
        reference: Reference,
        pop: &mut impl FnMut() -> i64,
        most: u64,
        budgets: &Budgets,
    ) -> Result<(), Fault> {
        match pop() {
            0 => {}
            LIVE => {
                let cells = if has_storage(reference.kind()) { pop() as u64 } else { 0 };
                if cells > most {
                    return Err(MISPLACED);
                }
                let object = self.make(reference, cells, true, budgets)?;
                object.cell_words(true).for_each(|word| word.store(pop(), Relaxed));
            }
            site => {
                let site = u32::try_from(site).map_err(|_| MISPLACED)?;
                let pages = &self.kinds[reference.kind().0 as usize];
                let number = reference.ordinal() / PAGE_OBJECTS as u64;
                let page = pages.find_or_add(number, Fill::NotMade, &self.arena, budgets)?;
                let slot = pages.slot(page, reference.ordinal()).ok_or(MISPLACED)?;
                slot[0].store(site.into(), Relaxed);
                page.census().fetch_add(ONE_MADE + 1, Relaxed);
            }
        }
        Ok(())
    }

    /// The references of the live objects, by kind and then in the order of their making.
    pub(crate) fn live_objects(&self) -> impl Iterator<Item = Reference> + '_ {
        let kinds = self.kinds.iter().zip(0..);
        let all = kinds.flat_map(|(pages, kind)| {
            let on_pages = page_numbers(pages).into_iter().flat_map(ordinals);
            on_pages.map(move |ordinal| Reference::new(Kind(kind), ordinal))
        });
        all.filter(|reference| self.find(*reference).is_some())
    }
}
