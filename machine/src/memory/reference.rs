//! References to the objects of the shared heap, which are records, arrays and channels.
//!
//! ```text
//!  63      56 55      44 43                      0
//! | 01101101 |   kind   | ordinal within the kind |
//! ```
//!
//! A reference is the identity of its object and no address, so it is never given out twice. The
//! integers beside which it can be stored have 63 bits, so their first two bits are alike.

use crate::bytecode::{Bytecode, Class, MOST_CLASSES};

const TAG: i64 = 0b0110_1101;
const TAG_SHIFT: u32 = 56;
const KIND_SHIFT: u32 = 44;

/// The most objects of one kind that a run can make.
pub(super) const MOST_ORDINALS: u64 = 1 << KIND_SHIFT;

/// An array, a channel, or a record of some class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kind(pub(crate) u32);

const _: () = assert!(MOST_CLASSES + 2 == 1 << (TAG_SHIFT - KIND_SHIFT));

impl Kind {
    pub(crate) const ARRAY: Kind = Kind(0);
    pub(crate) const CHANNEL: Kind = Kind(1);

    #[inline(always)]
    pub(crate) fn record(class: u32) -> Kind {
        Kind(class + 2)
    }

    #[inline(always)]
    pub(crate) fn class(self, bytecode: &Bytecode) -> Option<&Class> {
        bytecode.classes.get(self.0.wrapping_sub(2) as usize)
    }

    pub(crate) fn name(self, bytecode: &Bytecode) -> &str {
        match self.class(bytecode) {
            Some(class) => &class.name,
            None if self == Kind::CHANNEL => "Channel",
            None => "array",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reference(i64);

impl Reference {
    #[inline(always)]
    pub(crate) fn new(kind: Kind, ordinal: u64) -> Reference {
        Reference(TAG << TAG_SHIFT | i64::from(kind.0) << KIND_SHIFT | ordinal as i64)
    }

    /// The reference that a word is, if it comes from a place that may hold one.
    #[inline(always)]
    pub fn of(word: i64) -> Option<Reference> {
        (word >> TAG_SHIFT == TAG).then_some(Reference(word))
    }

    /// The reference that a word from anywhere seems to be, for showing it. A 64-bit hash often has
    /// the tag, but hardly ever a kind of the program and a small ordinal too.
    pub fn guess(word: i64, bytecode: &Bytecode) -> Option<Reference> {
        let reference = Reference::of(word).filter(|_| bytecode.features.heap)?;
        let has_kind = reference.kind().0 < Kind::record(bytecode.classes.len() as u32).0;
        (has_kind && reference.ordinal() <= u32::MAX.into()).then_some(reference)
    }

    #[inline(always)]
    pub fn word(self) -> i64 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        Kind((self.0 >> KIND_SHIFT) as u32 & ((1 << (TAG_SHIFT - KIND_SHIFT)) - 1))
    }

    /// Objects of one kind are counted from 0, in the order in which they are made.
    #[inline(always)]
    pub(crate) fn ordinal(self) -> u64 {
        self.0 as u64 % MOST_ORDINALS
    }

    /// The first object of the same kind.
    #[inline(always)]
    pub(crate) fn first_of_kind(self) -> Reference {
        Reference::new(self.kind(), 0)
    }

    /// Whether this is its object's header, while that is live or may be so again.
    #[inline(always)]
    pub(super) fn fits_header(self, header: i64) -> bool {
        header == self.0 || header == !self.0
    }

    /// Such as `Node`, `array` or `Channel`.
    pub fn kind_name(self, bytecode: &Bytecode) -> &str {
        self.kind().name(bytecode)
    }

    /// Such as `Node#3`.
    pub fn name(self, bytecode: &Bytecode) -> String {
        format!("{}#{}", self.kind_name(bytecode), self.ordinal() + 1)
    }

    /// The inverse of [`Reference::name`].
    pub fn named(kind_name: &str, number: u64, bytecode: &Bytecode) -> Option<Reference> {
        let mut kinds = (0..Kind::record(bytecode.classes.len() as u32).0).rev().map(Kind);
        let kind = kinds.find(|kind| kind.name(bytecode) == kind_name)?;
        (1..=MOST_ORDINALS).contains(&number).then(|| Reference::new(kind, number - 1))
    }

    pub fn is_record(self) -> bool {
        !self.is_array() && self.kind() != Kind::CHANNEL
    }

    pub fn is_array(self) -> bool {
        self.kind() == Kind::ARRAY
    }

    /// Whether it belongs to the inside of a predefined routine.
    pub fn is_predefined(self, bytecode: &Bytecode) -> bool {
        self.kind().class(bytecode).is_some_and(|class| class.predefined)
    }
}

/// Whether an integer has 63 bits, and so can be stored where a reference can.
#[inline(always)]
pub(crate) fn is_narrow(word: i64) -> bool {
    word << 1 >> 1 == word
}

/// A word as schedules and the debugger show it: a number, or a name such as `Node#3`.
pub fn show_word(word: i64, bytecode: &Bytecode) -> String {
    match Reference::guess(word, bytecode) {
        Some(reference) => reference.name(bytecode),
        None => word.to_string(),
    }
}
