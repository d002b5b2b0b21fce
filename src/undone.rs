//! History entries, as a backward run consumes them.

use ebbvm_machine::timeline::Operation as Kind;
use ebbvm_machine::{self as machine, Entry};
use serde::Serialize;

use crate::Value;

/// One entry of the history, just undone. It is a store, a label, a freed value, a choice, the
/// start or the end of an atomic block, or an operation on an object or a condition.
pub struct Undone<'a>(pub(crate) &'a machine::Undone<'a>);

/// An entry of the value stack.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Store {
    /// The process that stored, such as `0.2`.
    pub process: String,
    /// Where it was, such as `f1.c2.b1.E`.
    pub path: String,
    /// The variable, element or field, such as `a[1]` or `Node#3.next`.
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
    /// The process that freed it.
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

/// What a `choose` gave.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Choice {
    /// The process that chose.
    pub process: String,
    /// Where it was.
    pub path: String,
    /// The integer that was picked.
    pub choice: i64,
    /// The source line.
    pub line: u32,
}

/// The start or the end of an atomic block or an `await` that is inside no other. The entries
/// between the two are the block's. A block in which the run failed has no end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Boundary {
    /// The process that ran the block.
    pub process: String,
    /// Where it was.
    pub path: String,
    /// `atomic` or `await`.
    pub block: String,
    /// Whether this is where the forward run left the block.
    pub end: bool,
    /// The source line.
    pub line: u32,
}

/// Something other than a store that was done to a record, an array, a channel or a condition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Operation {
    /// The process that did it.
    pub process: String,
    /// Where it was.
    pub path: String,
    /// `make`, `free`, `send`, `receive`, `cond_wait`, `notify` or `notify_all`.
    pub operation: &'static str,
    /// The object or the condition, such as `Channel#1`.
    pub subject: String,
    /// What was sent or received.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Value>,
    /// The process that was woken. A notification has an entry for each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub woken: Option<String>,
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

    /// The entry, if it is a choice.
    pub fn choice(&self) -> Option<Choice> {
        let Entry::Choice { value } = self.0.entry else { return None };
        let undone = self.0;
        Some(Choice {
            process: undone.process(),
            path: undone.path(),
            choice: value,
            line: undone.line(),
        })
    }

    /// The entry, if it is the start or the end of an atomic block.
    pub fn boundary(&self) -> Option<Boundary> {
        let undone = self.0;
        let end = match undone.entry {
            Entry::BlockStart => false,
            Entry::BlockEnd => true,
            _ => return None,
        };
        Some(Boundary {
            process: undone.process(),
            path: undone.path(),
            block: undone.keyword().into(),
            end,
            line: undone.line(),
        })
    }

    /// The entry, if it is an operation on an object or a condition.
    pub fn operation(&self) -> Option<Operation> {
        let undone = self.0;
        let Entry::Operation(kind) = &undone.entry else { return None };
        let (operation, value, woken) = match kind {
            Kind::Make => ("make", None, None),
            Kind::Free => ("free", None, None),
            Kind::Send(value) => ("send", Some(value), None),
            Kind::Receive(value) => ("receive", Some(value), None),
            Kind::Wait => ("cond_wait", None, None),
            Kind::Wake { waiter, wakes_all: false } => ("notify", None, waiter.number()),
            Kind::Wake { waiter, wakes_all: true } => ("notify_all", None, waiter.number()),
        };
        Some(Operation {
            process: undone.process(),
            path: undone.path(),
            operation,
            subject: undone.variable(),
            value: value.cloned().map(Value::new),
            woken: woken.map(|number| number.to_string()),
            line: undone.line(),
        })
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
