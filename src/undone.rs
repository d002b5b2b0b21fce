//! History entries, as a backward run consumes them.

use ebbvm_machine::{self as machine, Entry};
use serde::Serialize;

use crate::Value;

/// One entry of the history, just undone. It is a store, a label or a freed value.
pub struct Undone<'a>(pub(crate) &'a machine::Undone<'a>);

/// An entry of the value stack.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Store {
    /// The process that stored, such as `0.2`.
    pub process: String,
    /// Where it was, such as `f1.c2.b1.E`.
    pub path: String,
    /// The variable or element, such as `a[1]`.
    pub variable: String,
    /// The value that was overwritten.
    pub old: Value,
    /// The value that was stored.
    pub new: Value,
    /// The source line.
    pub line: u32,
}

/// An entry of the label stack.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Label {
    /// The process that reached the label.
    pub process: String,
    /// Where it was.
    pub path: String,
    /// Where control came from, as a number in the backward listing.
    pub address: u32,
    /// The source line.
    pub line: u32,
}

/// The last value of a variable or element that was freed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Freed {
    /// The process that freed undone.
    pub process: String,
    /// Where it was.
    pub path: String,
    /// The variable or element.
    pub variable: String,
    /// Its last value.
    pub value: Value,
    /// The source line.
    pub line: u32,
}

impl Undone<'_> {
    /// Whether the entry is a store. Unlike [`Undone::store`], this does not work out its path.
    pub fn is_store(&self) -> bool {
        matches!(self.0.entry, Entry::Store { .. })
    }

    /// The entry, if it is a store.
    pub fn store(&self) -> Option<Store> {
        let Entry::Store { old, new } = &self.0.entry else { return None };
        let undone = self.0;
        Some(Store {
            process: undone.process(),
            path: undone.path(),
            variable: undone.variable(),
            old: Value::new(old.clone()),
            new: Value::new(new.clone()),
            line: undone.line(),
        })
    }

    /// The entry, if it is the arrival at a label.
    pub fn label(&self) -> Option<Label> {
        let Entry::Label { address } = self.0.entry else { return None };
        Some(Label { process: self.0.process(), path: self.0.path(), address, line: self.0.line() })
    }

    /// The entry, if it is a freed value.
    pub fn freed(&self) -> Option<Freed> {
        let Entry::Freed { value } = &self.0.entry else { return None };
        let undone = self.0;
        let value = Value::new(value.clone());
        Some(Freed {
            process: undone.process(),
            path: undone.path(),
            variable: undone.variable(),
            value,
            line: undone.line(),
        })
    }
}
