//! A stack that compresses all but its top, so that a deep search takes a few bytes for each level.

use std::sync::Arc;

use crate::history::packing::{compress, decompress};
use crate::history::varint;

/// What can be written as a few numbers, which are mostly small.
pub trait Packable: Copy {
    /// So many are compressed together, once twice as many are on top.
    const BATCH: usize;

    /// `previous` is the one below it, unless it is the first of a batch.
    fn pack(&self, previous: Option<&Self>, write: impl FnMut(u64));

    fn unpack(previous: Option<&Self>, read: impl FnMut() -> u64) -> Self;
}

/// A clone shares the compressed part.
#[derive(Clone, Debug)]
pub struct PackedStack<T> {
    batches: Vec<Arc<[u8]>>,
    packed_bytes: usize,
    top: Vec<T>,
}

impl<T> Default for PackedStack<T> {
    fn default() -> Self {
        PackedStack { batches: Vec::new(), packed_bytes: 0, top: Vec::new() }
    }
}

impl<T: Packable> PackedStack<T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.batches.len() * T::BATCH + self.top.len()
    }

    pub fn is_empty(&self) -> bool {
        self.top.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.packed_bytes + size_of_val(&*self.top)
    }

    #[inline]
    pub fn last(&self) -> Option<&T> {
        self.top.last()
    }

    #[inline]
    pub fn last_mut(&mut self) -> Option<&mut T> {
        self.top.last_mut()
    }

    /// All of it, unless a part is compressed.
    pub fn as_mut_slice(&mut self) -> Option<&mut [T]> {
        self.batches.is_empty().then_some(&mut self.top)
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.top.len() == 2 * T::BATCH {
            self.pack_batch();
        }
        self.top.push(item);
    }

    /// The top is empty only if all is.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let item = self.top.pop();
        if self.top.is_empty() {
            self.unpack_batch();
        }
        item
    }

    pub fn truncate(&mut self, length: usize) {
        while self.len() > length {
            self.top.truncate(length.saturating_sub(self.batches.len() * T::BATCH));
            if self.top.is_empty() {
                self.unpack_batch();
            }
        }
    }

    /// From the bottom up.
    pub fn iter(&self) -> impl Iterator<Item = T> + '_ {
        self.batches.iter().flat_map(|batch| Self::items_of(batch)).chain(self.top.iter().copied())
    }

    #[cold]
    fn pack_batch(&mut self) {
        let mut numbers = Vec::new();
        let mut previous = None;
        for item in self.top.drain(..T::BATCH) {
            item.pack(previous.as_ref(), |number| varint::write(number, &mut numbers));
            previous = Some(item);
        }
        let batch = compress(&numbers);
        self.packed_bytes += batch.len();
        self.batches.push(batch.into());
    }

    #[cold]
    fn unpack_batch(&mut self) {
        if let Some(batch) = self.batches.pop() {
            self.packed_bytes -= batch.len();
            self.top.extend(Self::items_of(&batch));
        }
    }

    fn items_of(batch: &[u8]) -> Vec<T> {
        let numbers = decompress(batch);
        let mut rest = &numbers[..];
        let mut items = Vec::with_capacity(T::BATCH);
        for _ in 0..T::BATCH {
            items
                .push(T::unpack(items.last(), || varint::read(&mut rest).expect("it was written")));
        }
        items
    }
}

impl<T: Packable> FromIterator<T> for PackedStack<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut stack = PackedStack::default();
        items.into_iter().for_each(|item| stack.push(item));
        stack
    }
}
