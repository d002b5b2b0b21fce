//! Objects and arrays that references point to, for languages with tagged values.
//!
//! ```text
//! integer   | value, 63 bits   | 0 |
//! pointer   | address, 63 bits | 1 |      a negative address is in the stack
//!
//! block     | shape | count of references | cell 0 | cell 1 | ...
//!                                         ^ a reference points here
//! ```

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::datum::Datum;
use super::fault::Fault;
use super::frames::Memory;
use super::location::WordAddress;
use crate::bytecode::{Bytecode, Class, Extent};

/// The number of words in front of a block's cells.
pub(crate) const HEADER: i64 = 2;

/// What a block is: an object's class, counted from 1, or the complement of an array's length.
/// Anything that is not a live block has shape 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape(pub(crate) i64);

impl Shape {
    pub(crate) fn object(class: u32) -> Shape {
        Shape(i64::from(class) + 1)
    }

    #[inline(always)]
    pub(crate) fn class(self, bytecode: &Bytecode) -> Option<&Class> {
        bytecode.classes.get(self.0.wrapping_sub(1) as usize)
    }

    /// The length, if this is the shape of an array.
    #[inline(always)]
    pub(crate) fn length(self) -> Option<i64> {
        (self.0 < 0).then_some(!self.0)
    }

    /// The number of fields or elements.
    pub(crate) fn cells(self, bytecode: &Bytecode) -> Option<i64> {
        self.length().or_else(|| Some(self.class(bytecode)?.fields.len() as i64))
    }
}

/// The tagged word that points to an address.
#[inline(always)]
pub(crate) fn pointer(address: i64) -> i64 {
    address << 1 | 1
}

#[inline(always)]
fn is_integer(word: i64) -> bool {
    word & 1 == 0
}

/// Checks that a word is an integer. It stays tagged.
#[inline(always)]
pub(crate) fn integer(word: i64) -> Result<i64, Fault> {
    if is_integer(word) { Ok(word) } else { Err(Fault::NotInteger(word)) }
}

/// Only a forged history can make such a pointer.
pub(super) const WILD_POINTER: Fault = Fault::Damaged("a pointer leads nowhere");

impl Memory {
    /// The word that is `offset` words after the one pointed to.
    #[inline(always)]
    pub(crate) fn cell(&self, pointer: i64, offset: u32) -> Result<&AtomicI64, Fault> {
        self.at(WordAddress((pointer >> 1) + i64::from(offset))).ok_or(WILD_POINTER)
    }

    /// The shape and the count of the block that `word` refers to, if it is a reference.
    #[inline(always)]
    pub(crate) fn header(&self, word: i64) -> Option<&[AtomicI64; 2]> {
        // The tag bit becomes the sign, so that an integer is an address beyond any heap.
        let address = word.rotate_right(1) ^ i64::MIN;
        self.heap.get(address.wrapping_sub(HEADER) as usize..)?.first_chunk()
    }

    #[inline(always)]
    pub(crate) fn shape(&self, word: i64) -> Shape {
        Shape(self.header(word).map_or(0, |[shape, _]| shape.load(Relaxed)))
    }

    /// Counts a reference as made or dropped. Integers need no counting.
    #[inline(always)]
    pub(crate) fn refer(&self, word: i64, change: i64) {
        if let Some([_, count]) = self.header(word) {
            count.store(count.load(Relaxed).wrapping_add(change), Relaxed);
        }
    }

    /// A pointer to the field of that name.
    #[inline(always)]
    pub(crate) fn member(&self, object: i64, name: u32, bytecode: &Bytecode) -> Result<i64, Fault> {
        let offset = self.shape(object).class(bytecode).and_then(|class| class.offsets.get(name));
        // The address sits above the tag bit, so a step of one word adds 2.
        offset.map(|offset| object + 2 * i64::from(offset)).ok_or(Fault::NoField { object, name })
    }

    /// The method that the object's class has for a selector.
    #[inline(always)]
    pub(crate) fn method(
        &self,
        object: i64,
        selector: u32,
        bytecode: &Bytecode,
    ) -> Result<Extent, Fault> {
        let method =
            self.shape(object).class(bytecode).and_then(|class| class.methods.get(selector));
        method.ok_or(Fault::NoMethod { object, selector })
    }

    /// A pointer to an element. The index is a tagged word.
    #[inline(always)]
    pub(crate) fn element(&self, array: i64, index: i64) -> Result<i64, Fault> {
        // Rotated, a reference or a negative index is larger than any length.
        match self.shape(array).length() {
            Some(length) if (index.rotate_right(1) as u64) < length as u64 => Ok(array + index),
            _ => Err(Fault::NoElement { array, index }),
        }
    }

    /// The cells of a block.
    pub(crate) fn cells(&self, word: i64, bytecode: &Bytecode) -> Option<&[AtomicI64]> {
        let address = (word >> 1) as usize;
        let count = self.shape(word).cells(bytecode)? as usize;
        self.heap.get(address..)?.get(..count)
    }

    /// A word as reports show it.
    pub(crate) fn datum(&self, word: i64, bytecode: &Bytecode) -> Datum {
        if !bytecode.language.has_tagged_words() {
            return Datum::Number(word);
        }
        if is_integer(word) {
            return Datum::Number(word >> 1);
        }
        let class = self.shape(word).class(bytecode);
        Datum::Reference(class.map_or("array", |class| &class.name).into())
    }

    /// Like [`Memory::datum`], but an array comes with its elements.
    pub(crate) fn contents(&self, word: i64, bytecode: &Bytecode) -> Datum {
        let is_array = self.shape(word).length().is_some();
        if is_array && let Some(cells) = self.cells(word, bytecode) {
            let elements = || cells.iter().map(|cell| cell.load(Relaxed));
            if elements().all(is_integer) {
                Datum::Numbers(elements().map(|element| element >> 1).collect())
            } else {
                Datum::Items(elements().map(|element| self.datum(element, bytecode)).collect())
            }
        } else {
            self.datum(word, bytecode)
        }
    }
}
