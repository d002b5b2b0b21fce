//! Parsers that both grammars are built from.
//!
//! Once a construct has begun it does not fail: a missing keyword is reported and assumed, and a
//! bad part is reported and skipped. That gives several errors a file, in linear time.

use chumsky::input::ValueInput;
use chumsky::prelude::*;

use crate::Span;

/// A token.
pub trait Lexeme: Copy + PartialEq {
    /// The reserved word or punctuation mark with this text.
    fn key(text: &'static str) -> Self;
    /// Whether skipping over a mistake should stop in front of it.
    fn is_landmark(&self) -> bool;
}

pub trait Lexemes<'t>: ValueInput<'t, Token: Lexeme, Span = SimpleSpan> {}
impl<'t, I: ValueInput<'t, Token: Lexeme, Span = SimpleSpan>> Lexemes<'t> for I {}

type Extra<'t, I> = extra::Err<Rich<'t, <I as Input<'t>>::Token>>;
pub type Part<'t, I, T> = Boxed<'t, 't, I, T, Extra<'t, I>>;

pub fn span(span: SimpleSpan) -> Span {
    span.into_range().into()
}

pub fn key<'t, I: Lexemes<'t>>(text: &'static str) -> impl Parser<'t, I, (), Extra<'t, I>> + Copy {
    just(I::Token::key(text)).ignored()
}

/// Tokens up to the next landmark or `stop`.
pub fn junk<'t, I: Lexemes<'t>>(
    stop: &'static str,
) -> impl Parser<'t, I, (), Extra<'t, I>> + Clone {
    any()
        .filter(move |token: &I::Token| !token.is_landmark() && *token != I::Token::key(stop))
        .repeated()
}

/// A closing keyword that is assumed if it is missing.
pub fn closing<'t, I: Lexemes<'t>>(text: &'static str) -> Part<'t, I, ()> {
    key(text).recover_with(via_parser(empty())).boxed()
}

/// The head of a construct and the keyword after it. A bad head gives `None`.
pub fn head<'t, I: Lexemes<'t>, T: 't>(
    parser: impl Parser<'t, I, T, Extra<'t, I>> + 't,
    keyword: &'static str,
) -> Part<'t, I, Option<T>> {
    let skipped = junk(keyword).then(key(keyword).or_not()).map(|_| None);
    parser.then_ignore(key(keyword)).map(Some).recover_with(via_parser(skipped)).boxed()
}

/// A part that gives `None` if it is bad.
pub fn lenient<'t, I: Lexemes<'t>, T: 't>(
    parser: impl Parser<'t, I, T, Extra<'t, I>> + 't,
) -> Part<'t, I, Option<T>> {
    parser.map(Some).recover_with(via_parser(junk("").map(|()| None))).boxed()
}

/// Items in parentheses, with commas between them.
pub fn list<'t, I: Lexemes<'t>, T: 't>(
    item: impl Parser<'t, I, T, Extra<'t, I>> + 't,
) -> Part<'t, I, Vec<T>> {
    item.separated_by(key(",")).collect().delimited_by(key("("), key(")")).boxed()
}
