//! What a parser tells the formatter, and the measures of the style.

use crate::Span;

pub(super) const INDENT: usize = 4;
pub(super) const WIDTH: usize = 100;

/// What a parser says of the token that it is in front of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// An item starts.
    Item,
    /// A class, a method or a routine starts. If it takes several lines, blank lines set it off.
    Definition,
    /// The item that has started is spread over lines, however short it is.
    Spread,
    /// The item that has started, with a word such as `daemon`, takes in the next one.
    Prefix,
    /// A body starts.
    Open(Body),
    /// The body has ended.
    Close,
    /// No space comes before the token.
    Tight,
}

/// How a body is laid out when its construct takes several lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Body {
    Indented,
    /// It is indented, but starts on the line of its keyword, as the branches of a `par` do.
    Hanging,
    /// It is not indented, as what comes between `local` and `delocal`.
    Level,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Statements {
    MayShareLines,
    /// The language has nothing to put between them.
    OneToALine,
}

/// The tokens of a text, and the marks of its parser, each with the index of its token.
#[derive(Default)]
pub struct Outline {
    pub(crate) tokens: Vec<Span>,
    pub(crate) marks: Vec<(usize, Mark)>,
}
