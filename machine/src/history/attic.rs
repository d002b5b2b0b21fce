//! The old history of a search, which comes and goes as the search descends and backtracks.
//!
//! A [store](super::Store) only grows. Here a chunk is taken back once, and its memory is then free.

use std::collections::VecDeque;

use super::packing::{compress, decompress};

/// So many of the newest chunks are not compressed yet, since those are the likeliest to be taken back.
const LOOSE_CHUNKS: usize = 4;

#[derive(Debug)]
enum Slot {
    Vacant,
    Loose(Box<[u8]>),
    Compressed(Box<[u8]>),
}

/// The id of a chunk is the index of its slot.
#[derive(Debug, Default)]
pub(crate) struct Attic {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    /// Oldest first.
    loose: VecDeque<usize>,
    bytes: usize,
}

impl Attic {
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn put(&mut self, chunk: &[u8]) -> u64 {
        let index = self.vacant.pop().unwrap_or(self.slots.len());
        if index == self.slots.len() {
            self.slots.push(Slot::Vacant);
        }
        self.slots[index] = Slot::Loose(chunk.into());
        self.bytes += chunk.len();
        self.loose.push_back(index);
        if self.loose.len() > LOOSE_CHUNKS {
            self.compress_oldest();
        }
        index as u64
    }

    fn compress_oldest(&mut self) {
        if let Some(index) = self.loose.pop_front()
            && let Slot::Loose(chunk) = &self.slots[index]
        {
            // A copy has its exact size, where shrinking in place would leave a hole behind each chunk.
            let compressed: Box<[u8]> = compress(chunk)[..].into();
            self.bytes = self.bytes - chunk.len() + compressed.len();
            self.slots[index] = Slot::Compressed(compressed);
        }
    }

    /// Moves a chunk to the end of `into`, and tells whether it was there.
    pub(crate) fn take(&mut self, id: u64, into: &mut Vec<u8>) -> bool {
        let index = id as usize;
        let Some(slot) = self.slots.get_mut(index) else { return false };
        match std::mem::replace(slot, Slot::Vacant) {
            Slot::Vacant => return false,
            Slot::Loose(chunk) => {
                self.loose.retain(|other| *other != index);
                self.bytes -= chunk.len();
                into.extend(&chunk);
            }
            Slot::Compressed(chunk) => {
                self.bytes -= chunk.len();
                into.extend(decompress(&chunk));
            }
        }
        self.vacant.push(index);
        true
    }
}
