//! Values with references in them, as results show them.

use std::sync::atomic::Ordering::Relaxed;

use super::heap::SharedHeap;
use crate::bytecode::Bytecode;
use crate::memory::datum::Datum;
use crate::memory::reference::{Kind, Reference};

/// Arrays that lie deeper than this in one another are not spelled out.
const DEEPEST: usize = 32;

struct Expansion<'a> {
    heap: &'a SharedHeap,
    bytecode: &'a Bytecode,
    /// The arrays that are being spelled out. One that contains itself is shown only once.
    open: Vec<Reference>,
    /// Arrays can share their rows, and so show as far more than they take.
    bytes_left: u64,
}

impl SharedHeap {
    /// Replaces each reference in a value by the kind of its object, or by the elements of its array.
    pub(crate) fn expand(&self, datum: Datum, bytecode: &Bytecode, most_bytes: u64) -> Datum {
        Expansion { heap: self, bytecode, open: Vec::new(), bytes_left: most_bytes }.datum(datum)
    }
}

impl Expansion<'_> {
    fn datum(&mut self, datum: Datum) -> Datum {
        match datum {
            Datum::Number(word) => self.word(word),
            Datum::Numbers(words) if words.iter().any(|word| Reference::of(*word).is_some()) => {
                Datum::Items(words.into_iter().map(|word| self.word(word)).collect())
            }
            Datum::Items(rows) => {
                Datum::Items(rows.into_iter().map(|row| self.datum(row)).collect())
            }
            Datum::Numbers(_) | Datum::Reference(_) | Datum::Named(_) => datum,
        }
    }

    fn word(&mut self, word: i64) -> Datum {
        let Some(reference) = Reference::of(word) else { return Datum::Number(word) };
        let Some(object) = self.heap.find(reference) else {
            return Datum::Reference("freed".into());
        };
        let bytes = (object.cells() * size_of::<Datum>()) as u64;
        let is_spelled_out = reference.kind() == Kind::ARRAY
            && self.open.len() < DEEPEST
            && !self.open.contains(&reference)
            && bytes <= self.bytes_left;
        if !is_spelled_out {
            return Datum::Reference(reference.kind_name(self.bytecode).into());
        }
        self.bytes_left -= bytes;
        self.open.push(reference);
        let elements = (1..object.cells()).map(|cell| object.value(cell).load(Relaxed));
        let datum = self.datum(Datum::Numbers(elements.collect()));
        self.open.pop();
        datum
    }
}
