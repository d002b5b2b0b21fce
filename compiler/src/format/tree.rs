//! The items of a text, nested, and the spaces between its tokens.

use super::outline::{Body, Mark, Outline, Statements};
use crate::{Source, Span};

pub(super) struct Token<'s> {
    pub(super) text: &'s str,
    pub(super) span: Span,
    /// On one line, a space comes before it.
    pub(super) is_spaced: bool,
    /// The innermost item that it is a part of. A stray `;` at the start of the text has none.
    pub(super) item: Option<usize>,
    /// It comes right after a body of its item, as `else` and `fi` do.
    pub(super) after_body: Option<Body>,
}

pub(super) struct Item {
    pub(super) first: usize,
    /// Its last token, but for any `;`.
    last: usize,
    pub(super) parent: Option<usize>,
    /// The item before it in its body.
    pub(super) previous: Option<usize>,
    /// The kind of the body that it is in.
    pub(super) within: Body,
    /// The levels of indentation.
    pub(super) depth: usize,
    /// Its width on one line.
    pub(super) width: usize,
    pub(super) has_body: bool,
    pub(super) is_definition: bool,
    /// It takes several lines, whatever room there is.
    pub(super) is_spread: bool,
}

pub(super) struct Tree<'s> {
    pub(super) tokens: Vec<Token<'s>>,
    /// In the order in which they start.
    pub(super) items: Vec<Item>,
}

/// A body that has been opened, and not yet closed.
struct OpenBody {
    kind: Body,
    owner: Option<usize>,
    depth: usize,
    last_item: Option<usize>,
}

impl<'s> Tree<'s> {
    pub(super) fn new(outline: &Outline, source: &'s Source, statements: Statements) -> Tree<'s> {
        let mut tree = Tree { tokens: Vec::new(), items: Vec::new() };
        let mut body = OpenBody { kind: Body::Level, owner: None, depth: 0, last_item: None };
        let mut outer_bodies = Vec::new();
        let mut is_prefixed = false;
        let mut marks = outline.marks.iter().peekable();
        for (index, &span) in outline.tokens.iter().enumerate() {
            let text = &source.text()[span.range()];
            let mut is_spaced = tree.tokens.last().is_some_and(|last| has_space(last.text, text));
            let mut after_body = None;
            while let Some((_, mark)) = marks.next_if(|(position, _)| *position == index) {
                match (*mark, body.last_item) {
                    (Mark::Item, _) if is_prefixed => is_prefixed = false,
                    (Mark::Item | Mark::Definition, _) => {
                        tree.start_item(&mut body, *mark == Mark::Definition);
                        after_body = None;
                    }
                    (Mark::Spread, Some(item)) => tree.items[item].is_spread = true,
                    (Mark::Prefix, _) => is_prefixed = true,
                    (Mark::Open(kind), owner @ Some(item)) => {
                        tree.items[item].has_body = true;
                        let depth = body.depth + usize::from(kind != Body::Level);
                        let inner = OpenBody { kind, owner, depth, last_item: None };
                        outer_bodies.push(std::mem::replace(&mut body, inner));
                    }
                    (Mark::Close, _) if let Some(outer) = outer_bodies.pop() => {
                        after_body = Some(std::mem::replace(&mut body, outer).kind);
                        is_prefixed = false;
                    }
                    // Two minus signs together would look like a decrement.
                    (Mark::Tight, _) => is_spaced = text == "-" && tree.ends_with("-"),
                    _ => {}
                }
            }
            // A parser may have added a token that has no text.
            if !text.is_empty() {
                let item = body.last_item.or(body.owner);
                tree.tokens.push(Token { text, span, is_spaced, item, after_body });
            }
        }
        tree.measure(source, statements);
        tree
    }

    fn ends_with(&self, text: &str) -> bool {
        self.tokens.last().is_some_and(|last| last.text == text)
    }

    fn start_item(&mut self, body: &mut OpenBody, is_definition: bool) {
        self.items.push(Item {
            first: self.tokens.len(),
            last: self.tokens.len(),
            parent: body.owner,
            previous: body.last_item,
            within: body.kind,
            depth: body.depth,
            width: 0,
            has_body: false,
            is_definition,
            is_spread: false,
        });
        body.last_item = Some(self.items.len() - 1);
    }

    /// Finds where each item ends, how wide it is, and whether it must be spread.
    fn measure(&mut self, source: &Source, statements: Statements) {
        for (index, token) in self.tokens.iter().enumerate() {
            let Some(item) = token.item.map(|item| &mut self.items[item]) else { continue };
            item.width += token.width() + usize::from(token.is_spaced && index != item.first);
            if token.text != ";" {
                item.last = index;
            }
        }
        let line = |token: &Token| source.line(token.span.start);
        for index in (0..self.items.len()).rev() {
            let item = &mut self.items[index];
            item.is_spread |= line(&self.tokens[item.first]) != line(&self.tokens[item.last]);
            let Item { last, width, is_spread, previous, parent: Some(parent), .. } = *item else {
                continue;
            };
            let needs_line = previous.is_some() && statements == Statements::OneToALine;
            let parent = &mut self.items[parent];
            parent.last = parent.last.max(last);
            parent.width += 1 + width;
            parent.is_spread |= is_spread || needs_line;
        }
    }
}

impl Token<'_> {
    pub(super) fn width(&self) -> usize {
        self.text.chars().count()
    }
}

/// Whether a space goes between two tokens, unless the parser says otherwise.
fn has_space(before: &str, after: &str) -> bool {
    let binds_right = matches!(before, "(" | "[" | "{" | "." | ".." | ":" | "::" | "!");
    let binds_left = matches!(after, "," | ";" | ")" | "]" | "}" | "." | ".." | ":" | "::");
    let is_subscript = after == "[" && before != "=";
    !binds_right && !binds_left && !is_subscript
}
