//! Why an instruction could not be carried out.

use crate::limits::Limit;

/// The process stays in front of the instruction. Words are as the instruction found them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    DivisionByZero,
    Index {
        index: i64,
        length: i64,
    },
    /// An array cannot have this length.
    Length(i64),
    /// A `fail` instruction, with its message.
    Fail {
        assertion: bool,
        text: u32,
    },
    /// An array or a single value was given the wrong number of subscripts, through a reference.
    Rank {
        has: u32,
        given: u32,
    },
    /// The range of a `choose` is empty.
    NoChoice {
        low: i64,
        high: i64,
    },
    /// A routine that was called inside an atomic block has come to a `par`.
    ParInBlock,
    /// A reference, or an integer, was used for what only another kind of value allows.
    WrongKind {
        word: i64,
        wanted: &'static str,
    },
    /// An integer has too many bits for a place that may hold a reference.
    TooWide(i64),
    /// A channel cannot have this room.
    Room(i64),
    /// The object with this reference has been freed.
    Freed(i64),
    /// The step that the process has just taken leaves the invariant on this line false, or makes
    /// it run into an error.
    Invariant {
        assertion: bool,
        line: u32,
    },
    EndlessInvariant,
    NotInteger(i64),
    ElementNotInteger {
        index: i64,
        word: i64,
    },
    NoField {
        object: i64,
        name: u32,
    },
    NoMethod {
        object: i64,
        selector: u32,
    },
    NoElement {
        array: i64,
        index: i64,
    },
    /// It is not an object of `class` or, with no class, an array.
    WrongShape {
        reference: i64,
        class: Option<u32>,
    },
    /// The block cannot be deleted, because this cell of it is not 0.
    NotCleared {
        reference: i64,
        cell: i64,
    },
    /// So many other references remain.
    StillReferenced(i64),
    /// Advice has taken so many ticks.
    EndlessAdvice(u64),
    Limit(Limit),
    /// Going backward, a variable was so far from its initial value where it is declared.
    NotInitial(i64),
    Damaged(&'static str),
}
