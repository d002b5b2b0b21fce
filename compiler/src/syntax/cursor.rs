//! The token cursor that the recursive-descent parsers run on.
//!
//! A parser notes each thing that it looks for and does not find. The cursor keeps the notes for
//! the furthest token that has any, and they become the message when the parser recovers.
//!
//! Once a compound construct has begun, it does not fail: a missing keyword is reported and
//! assumed, and a bad part is reported and skipped. That gives several errors for a file, in
//! linear time. A tree that comes with errors has gaps, and serves only an editor's index.

use super::errors::MOST_UNTIDIED_ERRORS;
use crate::diagnostic::Diagnostic;
use crate::format::{Body, Mark, Outline};
use crate::source::Span;

/// What the cursor needs to know about the tokens of a language.
pub trait Lexeme: Copy + PartialEq {
    /// The reserved word or punctuation mark with this text.
    fn key(text: &'static str) -> Self;
    /// Whether skipping over a mistake stops in front of this token.
    fn is_recovery_point(&self) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub struct Spanned<T> {
    pub token: T,
    pub span: Span,
}

pub fn token_at<T: Copy>(tokens: &[Spanned<T>], index: usize) -> Option<T> {
    tokens.get(index).map(|spanned| spanned.token)
}

/// Something that a parser would have accepted.
#[derive(Clone, Copy, PartialEq)]
pub enum Expected {
    /// A keyword or a punctuation mark.
    Text(&'static str),
    /// A description, such as "an expression".
    Construct(&'static str),
}

/// A token that did not fit the grammar.
#[derive(Default)]
pub struct Mismatch {
    /// The index of the token. The end of the file comes after the last token.
    pub index: usize,
    pub span: Span,
    expected: Vec<Expected>,
}

impl Mismatch {
    /// What would have fitted, as a message words it, in alphabetical order.
    pub fn expected(&self) -> Vec<String> {
        let describe = |expected: &Expected| match expected {
            Expected::Text(text) => format!("`{text}`"),
            Expected::Construct(description) => description.to_string(),
        };
        let mut words: Vec<String> = self.expected.iter().map(describe).collect();
        words.sort();
        words.dedup();
        words
    }
}

/// A construct could not be parsed. The cursor knows where and why.
pub struct Failed;

pub type Parsed<T> = Result<T, Failed>;

enum SyntaxError {
    Mismatch(Mismatch),
    /// The tokens fit the grammar, but break another rule.
    Rule(Diagnostic),
}

pub struct Cursor<'t, T> {
    tokens: &'t [Spanned<T>],
    position: usize,
    /// The furthest token at which something was expected since the last error was reported.
    furthest: Mismatch,
    errors: Vec<SyntaxError>,
    /// The marks for the formatter, if they are wanted.
    marks: Option<Vec<(usize, Mark)>>,
}

impl<'t, T: Lexeme> Cursor<'t, T> {
    pub fn new(tokens: &'t [Spanned<T>]) -> Self {
        Cursor {
            tokens,
            position: 0,
            furthest: Mismatch::default(),
            errors: Vec::new(),
            marks: None,
        }
    }

    /// Ends the parse, and gives its errors. `explain` words those that are mismatches.
    pub fn finish(self, explain: impl Fn(&Mismatch) -> Diagnostic) -> Vec<Diagnostic> {
        let word = |error| match error {
            SyntaxError::Mismatch(mismatch) => explain(&mismatch),
            SyntaxError::Rule(diagnostic) => diagnostic,
        };
        self.errors.into_iter().take(MOST_UNTIDIED_ERRORS).map(word).collect()
    }

    // Marking the layout, for the formatter.

    /// Parses a whole text, and fills in its outline if that is wanted.
    pub fn outlined<R>(&mut self, outline: Option<&mut Outline>, text: fn(&mut Self) -> R) -> R {
        self.marks = outline.is_some().then(Vec::new);
        let tree = text(self);
        if let Some(outline) = outline {
            outline.tokens = self.tokens.iter().map(|spanned| spanned.span).collect();
            outline.marks = self.marks.take().unwrap_or_default();
        }
        tree
    }

    /// Says something of the next token.
    pub fn mark(&mut self, mark: Mark) {
        if let Some(marks) = &mut self.marks {
            marks.push((self.position, mark));
        }
    }

    /// Parses the statements or declarations inside a construct.
    pub fn body<R>(&mut self, kind: Body, contents: impl FnOnce(&mut Self) -> R) -> R {
        self.mark(Mark::Open(kind));
        let contents = contents(self);
        self.mark(Mark::Close);
        contents
    }

    // Looking and moving. These note no expectation.

    pub fn peek(&self) -> Option<T> {
        token_at(self.tokens, self.position)
    }

    pub fn peek_second(&self) -> Option<T> {
        token_at(self.tokens, self.position + 1)
    }

    /// Whether the next token is this reserved word or punctuation mark.
    pub fn is_at(&self, key: &'static str) -> bool {
        self.peek() == Some(T::key(key))
    }

    /// Takes the next token, which must exist, and gives its span.
    pub fn advance(&mut self) -> Span {
        self.position += 1;
        self.tokens[self.position - 1].span
    }

    /// Takes `key` if it is next. Unlike [`Self::eat`], it keeps `key` out of messages.
    pub fn eat_quietly(&mut self, key: &'static str) -> bool {
        let found = self.is_at(key);
        if found {
            self.advance();
        }
        found
    }

    pub fn skip_until(&mut self, stops: impl Fn(T) -> bool) {
        while self.peek().is_some_and(|token| !stops(token)) {
            self.advance();
        }
    }

    /// The index of the next token.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The tokens that were taken since the position `start`.
    pub fn tokens_since(&self, start: usize) -> &'t [Spanned<T>] {
        &self.tokens[start..self.position]
    }

    /// The span of those tokens. If there are none, it is empty and in front of the next token.
    pub fn span_since(&self, start: usize) -> Span {
        let start_offset = self.span_at(start).start;
        let end = self.tokens_since(start).last().map_or(start_offset, |last| last.span.end);
        Span { start: start_offset, end }
    }

    fn span_at(&self, index: usize) -> Span {
        let end = self.tokens.last().map_or(0, |last| last.span.end);
        self.tokens.get(index).map_or(Span { start: end, end }, |spanned| spanned.span)
    }

    // Expecting.

    /// Notes that `expected` would have been accepted in place of the next token.
    pub fn note(&mut self, expected: Expected) {
        if self.furthest.expected.is_empty() || self.position > self.furthest.index {
            self.furthest.index = self.position;
            self.furthest.span = self.span_at(self.position);
            self.furthest.expected.clear();
        }
        if self.position == self.furthest.index {
            self.furthest.expected.push(expected);
        }
    }

    /// Fails for want of a construct, such as "a name".
    pub fn fail<R>(&mut self, construct: &'static str) -> Parsed<R> {
        self.note(Expected::Construct(construct));
        Err(Failed)
    }

    /// Takes `key` if it is next, and otherwise notes that it would have been accepted.
    pub fn eat(&mut self, key: &'static str) -> bool {
        self.expect(key).is_ok()
    }

    pub fn expect(&mut self, key: &'static str) -> Parsed<Span> {
        if self.is_at(key) {
            return Ok(self.advance());
        }
        self.note(Expected::Text(key));
        Err(Failed)
    }

    pub fn expect_end(&mut self) -> Parsed<()> {
        if self.peek().is_none() { Ok(()) } else { self.fail("the end of the file") }
    }

    /// Parses `open item close`.
    pub fn delimited<R>(
        &mut self,
        open: &'static str,
        item: impl FnOnce(&mut Self) -> Parsed<R>,
        close: &'static str,
    ) -> Parsed<R> {
        self.expect(open)?;
        let item = item(self)?;
        self.expect(close)?;
        Ok(item)
    }

    /// Parses `item {separator item}`.
    pub fn separated<R>(
        &mut self,
        separator: &'static str,
        item: impl Fn(&mut Self) -> Parsed<R>,
    ) -> Parsed<Vec<R>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses `"(" [item {"," item}] ")"`.
    pub fn list<R>(&mut self, item: impl Fn(&mut Self) -> Parsed<R>) -> Parsed<Vec<R>> {
        self.mark(Mark::Tight);
        self.expect("(")?;
        if self.eat(")") {
            return Ok(Vec::new());
        }
        let items = self.separated(",", item)?;
        self.expect(")")?;
        Ok(items)
    }

    /// Tries a construct, and goes back to its start if it fails. What it expected stays noted.
    pub fn attempt<R>(&mut self, construct: impl FnOnce(&mut Self) -> Parsed<R>) -> Option<R> {
        let start = self.position;
        let earlier_errors = self.errors.len();
        let earlier_marks = self.marks.as_ref().map_or(0, Vec::len);
        let result = construct(self).ok();
        if result.is_none() {
            self.position = start;
            self.errors.truncate(earlier_errors);
            if let Some(marks) = &mut self.marks {
                marks.truncate(earlier_marks);
            }
        }
        result
    }

    /// Whether `test` holds for the tokens ahead. It may take some, but leaves no trace.
    pub fn looks_at(&self, test: impl FnOnce(&mut Self) -> bool) -> bool {
        test(&mut Cursor { position: self.position, ..Cursor::new(self.tokens) })
    }

    // Reporting and recovering.

    /// Makes an error of the furthest mismatch.
    pub fn report_mismatch(&mut self) {
        self.errors.push(SyntaxError::Mismatch(std::mem::take(&mut self.furthest)));
    }

    pub fn report(&mut self, error: Diagnostic) {
        self.errors.push(SyntaxError::Rule(error));
    }

    /// Parses a construct. If it is bad, reports that, and has `skip` move on from its start.
    pub fn recover<R>(
        &mut self,
        construct: impl FnOnce(&mut Self) -> Parsed<R>,
        skip: impl FnOnce(&mut Self),
    ) -> Option<R> {
        let result = self.attempt(construct);
        if result.is_none() {
            self.report_mismatch();
            skip(self);
        }
        result
    }

    /// Takes a closing keyword. If it is missing, reports that and goes on as if it were there.
    pub fn close(&mut self, keyword: &'static str) {
        if !self.eat(keyword) {
            self.report_mismatch();
        }
    }

    /// Parses a part of a construct. A bad part is skipped, up to a recovery point.
    pub fn part<R>(&mut self, part: impl FnOnce(&mut Self) -> Parsed<R>) -> Option<R> {
        self.recover(part, |cursor| cursor.skip_until(|token| token.is_recovery_point()))
    }

    /// Parses the head of a construct and the keyword after it, as in `CONDITION then`. A bad head
    /// is skipped, up to that keyword or a recovery point.
    pub fn head<R>(
        &mut self,
        head: impl FnOnce(&mut Self) -> Parsed<R>,
        keyword: &'static str,
    ) -> Option<R> {
        let with_keyword = |cursor: &mut Self| {
            let head = head(cursor)?;
            cursor.expect(keyword)?;
            Ok(head)
        };
        self.recover(with_keyword, |cursor| {
            cursor.skip_until(|token| token.is_recovery_point() || token == T::key(keyword));
            cursor.eat(keyword);
        })
    }

    /// Parses a statement, whose first token must exist. A bad statement is skipped: that token in
    /// any case, so that the parser makes progress, and then up to a recovery point.
    pub fn statement<R>(&mut self, statement: impl FnOnce(&mut Self) -> Parsed<R>) -> Option<R> {
        self.recover(statement, |cursor| {
            cursor.advance();
            cursor.skip_until(|token| token.is_recovery_point());
        })
    }
}
