//! Source text: decoding it, and finding lines in it.

use std::borrow::Cow;

use ebbvm_machine::bytecode::SourceLocation;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub const EVERYWHERE: Span = Span { start: 0, end: u32::MAX };

    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<std::ops::Range<usize>> for Span {
    fn from(range: std::ops::Range<usize>) -> Span {
        Span { start: range.start as u32, end: range.end.max(range.start) as u32 }
    }
}

/// A program's text, in UTF-8 with LF line ends, and the name to report it by.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<u32>,
    /// Some bytes could not be decoded.
    garbled: bool,
}

/// Replaces Unicode's other line ends, except in strings. Only files get this: the text in a recording
/// must stay as it was compiled. Spaces in front of each make up for its length, so that offsets stay.
fn with_plain_line_ends(text: &str) -> Cow<'_, str> {
    const LINE_ENDS: [char; 3] = ['\u{85}', '\u{2028}', '\u{2029}'];
    if !text.contains(LINE_ENDS) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut is_in_string = false;
    let mut is_in_comment = false;
    let mut is_escaped = false;
    for character in text.chars() {
        let ends_line = !is_in_string && LINE_ENDS.contains(&character);
        if ends_line {
            plain.push_str(&" ".repeat(character.len_utf8() - 1));
        }
        let character = if ends_line { '\n' } else { character };
        match character {
            '\n' | '\r' => (is_in_string, is_in_comment) = (false, false),
            '"' if !is_in_comment && !is_escaped => is_in_string = !is_in_string,
            '/' if !is_in_string && plain.ends_with('/') => is_in_comment = true,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
        plain.push(character);
    }
    plain.into()
}

/// The encoding that a file is read in.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    // With no byte order mark, a zero byte in the first character gives UTF-16 away.
    let unmarked = || match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    Encoding::for_bom(bytes).map_or_else(unmarked, |(encoding, _)| encoding)
}

impl Source {
    pub fn new(name: &str, text: &str) -> Source {
        let text = text
            .trim_start_matches('\u{feff}')
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        let breaks = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        Source {
            name: name.into(),
            line_starts: [0].into_iter().chain(breaks).collect(),
            text,
            garbled: false,
        }
    }

    /// The text that an editor has open. Spaces stand in for what is dropped, so that offsets stay.
    pub fn aligned(name: &str, text: &str) -> Source {
        let spaced = text.replace("\r\n", " \n");
        let marks = spaced.len() - spaced.trim_start_matches('\u{feff}').len();
        Source::new(name, &with_plain_line_ends(&(" ".repeat(marks) + &spaced[marks..])))
    }

    /// Decodes a file as an editor saved it. Bytes of a legacy encoding become U+FFFD, which does
    /// no harm in a comment and which the lexers report anywhere else.
    pub fn decode(name: &str, bytes: &[u8]) -> Source {
        let (text, garbled) = encoding_of(bytes).decode_with_bom_removal(bytes);
        Source { garbled, ..Source::new(name, &with_plain_line_ends(&text)) }
    }

    /// Whether a part of the text may stand for bytes that could not be decoded.
    pub fn is_garbled(&self, part: &str) -> bool {
        self.garbled && part.contains(char::REPLACEMENT_CHARACTER)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line that `offset` is on, counted from 1.
    pub fn line(&self, offset: u32) -> u32 {
        self.line_starts.partition_point(|start| *start <= offset) as u32
    }

    /// The column of `offset` in characters, counted from 1.
    pub fn column(&self, offset: u32) -> u32 {
        let start = self.line_span(self.line(offset)).start;
        self.text[start as usize..offset as usize].chars().count() as u32 + 1
    }

    /// A line without its line break.
    pub fn line_span(&self, line: u32) -> Span {
        let end =
            self.line_starts.get(line as usize).map_or(self.text.len() as u32, |next| next - 1);
        Span { start: self.line_starts[line as usize - 1], end }
    }

    /// The `//` comment on the lines right above an offset, without its slashes.
    pub fn comment_above(&self, offset: u32) -> Option<String> {
        let earlier =
            (1..self.line(offset)).rev().map(|line| &self.text[self.line_span(line).range()]);
        let comments = earlier.map_while(|line| line.trim().strip_prefix("//"));
        let mut lines: Vec<&str> = comments.map(str::trim).collect();
        lines.reverse();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    pub fn locate(&self, span: Span) -> SourceLocation {
        SourceLocation { line: self.line(span.start), start: span.start, end: span.end }
    }

    /// The text of `span` on one line, shortened to fit in a message.
    pub fn quote(&self, span: Span) -> String {
        const MOST_CHARACTERS: usize = 80;
        let text = &self.text[span.range()];
        // A span may be huge, so only its start is looked at.
        let words = text[..text.floor_char_boundary(16 * MOST_CHARACTERS)].split_whitespace();
        let mut characters = words.flat_map(|word| [" ", word]).skip(1).flat_map(str::chars);
        let mut quote: String = characters.by_ref().take(MOST_CHARACTERS).collect();
        if characters.next().is_some() {
            quote.push('…');
        }
        quote
    }
}
