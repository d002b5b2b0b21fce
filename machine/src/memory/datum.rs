//! Values as reports show them.

use std::fmt;

/// A value of the program.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Datum {
    Number(i64),
    /// An array of integers.
    Numbers(Vec<i64>),
    /// A reference to an object of the class with this name, or to an `array`.
    Reference(String),
    /// An array with references in it.
    Items(Vec<Datum>),
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Datum::Number(number) => number.fmt(f),
            Datum::Reference(name) => write!(f, "<{name}>"),
            Datum::Numbers(_) | Datum::Items(_) => f.write_str("<array>"),
        }
    }
}
