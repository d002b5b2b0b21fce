//! Wording and collecting the errors that both languages have.

use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// A file with more errors than this is probably not a program.
pub const MOST_ERRORS: usize = 20;
/// How many errors a pass collects. [`tidy`] drops some, so this is more than are shown.
pub const MOST_UNTIDIED_ERRORS: usize = 4 * MOST_ERRORS;

/// Puts diagnostics in source order, and keeps only the first of those that start together.
pub fn tidy(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| (diagnostic.probe, diagnostic.span.start));
    diagnostics.dedup_by_key(|diagnostic| (diagnostic.probe, diagnostic.span.start));
    diagnostics.truncate(MOST_ERRORS);
    diagnostics
}

/// Makes an error such as "expected `a`, `b` or `c`, but found `d`". An empty span is the end of
/// the file.
pub fn unexpected(span: Span, expected: &[String], source: &Source) -> Diagnostic {
    let found = if span.range().is_empty() {
        "the end of the file".into()
    } else {
        format!("`{}`", source.quote(span))
    };
    let wanted = match expected {
        [] => return Diagnostic::error(span, format!("did not expect {found}")),
        [only] => only.clone(),
        [rest @ .., last] => format!("{} or {last}", rest.join(", ")),
    };
    Diagnostic::error(span, format!("expected {wanted}, but found {found}"))
        .label(format!("expected {wanted}"))
}

/// Adds a lexical error, unless its line has one already.
pub fn note_bad_token(errors: &mut Vec<Diagnostic>, error: Diagnostic, source: &Source) {
    let line = |error: &Diagnostic| source.line(error.span.start);
    if errors.last().is_none_or(|last| line(last) != line(&error)) {
        errors.push(error);
    }
}

/// Adds the parser's errors to the lexer's. A line with a bad token is bound to look wrong to
/// the parser too, so the parser's errors on such a line are left out.
pub fn add_parser_errors(errors: &mut Vec<Diagnostic>, more: Vec<Diagnostic>, source: &Source) {
    let line = |error: &Diagnostic| source.line(error.span.start);
    let bad_lines: Vec<u32> = errors.iter().map(line).collect();
    errors.extend(more.into_iter().filter(|error| !bad_lines.contains(&line(error))));
}

/// The error for text that starts no token.
pub fn bad_token(span: Span, text: &str) -> Diagnostic {
    match text.chars().next().unwrap_or_default() {
        // In Shift_JIS, the second byte of a character may look like a backslash.
        '"' if text.contains(char::REPLACEMENT_CHARACTER) => not_unicode(span),
        '"' => Diagnostic::error(span, "this string is never closed")
            .help("end it with `\"` on the same line"),
        c => stray_character(span, c),
    }
}

/// Suggests the ASCII character that a word processor or an input method may have replaced.
fn stray_character(span: Span, c: char) -> Diagnostic {
    let lookalike = match c {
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
    match (c, lookalike) {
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
    Diagnostic::error(span, "this text is not UTF-8").help(
        "save the file as UTF-8: Shift_JIS, EUC-JP and Latin-1 are tolerated only in comments",
    )
}

pub fn too_deep(span: Span, limit: usize) -> Diagnostic {
    Diagnostic::error(span, format!("this is nested more than {limit} levels deep"))
        .help("raise the limit with --max-nesting")
}
