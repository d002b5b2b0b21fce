//! A description as it is written.

use std::fmt;

/// A word of the description, and where it is. Two are equal if they read the same.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word<'d> {
    pub(crate) text: &'d str,
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl PartialEq for Word<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Display for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.text)
    }
}

/// A mistake in a description. It displays as `line:column: message`.
#[derive(Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Word<'_> {
    pub(crate) fn error(self, message: impl fmt::Display) -> Error {
        Error(format!("{}:{}: {message}", self.line, self.column))
    }
}

#[derive(Default)]
pub(crate) struct Description<'d> {
    /// Registers, fields and stacks.
    pub(crate) stores: Vec<Store<'d>>,
    pub(crate) kinds: Vec<Kind<'d>>,
    pub(crate) functions: Vec<Signature<'d>>,
    pub(crate) primitives: Vec<Primitive<'d>>,
    pub(crate) instructions: Vec<Instruction<'d>>,
}

/// A name with parameters, and the words that follow it.
#[derive(Debug, PartialEq)]
pub(crate) struct Signature<'d> {
    pub(crate) name: Word<'d>,
    pub(crate) params: Vec<Word<'d>>,
    pub(crate) traits: Vec<&'d str>,
}

impl Signature<'_> {
    pub(crate) fn is(&self, word: &str) -> bool {
        self.traits.contains(&word)
    }
}

/// A part of the machine's state.
#[derive(Debug, PartialEq)]
pub(crate) struct Store<'d> {
    pub(crate) signature: Signature<'d>,
    /// The host's method for it. Stores with the same one may overlap.
    pub(crate) host: &'d str,
    pub(crate) is_stack: bool,
    pub(crate) address: Option<Signature<'d>>,
}

/// A kind of operand.
pub(crate) struct Kind<'d> {
    pub(crate) name: Word<'d>,
    pub(crate) form: Form<'d>,
}

pub(crate) enum Form<'d> {
    /// A Rust type, and the field that such an operand indexes if it names a place.
    Simple(Word<'d>, Option<Word<'d>>),
    Modes(Vec<Mode<'d>>),
}

pub(crate) struct Mode<'d> {
    pub(crate) name: Word<'d>,
    pub(crate) kind: Word<'d>,
    /// Only fusing makes it, so it is in no listing and needs no inverse.
    pub(crate) fused: bool,
}

pub(crate) struct Primitive<'d> {
    pub(crate) signature: Signature<'d>,
    pub(crate) undo: Undo<'d>,
    pub(crate) accesses: Accesses<'d>,
    pub(crate) role: Option<Word<'d>>,
}

pub(crate) enum Accesses<'d> {
    Unstated,
    Nothing,
    Shared { kind: Word<'d>, address: Signature<'d> },
}

pub(crate) enum Undo<'d> {
    Unstated,
    Nothing,
    /// Perhaps with a name for its result.
    By(Option<Word<'d>>, Signature<'d>),
}

pub(crate) struct Instruction<'d> {
    pub(crate) name: Word<'d>,
    /// The heading above it, if it is the first there.
    pub(crate) section: Option<&'d str>,
    pub(crate) doc: Vec<&'d str>,
    /// Each with its kind.
    pub(crate) operands: Vec<(Word<'d>, Word<'d>)>,
    pub(crate) text: Word<'d>,
    pub(crate) inverse_text: Option<Word<'d>>,
    pub(crate) rules: Vec<Rule<'d>>,
    /// Where control came from, and the name for the way by which it came.
    pub(crate) from: Option<(Term<'d>, Option<Word<'d>>)>,
    pub(crate) stores: Option<Term<'d>>,
    pub(crate) role: Option<Word<'d>>,
    /// The lines of its rules, for the manual.
    pub(crate) source: Vec<&'d str>,
}

pub(crate) struct Rule<'d> {
    pub(crate) arrow: Word<'d>,
    pub(crate) before: Vec<(Term<'d>, Term<'d>)>,
    /// A primitive may stand alone.
    pub(crate) after: Vec<(Option<Term<'d>>, Term<'d>)>,
    pub(crate) goto: Option<Term<'d>>,
    pub(crate) by: Option<Term<'d>>,
    pub(crate) lands: Option<Word<'d>>,
    pub(crate) when: Option<Term<'d>>,
    pub(crate) then: Option<Term<'d>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Term<'d> {
    pub(crate) word: Word<'d>,
    pub(crate) shape: Shape,
    pub(crate) parts: Vec<Term<'d>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// A name or a number.
    Atom,
    /// `&name`: an operand itself, and not what it names.
    Raw,
    Index,
    Call,
    Binary,
    /// The top of a stack, in brackets.
    Top,
    /// `Name:length`: a run of a stack's elements.
    Run,
}

impl<'d> Description<'d> {
    pub(crate) fn store(&self, name: Word) -> Option<&Store<'d>> {
        self.stores.iter().find(|store| store.signature.name.text == name.text)
    }

    pub(crate) fn kind(&self, name: Word) -> Result<&Kind<'d>, Error> {
        let kind = self.kinds.iter().find(|kind| kind.name.text == name.text);
        kind.ok_or_else(|| name.error(format!("`{name}` is not a kind of operand")))
    }
}

impl<'d> Undo<'d> {
    pub(crate) fn gives(&self) -> Option<Word<'d>> {
        if let Undo::By(name, _) = self { *name } else { None }
    }
}
