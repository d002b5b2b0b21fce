//! What the front ends share: wording syntax errors, suggesting names and bounding nesting.

pub mod combinators;
mod highlight;
mod names;

pub use highlight::{Category, with_comments};
pub use names::Names;

use std::fmt::Display;

use chumsky::error::{Rich, RichPattern};
use chumsky::span::SimpleSpan;

use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// A file with more errors than this is probably not a program.
pub const MOST_ERRORS: usize = 20;

/// Puts diagnostics in source order, and keeps the first of those at one spot.
pub fn tidy(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| (diagnostic.probe, diagnostic.span.start));
    diagnostics.dedup_by_key(|diagnostic| (diagnostic.probe, diagnostic.span.start));
    diagnostics.truncate(MOST_ERRORS);
    diagnostics
}

/// What the parser would have taken instead, in words.
pub fn expected<T: Display>(error: &Rich<T>) -> Vec<String> {
    let word = |pattern: &RichPattern<T>| match pattern {
        RichPattern::Token(token) => Some(format!("`{}`", &**token)),
        RichPattern::Label(label) => Some(label.to_string()),
        RichPattern::EndOfInput => Some("the end of the file".to_string()),
        _ => None,
    };
    let mut words: Vec<String> = error.expected().filter_map(word).collect();
    words.sort();
    words.dedup();
    words
}

/// "expected `a`, `b` or `c`, but found `d`".
pub fn unexpected(span: Span, expected: &[String], found: Option<String>) -> Diagnostic {
    let found = found.map_or("the end of the file".into(), |text| format!("`{text}`"));
    let wanted = match expected {
        [] => return Diagnostic::error(span, format!("did not expect {found}")),
        [only] => only.clone(),
        [rest @ .., last] => format!("{} or {last}", rest.join(", ")),
    };
    Diagnostic::error(span, format!("expected {wanted}, but found {found}"))
        .label(format!("expected {wanted}"))
}

/// The index and the span of the token that `error` is at. Past the last token is the end.
pub fn culprit<T>(error: &Rich<T>, tokens: &[(T, SimpleSpan)]) -> (usize, Span) {
    let index = tokens.partition_point(|(_, span)| span.start < error.span().start);
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    (index, tokens.get(index).map_or(end..end, |(_, span)| span.into_range()).into())
}

/// Adds a lexical error, unless its line has one. Gives false once there are enough.
pub fn note_bad_token(errors: &mut Vec<Diagnostic>, error: Diagnostic, source: &Source) -> bool {
    let line = |error: &Diagnostic| source.line(error.span.start);
    if errors.last().is_none_or(|last| line(last) != line(&error)) {
        errors.push(error);
    }
    errors.len() < MOST_ERRORS
}

/// Adds the parser's errors to the lexer's. A line with a bad token is bound to look wrong to
/// the parser too, so those are left out.
pub fn add_mistakes(errors: &mut Vec<Diagnostic>, mistakes: Vec<Diagnostic>, source: &Source) {
    let line = |error: &Diagnostic| source.line(error.span.start);
    let bad_lines: Vec<u32> = errors.iter().map(line).collect();
    errors.extend(mistakes.into_iter().filter(|error| !bad_lines.contains(&line(error))));
}

/// The error for text that starts no token.
pub fn bad_token(span: Span, text: &str) -> Diagnostic {
    match text.chars().next().unwrap_or_default() {
        '"' => Diagnostic::error(span, "this string is never closed")
            .help("end it with `\"` on the same line"),
        c => stray_character(span, c),
    }
}

fn stray_character(span: Span, c: char) -> Diagnostic {
    let plain = match c {
        '“' | '”' | '„' | '«' | '»' => Some('"'),
        '‘' | '’' => Some('\''),
        '−' | '–' | '—' | '‐' => Some('-'),
        '×' => Some('*'),
        '÷' => Some('/'),
        '、' => Some(','),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        _ => None,
    };
    let error = Diagnostic::error(span, format!("unexpected character `{c}` (U+{:04X})", c as u32));
    match (c, plain) {
        (char::REPLACEMENT_CHARACTER, _) => not_unicode(span),
        ('\u{ff01}'..='\u{ff5e}', Some(plain)) => {
            error.help(format!("this is a full-width character: type the ASCII `{plain}`"))
        }
        (_, Some(plain @ ('"' | '\''))) => {
            error.help(format!("this is a curly quote: type the straight `{plain}`"))
        }
        (_, Some(plain)) => error.help(format!("type the ASCII `{plain}`")),
        ('#', _) => error.help("a comment starts with `//`"),
        _ => error,
    }
}

pub fn not_unicode(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this text is not UTF-8")
        .help("save the file as UTF-8: other encodings are tolerated only in comments")
}

pub fn too_deep(span: Span, limit: usize) -> Diagnostic {
    Diagnostic::error(span, format!("this is nested more than {limit} levels deep"))
        .help("raise the limit with --max-nesting")
}

/// Runs `job` on a stack that is large enough for recursion over a tree of this `depth`.
pub fn with_room<T>(depth: usize, job: impl FnOnce() -> T) -> T {
    const PER_LEVEL: usize = 32 << 10;
    let needed = depth.saturating_add(4).saturating_mul(PER_LEVEL);
    stacker::maybe_grow(needed, needed.saturating_add(1 << 20), job)
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let tolerance = (word.chars().count() / 3).clamp(usize::from(word.len() > 2), 3);
    let near = |candidate: &&str| word.len() < 64 && candidate.len().abs_diff(word.len()) < 10;
    let distance =
        |candidate: &'a str| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate);
    let best = candidates.into_iter().filter(near).map(distance).min()?;
    (best.0 <= tolerance).then_some(best.1)
}
