//! Telling the parts of a text apart, for an editor to colour.

use logos::Logos;

use super::keywords::{self, STATEMENT_WORDS};
use super::lexer::{Dialect, KEYWORDS, SOFT_KEYWORDS, Spanned, Token};
use crate::syntax::{self, Category};
use crate::{Source, Span};

/// The parts of a text that an editor colours. The text may have errors.
pub fn highlight(text: &str) -> Vec<(Span, Category)> {
    let mut tokens = Vec::new();
    for (token, range) in Token::lexer(text).spanned() {
        let token = match token {
            Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Token::Key(word),
            Ok(token) => token,
            Err(()) => Token::Foreign(&text[range.clone()]),
        };
        tokens.push(Spanned { token, span: range.into() });
    }
    let marked = keywords::mark(&tokens, &Source::new("", text), Dialect::Program);
    let categories = marked.iter().map(|&Spanned { token, span }| {
        (category(token, text[span.end as usize..].trim_start()), span.range())
    });
    syntax::with_comments(text, categories)
}

/// How to colour a token that has `rest` after it.
fn category(token: Token, rest: &str) -> Option<Category> {
    match token {
        Token::Key(key) if key.starts_with(char::is_alphabetic) => Some(Category::Keyword),
        Token::Name(word) if is_keyword(word, rest) => Some(Category::Keyword),
        Token::Number(_) => Some(Category::Number),
        Token::Text(_) => Some(Category::Text),
        Token::OpenComment => Some(Category::Comment),
        _ => None,
    }
}

/// Guesses from the text after a name whether it is one of the soft keywords that only the parser
/// recognises.
fn is_keyword(word: &str, rest: &str) -> bool {
    if word == "ref" {
        let after_name =
            rest.trim_start_matches(|next: char| next.is_alphanumeric() || next == '_');
        return after_name.len() < rest.len() && after_name.trim_start().starts_with([',', ')']);
    }
    let is_variable = rest.is_empty()
        || rest.starts_with([';', '=', '[', '.', ',', ')'])
        || rest.starts_with("+=")
        || rest.starts_with("-=");
    SOFT_KEYWORDS.contains(&word) && !STATEMENT_WORDS.contains(&word) && !is_variable
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keywords(text: &str) -> String {
        let parts = highlight(text).into_iter().filter(|(_, kind)| *kind == Category::Keyword);
        parts.map(|(span, _)| &text[span.range()]).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_soft_keyword_is_coloured_only_where_it_is_one() {
        let statements = "const n = 1; proc f(ref a, b) is atomic await (a) end end
            while n do if n then break elif n then continue fi od";
        assert_eq!(
            keywords(statements),
            "const proc ref is atomic await end end while do if then break elif then continue fi od"
        );
        let names = "var atomic, ref; await += 1; break[0] = atomic + ref - const; x = continue";
        assert_eq!(keywords(names), "var");
        let heap =
            "record R(progress); invariant (x); par daemon progress || daemon.record = 1 rap";
        assert_eq!(keywords(heap), "record invariant par daemon progress rap");
    }
}
