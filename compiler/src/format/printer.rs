//! Writing the tokens in their places, with the comments that were between them.

use super::lines::{Break, Placement};
use super::outline::{INDENT, WIDTH};
use super::tree::Token;
use crate::Source;

/// These keywords have nothing after them, so a comment in front of one is about the body.
const CLOSERS: [&str; 3] = ["end", "od", "rap"];

struct Comment<'s> {
    text: &'s str,
    /// The line breaks in the white space before it.
    breaks: usize,
    offset: usize,
}

/// What the text has between two tokens.
struct Gap<'s> {
    comments: Vec<Comment<'s>>,
    /// The line breaks after the last comment.
    breaks: usize,
}

impl<'s> Gap<'s> {
    fn read(text: &'s str, start: usize, end: usize) -> Gap<'s> {
        let mut comments = Vec::new();
        let mut done = start;
        loop {
            let offset = text[done..end].find('/').map_or(end, |slash| done + slash);
            let breaks = text[done..offset].matches('\n').count();
            let rest = &text[offset..end];
            let length = match rest.strip_prefix("/*") {
                _ if rest.is_empty() => return Gap { comments, breaks },
                Some(inside) => inside.find("*/").map(|length| length + 4),
                None => rest.find('\n'),
            };
            let whole = &rest[..length.unwrap_or(rest.len())];
            comments.push(Comment { text: whole.trim_end_matches([' ', '\t']), breaks, offset });
            done = offset + whole.len();
        }
    }
}

#[derive(Default)]
struct Line<'s> {
    code: String,
    /// The `//` comment after the code.
    remark: Option<&'s str>,
}

struct Printer<'s> {
    text: &'s str,
    lines: Vec<Line<'s>>,
}

pub(super) fn print(source: &Source, tokens: &[Token], placements: &[Placement]) -> String {
    let text = source.text();
    let mut printer = Printer { text, lines: Vec::new() };
    let mut done = 0;
    for (token, placement) in tokens.iter().zip(placements) {
        printer.token(token, *placement, Gap::read(text, done, token.span.start as usize));
        done = token.span.end as usize;
    }
    let last_indent = printer.lines.last().map_or(0, |line| indentation(&line.code));
    let end = Placement {
        kind: Break::LineOrParagraph,
        depth: 0,
        depth_before: Some(last_indent / INDENT),
    };
    printer.comments(&Gap::read(text, done, text.len()), end, |column| column > 0);
    finish(&printer.lines)
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}

/// If all further lines of a comment start with a star, moves those to a column. Any other stays as it is.
fn with_stars_at(comment: &str, column: usize) -> String {
    let further = || comment.split('\n').skip(1).map(|line| line.trim_start_matches([' ', '\t']));
    if !further().all(|line| line.starts_with('*')) {
        return comment.into();
    }
    let first = comment.split('\n').next().unwrap_or_default().to_string();
    further().fold(first, |text, line| text + "\n" + &" ".repeat(column) + line)
}

impl<'s> Printer<'s> {
    /// What the text has in front of an offset, on the same line.
    fn line_before(&self, offset: usize) -> &'s str {
        self.text[..offset].rsplit('\n').next().unwrap_or_default()
    }

    /// The indentation that the text has on the line of an offset.
    fn old_indentation(&self, offset: usize) -> usize {
        indentation(self.line_before(offset))
    }

    /// Whether a comment goes on with the one after the code above it, by standing right under that.
    fn continues_remark(&self, previous: &Comment, comment: &Comment, next: Placement) -> bool {
        let column = |comment: &Comment| self.line_before(comment.offset).chars().count();
        comment.breaks == 1
            && comment.text.starts_with("//")
            && self.lines.last().is_some_and(|line| line.remark.is_some())
            && column(comment) == column(previous)
            && column(comment) > INDENT * next.depth_before.unwrap_or(next.depth)
    }

    fn start_line(&mut self, depth: usize, is_paragraph: bool) {
        if is_paragraph && !self.lines.is_empty() {
            self.lines.push(Line::default());
        }
        self.lines.push(Line { code: " ".repeat(INDENT * depth), remark: None });
    }

    fn append(&mut self, text: &str, is_spaced: bool) {
        let code = &mut self.lines.last_mut().expect("a line has been started").code;
        if is_spaced && !code.trim_start().is_empty() {
            code.push(' ');
        }
        code.push_str(text);
    }

    /// Writes the comments of a gap, and tells whether any starts a line. `is_in_body` says from its old
    /// indentation whether a comment belongs to the body that has just ended.
    fn comments(
        &mut self,
        gap: &Gap<'s>,
        next: Placement,
        is_in_body: impl Fn(usize) -> bool,
    ) -> bool {
        let has_blank_line =
            gap.breaks > 1 || gap.comments.iter().any(|comment| comment.breaks > 1);
        // What is on the token's own line is indented as the token is.
        let last_break = gap.comments.iter().rposition(|comment| comment.breaks > 0);
        let leading = last_break.filter(|_| gap.breaks == 0);
        let mut has_started_line = false;
        for (index, comment) in gap.comments.iter().enumerate() {
            if index > 0 && self.continues_remark(&gap.comments[index - 1], comment, next) {
                self.lines.push(Line { code: String::new(), remark: Some(comment.text) });
            } else if comment.breaks > 0 || self.lines.is_empty() {
                let inner = next.depth_before.filter(|_| {
                    Some(index) != leading && is_in_body(self.old_indentation(comment.offset))
                });
                let opens_body = next.kind == Break::Line && next.depth_before.is_none();
                let is_paragraph = match next.kind {
                    _ if has_started_line => comment.breaks > 1,
                    Break::Paragraph if !has_blank_line => true,
                    _ => comment.breaks > 1 && !opens_body,
                };
                let depth = inner.unwrap_or(next.depth);
                self.start_line(depth, is_paragraph);
                self.append(&with_stars_at(comment.text, INDENT * depth + 1), false);
                has_started_line = true;
            } else if comment.text.starts_with("//") {
                self.lines.last_mut().expect("a line has been started").remark = Some(comment.text);
            } else {
                self.append(comment.text, true);
            }
        }
        has_started_line
    }

    fn token(&mut self, token: &Token, placement: Placement, gap: Gap<'s>) {
        // Only then is the start of the line near.
        let has_comment_line = gap.comments.iter().any(|comment| comment.breaks > 0);
        let own_indentation =
            if has_comment_line { self.old_indentation(token.span.start as usize) } else { 0 };
        let is_closer = token.after_body.is_some() && CLOSERS.contains(&token.text);
        let follows_comment_line =
            self.comments(&gap, placement, |column| is_closer || column > own_indentation);
        let has_comment = !gap.comments.is_empty();
        let stays = matches!(placement.kind, Break::None | Break::Hanging);
        let starts_line = match gap.breaks {
            0 => !stays && !follows_comment_line,
            _ => !stays || has_comment,
        };
        if starts_line || self.lines.is_empty() {
            let is_paragraph = match placement.kind {
                Break::Paragraph if !follows_comment_line => true,
                Break::Paragraph | Break::LineOrParagraph => gap.breaks > 1,
                _ => gap.breaks > 1 && follows_comment_line && !is_closer,
            };
            self.start_line(placement.depth, is_paragraph);
        } else if placement.kind == Break::Hanging {
            let width = self.lines.last().map_or(0, |line| line.code.len());
            self.append(&" ".repeat((INDENT * placement.depth).saturating_sub(width + 1)), false);
        }
        let is_spaced = token.is_spaced || (has_comment && !matches!(token.text, "," | ";" | ")"));
        self.append(token.text, is_spaced);
    }
}

/// Joins the lines. Where several in a row have comments after their code, those line up.
fn finish(lines: &[Line]) -> String {
    let width = |line: &Line| line.code.rsplit('\n').next().unwrap_or("").chars().count();
    let mut text = String::new();
    for run in lines.chunk_by(|a, b| a.remark.is_some() && b.remark.is_some()) {
        let column = run.iter().map(width).max().unwrap_or(0).min(WIDTH);
        for line in run {
            text.push_str(&line.code);
            if let Some(remark) = line.remark {
                text.push_str(&" ".repeat(column.saturating_sub(width(line)) + 2));
                text.push_str(remark);
            }
            text.push('\n');
        }
    }
    text
}
