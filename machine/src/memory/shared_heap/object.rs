//! One record, array or channel, and the parts of it that instructions name.
//!
//! ```text
//! cell     | value | holder | stamp |
//! record   | field 0 | field 1 | ...
//! array    | length | element 0 | element 1 | ...
//! ```
//!
//! A cell has a holder only if the program may lock one, and a stamp only if it has a `par`. The
//! stamps of an object that does not exist are 0.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Acquire, SeqCst};

use super::pages::Page;
use crate::bytecode::Bytecode;
use crate::memory::claims::StampRef;
use crate::memory::fault::Fault;
use crate::memory::location::{Location, WHOLE};
use crate::memory::reference::{Kind, Reference};

/// What an instruction wants of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// With the row of its name.
    Field(u32),
    Element(i64),
    Length,
    Channel,
    Whole,
}

impl Part {
    /// Its location in the object that `word` refers to. This depends on nothing that another
    /// process can change, and so an index is not checked yet.
    #[inline(always)]
    pub(crate) fn of(self, word: i64, bytecode: &Bytecode) -> Result<Location, Fault> {
        let location = Reference::of(word).and_then(|reference| {
            let kind = reference.kind();
            let cell = match self {
                Part::Field(name) => kind.class(bytecode)?.offsets.get(name)?.into(),
                // No array has these cells, and they must not be taken for its length or its whole.
                Part::Element(..0 | i64::MAX) if kind == Kind::ARRAY => i64::MAX,
                Part::Element(index) if kind == Kind::ARRAY => index + 1,
                Part::Length if kind == Kind::ARRAY => 0,
                Part::Channel if kind == Kind::CHANNEL => 0,
                Part::Whole => WHOLE,
                Part::Element(_) | Part::Length | Part::Channel => return None,
            };
            Some(Location::of_cell(reference, cell))
        });
        location.ok_or_else(|| self.mismatch(word))
    }

    #[cold]
    fn mismatch(self, word: i64) -> Fault {
        match self {
            Part::Field(name) => Fault::NoField { object: word, name },
            Part::Element(_) | Part::Length => Fault::WrongKind { word, wanted: "an array" },
            Part::Channel => Fault::WrongKind { word, wanted: "a channel" },
            Part::Whole => Fault::WrongKind { word, wanted: "something that can be freed" },
        }
    }
}

/// The words of a cell.
#[derive(Clone, Copy)]
pub(super) struct CellLayout {
    pub(super) words: usize,
    pub(super) has_holder: bool,
    pub(super) has_stamp: bool,
}

/// An object as it was found. Another process may free it at any moment, after which these words
/// may be those of a later object.
///
/// | Its header | It is |
/// |---|---|
/// | 0 | Not made |
/// | Its reference | Live |
/// | The complement of that | Freed by an attempt that may yet be undone |
/// | 1 more than the position of a `free` | Freed |
#[derive(Clone, Copy)]
pub(crate) struct Object<'h> {
    pub(crate) reference: Reference,
    pub(super) page: Page<'h>,
    pub(super) slot: &'h [AtomicI64],
    pub(super) words: &'h [AtomicI64],
    pub(super) layout: CellLayout,
}

/// Whether a header is that of this object, while it is live or may be so again.
#[inline(always)]
pub(super) fn is_header_of(header: &AtomicI64, reference: Reference) -> bool {
    reference.fits_header(header.load(Acquire))
}

impl<'h> Object<'h> {
    #[inline(always)]
    pub(super) fn header(&self) -> &'h AtomicI64 {
        &self.slot[0]
    }

    #[inline(always)]
    pub(crate) fn is_live(&self) -> bool {
        self.header().load(SeqCst) == self.reference.word()
    }

    /// Marks it as freed by an attempt, or as live again.
    pub(crate) fn set_live(&self, is_live: bool) {
        let word = self.reference.word();
        self.header().store(if is_live { word } else { !word }, SeqCst);
    }

    #[inline(always)]
    pub(crate) fn cells(&self) -> usize {
        self.words.len() / self.layout.words
    }

    /// The value of a cell, if it has that cell.
    #[inline(always)]
    pub(crate) fn get(&self, cell: i64) -> Option<&'h AtomicI64> {
        self.words.get((cell as usize).checked_mul(self.layout.words)?)
    }

    #[inline(always)]
    pub(crate) fn value(&self, cell: usize) -> &'h AtomicI64 {
        &self.words[cell * self.layout.words]
    }

    #[inline(always)]
    pub(crate) fn holder(&self, cell: usize) -> Option<&'h AtomicI64> {
        self.layout.has_holder.then(|| &self.words[cell * self.layout.words + 1])
    }

    #[inline(always)]
    pub(crate) fn stamp(&self, cell: usize) -> Option<&'h AtomicI64> {
        self.layout.has_stamp.then(|| &self.words[(cell + 1) * self.layout.words - 1])
    }

    #[inline(always)]
    pub(crate) fn stamp_ref(&self, cell: usize) -> Option<StampRef<'h>> {
        self.get(cell as i64)?;
        Some(StampRef { word: self.stamp(cell)?, object: Some((self.header(), self.reference)) })
    }

    /// The words of each cell, with or without its stamp.
    #[inline(always)]
    pub(crate) fn cell_words(
        &self,
        with_stamps: bool,
    ) -> impl DoubleEndedIterator<Item = &'h AtomicI64> + use<'h> {
        let wanted = self.layout.words - usize::from(self.layout.has_stamp && !with_stamps);
        self.words.chunks(self.layout.words).flat_map(move |cell| &cell[..wanted])
    }

    /// The number of its first cells that accesses take turns on. All of a channel goes by one.
    pub(crate) fn ordered_cells(&self) -> usize {
        if self.reference.kind() == Kind::CHANNEL { 1 } else { self.cells() }
    }
}
