//! Splits a line of a description into tokens, and locates errors by them.

use std::fmt;

/// The symbols of more than one character. One that starts with another comes before it.
const LONG_SYMBOLS: [&str; 8] = ["<->", "->", "==", "!=", "<=", ">=", "<<", ">>"];

/// A name, a number, a symbol or a quoted text. The end of a line is a token with no text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'d> {
    pub(crate) text: &'d str,
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Token<'_> {
    pub(crate) fn error(self, message: impl fmt::Display) -> Error {
        Error(format!("{}:{}: {message}", self.line, self.column))
    }

    pub(crate) fn unbound(self) -> Error {
        self.error(format!("unbound name `{self}`"))
    }
}

/// Two tokens are equal if they read the same, wherever they stand.
impl PartialEq for Token<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Display for Token<'_> {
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

/// The tokens of one line. The last is always the end of the line, or the start of a comment.
pub(crate) fn tokens(text: &str, line: usize) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start();
        let length = token_length(rest);
        let column = text.len() - rest.len() + 1;
        tokens.push(Token { text: &rest[..length], line, column });
        if length == 0 {
            return tokens;
        }
        rest = &rest[length..];
    }
}

fn token_length(rest: &str) -> usize {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
    match rest.chars().next() {
        None | Some('#' | '/') => 0,
        // A quote that is never closed is a token by itself, which the parser refuses.
        Some('"') => rest[1..].find('"').map_or(1, |end| end + 2),
        Some(first) if is_in_name(first) => rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()),
        Some(first) => {
            let symbol = LONG_SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol));
            symbol.map_or(first.len_utf8(), str::len)
        }
    }
}
