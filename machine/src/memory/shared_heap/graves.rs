//! Where the objects of pages that no longer exist were freed.
//!
//! Pages in a row mostly have the same pattern of `free` statements, and then share an entry. A
//! run that varies the pattern without end would need memory without end, so past a bound the
//! entries in the middle are forgotten.

use std::collections::BTreeMap;

/// The objects on one page.
pub(super) const PAGE_OBJECTS: usize = 32;

const MOST_ENTRIES: usize = 1024;

/// For each object of a page, 1 more than the position of its `free`.
pub(super) type Pattern = [u32; PAGE_OBJECTS];

/// Stands for a `free` that has been forgotten. No position is so large.
pub(super) const FORGOTTEN: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Graves {
    /// Each pattern holds from its page up to the next entry.
    pub(super) patterns: BTreeMap<u64, Pattern>,
    /// No page from here on has been entered.
    pub(super) end: u64,
}

impl Graves {
    pub(super) fn get(&self, page: u64) -> Pattern {
        let entry = self.patterns.range(..=page).next_back();
        entry.map_or([FORGOTTEN; _], |(_, pattern)| *pattern)
    }

    pub(super) fn set(&mut self, page: u64, pattern: Pattern) {
        self.end = self.end.max(page + 1);
        if self.get(page) == pattern {
            return;
        }
        if page + 1 < self.end {
            let following = self.get(page + 1);
            if following == pattern {
                self.patterns.remove(&(page + 1));
            } else {
                self.patterns.insert(page + 1, following);
            }
        }
        self.patterns.remove(&page);
        if self.get(page) != pattern {
            self.patterns.insert(page, pattern);
        }
        if self.patterns.len() > MOST_ENTRIES {
            self.forget_middle();
        }
    }

    fn forget_middle(&mut self) {
        let middle = self.patterns.keys().skip(MOST_ENTRIES / 4).take(MOST_ENTRIES / 2);
        let pages: Vec<u64> = middle.copied().collect();
        for page in &pages {
            self.patterns.remove(page);
        }
        self.patterns.insert(pages[0], [FORGOTTEN; _]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn a_page_has_its_last_pattern_or_none_in_bounded_memory() {
        let mut random = Random::new(1);
        for (pages, may_forget) in [(200, false), (20_000, true)] {
            let mut graves = Graves::default();
            let mut expected = BTreeMap::new();
            for _ in 0..2 * pages {
                let page = random.below(pages);
                let pattern = [1 + random.below(3) as u32; _];
                graves.set(page, pattern);
                expected.insert(page, pattern);
            }
            assert!(graves.patterns.len() <= MOST_ENTRIES);
            expected.retain(|page, _| !may_forget || graves.get(*page) != [FORGOTTEN; _]);
            assert!(expected.len() > 100);
            for (page, pattern) in expected {
                assert_eq!(graves.get(page), pattern);
            }
        }
    }
}
