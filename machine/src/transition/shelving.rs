//! Packing the old parts of a long trail.
//!
//! Most of a trail is what each transition has overwritten in the execution's own tables. To get back
//! to the start of a part, it is enough to have that for each process's first change, and to know who
//! ran from where in between. So a part is taken off its shelf by running backward to its start and
//! then forward again, which writes its trail anew.

use rustc_hash::FxHashSet;

use super::execution::Execution;
use super::parts::{Change, Shelf, TrailEntry};
use crate::bytecode::Pc;
use crate::history::packing::{compress, decompress};
use crate::history::varint;
use crate::process::ProcessIndex;

/// So many transitions go on one shelf, once the trail has twice as many.
const SHELF: usize = 1 << 12;

/// In the order of a shelf, this stands for a change that is kept whole. Any other number is 1 more
/// than the index of a process that ran, and is followed by the position that it ran from.
const WHOLE: u64 = 0;

impl Shelf {
    fn bytes(&self) -> usize {
        size_of::<Shelf>()
            + size_of_val(&*self.whole)
            + size_of_val(&*self.operands)
            + self.order.len()
    }
}

impl Execution<'_> {
    #[inline]
    pub(super) fn shelve_if_long(&mut self) {
        if self.trail.len() == 2 * SHELF {
            self.shelve();
        }
    }

    #[cold]
    fn shelve(&mut self) {
        let start = self.trail[0];
        let count = self.trail[SHELF].changes;
        self.trail.drain(..SHELF);
        self.trail.iter_mut().for_each(|entry| entry.changes -= count);

        let mut whole = Vec::new();
        let mut operands = Vec::new();
        let mut order: Vec<Option<(ProcessIndex, Pc)>> = Vec::new();
        let mut has_run = FxHashSet::default();
        let mut used_operands = 0;
        for change in self.changes.drain(..count) {
            let first_operand = used_operands;
            if let Change::Ran { next: Some(next), .. } | Change::Unmoved { next, .. } = &change {
                used_operands += self.liveness.at(next.pc()).operands.len();
            }
            match change {
                Change::LeftBlock { process, .. } if has_run.contains(&process) => {}
                Change::Ran { process, pc, next: Some(_), .. } if !has_run.insert(process) => {
                    order.push(Some((process, pc)));
                }
                _ => {
                    order.push(None);
                    whole.push(change);
                    operands.extend(&self.saved_operands[first_operand..used_operands]);
                }
            }
        }
        self.saved_operands.drain(..used_operands);

        let mut numbers = Vec::new();
        for entry in order.into_iter().rev() {
            varint::write(
                entry.map_or(WHOLE, |(process, _)| process.get() as u64 + 1),
                &mut numbers,
            );
            if let Some((_, pc)) = entry {
                varint::write(pc.into(), &mut numbers);
            }
        }
        whole.shrink_to_fit();
        let start = TrailEntry { changes: 0, ..start };
        let shelf = Shelf { start, whole, operands, order: compress(&numbers).into() };
        self.shelved_bytes += shelf.bytes();
        self.shelves.push(shelf);
    }

    /// Turns the last shelf into the trail, which is empty.
    #[cold]
    pub(super) fn unshelve(&mut self) {
        let mut shelf = self.shelves.pop().expect("there is a transition to undo");
        self.shelved_bytes -= shelf.bytes();
        self.saved_operands = shelf.operands;
        let numbers = decompress(&shelf.order);
        let mut order = &numbers[..];
        while let Some(number) = varint::read(&mut order)
            && !self.world.is_halting()
        {
            if number == WHOLE {
                self.undo(shelf.whole.pop().expect("it was kept"));
            } else {
                let pc = varint::read(&mut order).expect("it was written") as Pc;
                self.invert(ProcessIndex::new(number as usize - 1), pc, true);
            }
        }
        self.restore(shelf.start);
        let transitions: Vec<_> = (0..SHELF).map_while(|_| self.path.pop()).collect();
        for transition in transitions.into_iter().rev() {
            if self.world.is_halting() {
                return;
            }
            self.take(transition);
        }
    }
}
