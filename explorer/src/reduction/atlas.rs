//! For each place, what a process there may still do to each location that has a conflict.
//!
//! This is a table with a row for each place and a column for each location. The low half of an entry
//! has the modes of all uses that can follow. The high half has those that can be reached without
//! passing the location's [guard](super::guards).

use ebbvm_machine::{Location, Place};
use rustc_hash::FxHashMap;

use super::guards::{Guard, pick_guards};
use super::knowledge::Knowledge;
use super::modes::{ALL, Modes};

/// Past so many entries, locations share columns, and have no guards.
const MOST_ENTRIES: usize = 1 << 24;

/// A table that takes more sweeps than this to settle is filled with "anything".
const MOST_SWEEPS: usize = 64;

const ANYTHING: u8 = u8::MAX;

/// The bits of an entry for those of some uses that do not lie behind the guard.
#[inline]
pub(super) fn unguarded(modes: Modes) -> u8 {
    modes << 4
}

/// Where a row starts in the table.
#[derive(Clone, Copy, Default)]
pub(super) struct Row(usize);

#[derive(Clone, Default)]
pub(crate) struct Atlas {
    locations: FxHashMap<Location, u32>,
    places: FxHashMap<Place, u32>,
    /// One for each column.
    guards: Vec<Option<Guard>>,
    /// The first row is for unknown places, and allows anything.
    entries: Vec<u8>,
    pub(crate) has_twins: bool,
}

impl Atlas {
    pub(crate) fn new(knowledge: &Knowledge) -> Atlas {
        let locations = knowledge.conflicts.locations.clone();
        let most_columns = (MOST_ENTRIES / (knowledge.nodes.len() + 1)).max(1);
        let fits = locations.len() <= most_columns;
        let guards = if fits { pick_guards(knowledge) } else { vec![None; most_columns] };
        let mut atlas = Atlas {
            locations,
            places: knowledge.numbers.clone(),
            guards,
            entries: Vec::new(),
            has_twins: knowledge.has_twins,
        };
        atlas.entries = atlas
            .work_out(knowledge)
            .unwrap_or_else(|| vec![ANYTHING; (knowledge.nodes.len() + 1) * atlas.guards.len()]);
        atlas
    }

    /// Whether what has been learned since shows that it has promised too little.
    pub(crate) fn is_outgrown(&self, knowledge: &Knowledge) -> bool {
        let fits = |entries: Vec<u8>| {
            self.entries.iter().zip(entries).all(|(promised, needed)| needed & !promised == 0)
        };
        knowledge.has_twins != self.has_twins
            || knowledge.conflicts.locations.len() > self.locations.len()
            || knowledge.nodes.len() * self.guards.len() > 2 * MOST_ENTRIES.max(self.entries.len())
            || !(self.entries.iter().all(|entry| *entry == ANYTHING)
                || self.work_out(knowledge).is_some_and(fits))
    }

    pub(crate) fn bytes(&self) -> u64 {
        // Checking it takes a second table.
        2 * self.entries.len() as u64
    }

    /// The column of a location, if it has a conflict.
    #[inline]
    pub(super) fn column(&self, location: Location) -> Option<u32> {
        let number = *self.locations.get(&location)?;
        Some(if (number as usize) < self.guards.len() { number } else { number % self.width() })
    }

    #[inline]
    pub(super) fn guard(&self, column: u32) -> Option<Guard> {
        self.guards[column as usize]
    }

    #[inline]
    pub(super) fn row(&self, place: Place) -> Option<Row> {
        self.places.get(&place).map(|number| self.row_of(*number as usize))
    }

    #[inline]
    pub(super) fn entry(&self, row: Row, column: u32) -> u8 {
        self.entries[row.0 + column as usize]
    }

    fn width(&self) -> u32 {
        self.guards.len() as u32
    }

    fn row_of(&self, node: usize) -> Row {
        Row((node + 1) * self.guards.len())
    }

    /// The least table in which each row has its node's own uses and the rows of its successors.
    fn work_out(&self, knowledge: &Knowledge) -> Option<Vec<u8>> {
        let width = self.guards.len();
        let count = knowledge.nodes.len();
        let mut entries = vec![0; (count + 1) * width];
        entries[..width].fill(ANYTHING);
        let mut row = vec![0; width];
        for sweep in 0..MOST_SWEEPS {
            let mut has_changed = false;
            // Most edges lead to later nodes, but not all.
            for number in
                (0..count).map(|step| if sweep % 2 == 0 { count - 1 - step } else { step })
            {
                self.work_out_row(number, knowledge, &entries, &mut row);
                let old = &mut entries[self.row_of(number).0..][..width];
                has_changed |= *old != row;
                old.copy_from_slice(&row);
            }
            if !has_changed {
                return Some(entries);
            }
        }
        None
    }

    fn work_out_row(&self, number: usize, knowledge: &Knowledge, entries: &[u8], row: &mut [u8]) {
        let node = &knowledge.nodes[number];
        row.fill(0);
        for &(location, modes) in &node.uses {
            if let Some(column) = self.column(location) {
                row[column as usize] |= modes | unguarded(modes);
            }
        }
        for successor in &node.successors {
            let later = &entries[self.row_of(*successor as usize).0..];
            row.iter_mut().zip(later).for_each(|(entry, later)| *entry |= later);
        }
        if let passed @ Some(_) = Guard::at(node, &self.locations) {
            for (entry, _) in
                row.iter_mut().zip(&self.guards).filter(|(_, guard)| **guard == passed)
            {
                *entry &= ALL;
            }
        }
    }
}
