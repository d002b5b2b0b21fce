//! The constructs that are one token long.

use crate::par::ast::{Label, Name};
use crate::par::lexer::Token;
use crate::syntax::{Cursor, Expected, Parsed};

pub(crate) type Parser<'s> = Cursor<'s, Token<'s>>;

pub(crate) fn name<'s>(parser: &mut Parser<'s>) -> Parsed<Name<'s>> {
    match parser.peek() {
        Some(Token::Name(text)) => Ok(Name { text, span: parser.advance() }),
        _ => parser.fail("a name"),
    }
}

/// Takes a label, if one is next.
pub(super) fn label<'s>(parser: &mut Parser<'s>) -> Label<'s> {
    let Some(Token::Label(text)) = parser.peek() else { return None };
    parser.advance();
    Some(text)
}

/// Takes a soft keyword if it is next, and otherwise notes that it would have been accepted.
pub(crate) fn eat_word(parser: &mut Parser, word: &'static str) -> bool {
    let found = parser.peek() == Some(Token::Name(word));
    if found {
        parser.advance();
    } else {
        parser.note(Expected::Text(word));
    }
    found
}

/// Takes the soft keyword that starts a statement. The word could also have been a variable, so
/// an error right after it offers `=` too.
pub(super) fn take_soft_keyword(parser: &mut Parser) {
    parser.advance();
    if !parser.is_at("(") {
        parser.note(Expected::Text("="));
    }
}

pub(crate) fn skip_semicolons(parser: &mut Parser) {
    while parser.eat_quietly(";") {}
}
