//! Telling the parts of a text apart, for an editor to colour.

use std::ops::Range;

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Keyword,
    Number,
    Text,
    Comment,
}

/// The tokens that have a category, and the comments, which are what a lexer leaves between them.
pub fn with_comments(
    text: &str,
    tokens: impl Iterator<Item = (Option<Category>, Range<usize>)>,
) -> Vec<(Span, Category)> {
    let mut parts = Vec::new();
    let mut done = 0;
    // An empty token at the end finds a comment after the last real one.
    for (category, range) in tokens.chain([(None, text.len()..text.len())]) {
        if let Some(slash) = text[done..range.start].find('/') {
            parts.push(((done + slash..range.start).into(), Category::Comment));
        }
        done = range.end;
        if let Some(category) = category {
            parts.push((range.into(), category));
        }
    }
    parts
}
