//! Deciding which tokens start a line, and how far in.

use super::outline::{Body, INDENT, Statements, WIDTH};
use super::tree::{Item, Tree};
use crate::Source;

/// How a token is set against the one before it. A comment between them can still force a new line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Break {
    /// It goes on the same line.
    None,
    /// It goes on the same line, no further left than its indentation.
    Hanging,
    /// It starts a line, and no blank line comes before it.
    Line,
    /// It starts a line, after a blank line if the text has one.
    LineOrParagraph,
    Paragraph,
}

#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub(super) kind: Break,
    /// The levels of indentation, if it starts a line.
    pub(super) depth: usize,
    /// If a body ends in front of it, the levels of indentation there.
    pub(super) depth_before: Option<usize>,
}

struct Planner<'t> {
    tree: &'t Tree<'t>,
    statements: Statements,
    /// For each item that has started, whether it takes several lines.
    is_spread: Vec<bool>,
    /// The width of the present line so far, without comments.
    column: usize,
}

pub(super) fn plan(tree: &Tree, source: &Source, statements: Statements) -> Vec<Placement> {
    let mut planner = Planner { tree, statements, is_spread: Vec::new(), column: 0 };
    let mut placements = Vec::with_capacity(tree.tokens.len());
    let mut previous_end = 0;
    for (index, token) in tree.tokens.iter().enumerate() {
        let gap = &source.text()[previous_end..token.span.start as usize];
        let had_break = gap.contains('\n');
        let placement = planner.place(index, had_break);
        let indent = INDENT * placement.depth;
        let follows = planner.column + usize::from(token.is_spaced);
        let start = match placement.kind {
            _ if had_break && gap.contains('/') => indent,
            Break::None => follows,
            Break::Hanging => follows.max(indent),
            _ => indent,
        };
        planner.column = start + token.width();
        previous_end = token.span.end as usize;
        placements.push(placement);
    }
    placements
}

impl Planner<'_> {
    fn place(&mut self, index: usize, had_break: bool) -> Placement {
        let items = &self.tree.items;
        let mut start = None;
        // Several items start with one token if the outer one has no keyword.
        while let Some(item) = items.get(self.is_spread.len()).filter(|item| item.first == index) {
            let is_too_wide = item.has_body && INDENT * item.depth + item.width > WIDTH;
            self.is_spread.push(item.is_spread || is_too_wide);
            let own = self.start_of(item, had_break);
            start = Some(match start {
                Some(outer) => Placement { depth: own.depth, ..outer },
                None => own,
            });
        }
        start.unwrap_or_else(|| self.continuation(index, had_break))
    }

    /// Places the first token of the item that has started last.
    fn start_of(&self, item: &Item, had_break: bool) -> Placement {
        let own = self.is_spread.len() - 1;
        let stands_apart =
            |item: usize| self.is_spread[item] && self.tree.items[item].is_definition;
        let kind = match item.previous {
            _ if item.parent.is_some_and(|parent| !self.is_spread[parent]) => Break::None,
            None if item.within == Body::Hanging => Break::Hanging,
            None if item.within == Body::Level => Break::LineOrParagraph,
            None => Break::Line,
            Some(previous) if stands_apart(previous) || stands_apart(own) => Break::Paragraph,
            Some(previous) => {
                let can_share = self.statements == Statements::MayShareLines
                    && !self.is_spread[previous]
                    && !self.is_spread[own]
                    && self.column + 1 + item.width <= WIDTH;
                if can_share && !had_break { Break::None } else { Break::LineOrParagraph }
            }
        };
        let before = item.first.checked_sub(1).and_then(|index| self.tree.tokens[index].item);
        let depth_before = before.map(|before| self.tree.items[before].depth);
        Placement {
            kind,
            depth: item.depth,
            depth_before: depth_before.filter(|depth| *depth > item.depth),
        }
    }

    /// Places a token that starts no item.
    fn continuation(&self, index: usize, had_break: bool) -> Placement {
        let token = &self.tree.tokens[index];
        let Some(number) = token.item else {
            return Placement { kind: Break::None, depth: 0, depth_before: None };
        };
        let item = &self.tree.items[number];
        if let Some(body) = token.after_body {
            let kind = match body {
                _ if !self.is_spread[number] => Break::None,
                Body::Level => Break::LineOrParagraph,
                _ => Break::Line,
            };
            // A function that is only its `return` would otherwise have nothing indented.
            if token.text == "return" && self.tree.tokens[index - 1].text == "is" {
                return Placement { kind, depth: item.depth + 1, depth_before: None };
            }
            let depth_before = (body != Body::Level).then_some(item.depth + 1);
            return Placement { kind, depth: item.depth, depth_before };
        }
        let (kind, further) = match token.text {
            ";" | "then" | "do" | "is" => (Break::None, 0),
            "loop" if self.statements == Statements::OneToALine => (Break::None, 0),
            _ if !had_break => (Break::None, 1),
            ")" | "]" => (Break::Line, 0),
            // The rest of a head must not line up with the body under it.
            _ => (Break::Line, if item.has_body { 2 } else { 1 }),
        };
        Placement { kind, depth: item.depth + further, depth_before: None }
    }
}
