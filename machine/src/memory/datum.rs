//! Values as reports show them.

use std::fmt;

use super::reference::Reference;
use crate::bytecode::Bytecode;

/// A value of the program.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Datum {
    Number(i64),
    /// An array of integers.
    Numbers(Vec<i64>),
    /// A reference to an object of the class with this name, or to an `array`.
    Reference(String),
    /// A reference that tells its object from others, such as `Node#3`.
    Named(String),
    /// An array with references or arrays in it.
    Items(Vec<Datum>),
}

impl Datum {
    /// A reference by its name. What a condition holds has none.
    pub(crate) fn named(reference: Reference, bytecode: &Bytecode) -> Datum {
        if reference.is_predefined(bytecode) {
            return Datum::Reference("waiters".into());
        }
        Datum::Named(reference.name(bytecode))
    }

    /// An array from its flat elements. For an array of arrays, `lengths` has the length of each
    /// dimension. If those come from a forged history and do not fit, or the rows would take more
    /// than `most_bytes`, the array stays flat.
    pub(crate) fn array(elements: Vec<i64>, lengths: &[i64], most_bytes: u64) -> Datum {
        // The number of arrays at each level, and last the number of elements.
        let mut counts = vec![1u64];
        for length in lengths {
            counts.push(counts[counts.len() - 1].saturating_mul(*length as u64));
        }
        let fits = counts.pop() == Some(elements.len() as u64)
            && counts.iter().all(|count| *count <= most_bytes / size_of::<Datum>() as u64);
        let Some((&row_length, outer_lengths)) = lengths.split_last().filter(|_| fits) else {
            return Datum::Numbers(elements);
        };
        let mut elements = elements.into_iter();
        let mut new_row = |_| Datum::Numbers(elements.by_ref().take(row_length as usize).collect());
        let mut arrays: Vec<Datum> = (0..counts[counts.len() - 1]).map(&mut new_row).collect();
        for (length, count) in outer_lengths.iter().zip(counts).rev() {
            let mut rows = arrays.into_iter();
            let new_array = |_| Datum::Items(rows.by_ref().take(*length as usize).collect());
            arrays = (0..count).map(new_array).collect();
        }
        arrays.swap_remove(0)
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Datum::Number(number) => number.fmt(f),
            Datum::Reference(name) => write!(f, "<{name}>"),
            Datum::Named(name) => f.write_str(name),
            Datum::Numbers(_) | Datum::Items(_) => f.write_str("<array>"),
        }
    }
}
