//! A rule with its names resolved.

use crate::description::{Attribute, Field, Primitive, Signature};
use crate::lexer::Token;

pub(crate) struct Rule<'d> {
    pub(crate) guard: Option<Formula<'d>>,
    /// The primitives that it calls, in the order written.
    pub(crate) calls: Vec<PrimitiveCall<'d>>,
    pub(crate) changes: Vec<Change<'d>>,
    /// Where control goes, unless that is the next instruction.
    pub(crate) goto: Option<Formula<'d>>,
    /// Which way into a label the rule takes, if that has to be logged.
    pub(crate) way: Option<Formula<'d>>,
}

pub(crate) struct PrimitiveCall<'d> {
    pub(crate) at: Token<'d>,
    pub(crate) primitive: &'d Primitive<'d>,
    pub(crate) arguments: Vec<Formula<'d>>,
    /// The handler's variable for the result, if the rule uses that.
    pub(crate) result: Option<String>,
}

/// What a rule does to one word.
#[derive(Clone)]
pub(crate) struct Change<'d> {
    pub(crate) at: Token<'d>,
    pub(crate) word: FieldWord<'d>,
    /// The value before, or `None` if the word is born here. Where the rule does not give the
    /// value, this is a read of the word itself.
    pub(crate) old: Option<Formula<'d>>,
    /// The value afterwards, or `None` if the word ends here.
    pub(crate) new: Option<Formula<'d>>,
}

/// One word of the machine's state: a field and the indices into it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FieldWord<'d> {
    pub(crate) field: &'d Field<'d>,
    pub(crate) indices: Vec<Formula<'d>>,
}

impl FieldWord<'_> {
    pub(crate) fn is_scratch(&self) -> bool {
        self.field.signature.has(Attribute::Scratch)
    }

    pub(crate) fn may_fail(&self) -> bool {
        self.field.signature.has(Attribute::Fails)
    }

    /// Whether the two may be the same word at run time.
    pub(crate) fn may_overlap(&self, other: &FieldWord) -> bool {
        self.field.method == other.field.method
    }
}

/// A computation without effects.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula<'d> {
    Number(i64),
    /// An operand of the instruction, as it stands in the code.
    Operand(&'d str),
    /// A Rust variable of the handler.
    Local(String),
    /// What the word held when the handler began.
    Read(FieldWord<'d>),
    Call(&'d Signature<'d>, Vec<Formula<'d>>),
    Binary(&'d str, Box<[Formula<'d>; 2]>),
}

impl<'d> Formula<'d> {
    pub(crate) fn binary(operator: &'d str, left: Self, right: Self) -> Self {
        Formula::Binary(operator, Box::new([left, right]))
    }

    fn parts(&self) -> &[Self] {
        match self {
            Formula::Number(_) | Formula::Operand(_) | Formula::Local(_) => &[],
            Formula::Read(word) => &word.indices,
            Formula::Call(_, arguments) => arguments,
            Formula::Binary(_, sides) => &sides[..],
        }
    }

    fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Formula::Number(_) | Formula::Operand(_) | Formula::Local(_) => &mut [],
            Formula::Read(word) => &mut word.indices,
            Formula::Call(_, arguments) => arguments,
            Formula::Binary(_, sides) => &mut sides[..],
        }
    }

    /// Whether `test` holds of this formula or of any part of it.
    pub(crate) fn contains(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.contains(test))
    }

    /// Replaces each outermost part for which `replacement` gives something.
    pub(crate) fn rewrite(&mut self, replacement: &mut dyn FnMut(&Self) -> Option<Self>) {
        if let Some(new) = replacement(self) {
            *self = new;
            return;
        }
        for part in self.parts_mut() {
            part.rewrite(replacement);
        }
    }
}
