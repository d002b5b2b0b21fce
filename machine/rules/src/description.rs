//! The syntax tree of a description.

use crate::lexer::{Error, Token};

#[derive(Default)]
pub(crate) struct Description<'d> {
    pub(crate) fields: Vec<Field<'d>>,
    pub(crate) kinds: Vec<OperandKind<'d>>,
    pub(crate) functions: Vec<Signature<'d>>,
    pub(crate) primitives: Vec<Primitive<'d>>,
    pub(crate) instructions: Vec<Instruction<'d>>,
}

impl<'d> Description<'d> {
    pub(crate) fn field(&self, name: Token) -> Result<&Field<'d>, Error> {
        let field = self.fields.iter().find(|field| field.signature.name == name);
        field.ok_or_else(|| name.unbound())
    }

    pub(crate) fn kind(&self, name: Token) -> Result<&OperandKind<'d>, Error> {
        let kind = self.kinds.iter().find(|kind| kind.name == name);
        kind.ok_or_else(|| name.error(format!("`{name}` is not a kind of operand")))
    }

    pub(crate) fn function(&self, name: Token) -> Result<&Signature<'d>, Error> {
        let function = self.functions.iter().find(|function| function.name == name);
        function.ok_or_else(|| name.unbound())
    }

    pub(crate) fn primitive(&self, name: Token) -> Option<&Primitive<'d>> {
        self.primitives.iter().find(|primitive| primitive.signature.name == name)
    }
}

/// A word that may follow the name of a field, a function or a primitive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Attribute {
    /// The field is not lasting state, so nothing logs or restores it.
    Scratch,
    /// No rule may write the field, so it needs no address.
    Readonly,
    /// The host's method for the field is `unsafe`.
    Unchecked,
    /// The host's method returns a `Result`.
    Fails,
    /// The primitive gives the reason to leave the interpreter.
    Ends,
    /// The primitive changes which words the fields refer to, as a call does.
    Moves,
    /// The primitive is called only when recording.
    Recording,
    /// The primitive does nothing, but its inverse does.
    Idle,
}

/// A name with its parameters and attributes.
#[derive(Debug, PartialEq)]
pub(crate) struct Signature<'d> {
    pub(crate) name: Token<'d>,
    pub(crate) parameters: Vec<Token<'d>>,
    pub(crate) attributes: Vec<Attribute>,
}

impl Signature<'_> {
    pub(crate) fn has(&self, attribute: Attribute) -> bool {
        self.attributes.contains(&attribute)
    }

    pub(crate) fn position_of(&self, parameter: Token) -> Option<usize> {
        self.parameters.iter().position(|known| *known == parameter)
    }
}

/// A family of words in the machine's state, which rules index like an array.
#[derive(Debug, PartialEq)]
pub(crate) struct Field<'d> {
    pub(crate) signature: Signature<'d>,
    /// The host's method that finds a word. Fields with the same method may overlap.
    pub(crate) method: &'d str,
    /// The variant of the host's `Address` for a store to this field.
    pub(crate) address: Option<Signature<'d>>,
}

pub(crate) struct OperandKind<'d> {
    pub(crate) name: Token<'d>,
    pub(crate) form: Form<'d>,
}

pub(crate) enum Form<'d> {
    Simple {
        rust_type: Token<'d>,
        /// If there is a field, an operand `x` stands for `field[x]` in rules.
        field: Option<Token<'d>>,
    },
    /// The operand is one of several kinds, and each gets a handler of its own.
    Modes(Vec<Mode<'d>>),
}

pub(crate) struct Mode<'d> {
    pub(crate) name: Token<'d>,
    pub(crate) kind: Token<'d>,
    /// Only the fusing of instructions makes this mode, so it needs no inverse.
    pub(crate) is_fused: bool,
}

/// A method of the host that has an effect.
pub(crate) struct Primitive<'d> {
    pub(crate) signature: Signature<'d>,
    pub(crate) undo: Undo<'d>,
    pub(crate) accesses: Accesses<'d>,
    /// The variant of the host's `Role` for an instruction that calls this primitive.
    pub(crate) role: Option<Token<'d>>,
}

pub(crate) enum Undo<'d> {
    Unstated,
    Nothing,
    By {
        inverse: Signature<'d>,
        /// The name by which a `from` line can use the result of the inverse.
        gives: Option<Token<'d>>,
    },
}

/// The possibly shared access that a primitive makes.
pub(crate) enum Accesses<'d> {
    Unstated,
    Nothing,
    /// These are variants of the host's `AccessKind` and `Address`.
    Shared {
        kind: Token<'d>,
        address: Signature<'d>,
    },
}

pub(crate) struct Instruction<'d> {
    pub(crate) name: Token<'d>,
    /// The heading of its section, if it is the first instruction there.
    pub(crate) heading: Option<&'d str>,
    pub(crate) doc: Vec<&'d str>,
    pub(crate) operands: Vec<Operand<'d>>,
    /// Its quoted text in the forward listing.
    pub(crate) text: Token<'d>,
    pub(crate) inverse_text: Option<Token<'d>>,
    pub(crate) rules: Vec<WrittenRule<'d>>,
    /// Only a label has an origin.
    pub(crate) origin: Option<Origin<'d>>,
    /// A location that the instruction counts as storing to, though no rule overwrites it.
    pub(crate) stores: Option<Term<'d>>,
    /// Its role, where that does not follow from the rules.
    pub(crate) role: Option<Token<'d>>,
    /// The lines below its head, for the manual.
    pub(crate) lines: Vec<&'d str>,
}

#[derive(Clone, Copy)]
pub(crate) struct Operand<'d> {
    pub(crate) name: Token<'d>,
    pub(crate) kind: Token<'d>,
}

/// The line `from POSITION [by WAY]`, which says where control came to a label from.
pub(crate) struct Origin<'d> {
    pub(crate) position: Term<'d>,
    /// The name for the way into the label, which is popped from the history.
    pub(crate) way: Option<Token<'d>>,
}

/// `BEFORE -> AFTER [goto TARGET [by WAY]] [when GUARD] [lands LABEL [then CONDITION]]`
pub(crate) struct WrittenRule<'d> {
    pub(crate) arrow: Token<'d>,
    pub(crate) before: Vec<Equation<'d>>,
    pub(crate) after: Vec<Effect<'d>>,
    pub(crate) goto: Option<Term<'d>>,
    pub(crate) by: Option<Term<'d>>,
    pub(crate) when: Option<Term<'d>>,
    pub(crate) lands: Option<Token<'d>>,
    pub(crate) then: Option<Term<'d>>,
}

pub(crate) struct Equation<'d> {
    pub(crate) target: Term<'d>,
    pub(crate) value: Term<'d>,
}

pub(crate) enum Effect<'d> {
    Assign(Equation<'d>),
    Call(Term<'d>),
}

/// An expression whose names are not yet resolved.
pub(crate) struct Term<'d> {
    /// The name, the number or the operator.
    pub(crate) head: Token<'d>,
    pub(crate) shape: Shape,
    pub(crate) parts: Vec<Term<'d>>,
}

impl Term<'_> {
    pub(crate) fn is_word(&self, word: &str) -> bool {
        self.shape == Shape::Atom && self.head.text == word
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// A name or a number.
    Atom,
    /// `&name`: an operand itself, and not the word that it stands for.
    Raw,
    /// `field[a, b]`
    Index,
    /// `function(a, b)`
    Call,
    /// `a + b`
    Binary,
}
