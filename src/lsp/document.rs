//! An open text. The protocol counts lines from 0, and UTF-16 units within a line.

use std::cell::OnceCell;

use ebbvm_compiler::Span;
use serde::{Deserialize, Serialize};

use crate::analysis::Analysis;

/// On a long line, a checkpoint after each so many bytes keeps counting units quick.
const CHECKPOINT_BYTES: usize = 256;

#[derive(Clone, Copy, Deserialize, Serialize, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    line: u32,
    character: u32,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub(super) struct Range {
    start: Position,
    end: Position,
}

/// With no range, it replaces the whole text.
#[derive(Deserialize)]
pub(super) struct Change {
    range: Option<Range>,
    text: String,
}

pub(super) struct Document {
    pub(super) uri: String,
    /// A file name that tells the language.
    pub(super) name: String,
    pub(super) version: Option<i64>,
    text: String,
    /// Offsets with their positions, in order. The start of every line is among them.
    checkpoints: Vec<(usize, Position)>,
    analysis: OnceCell<Analysis>,
}

fn checkpoints(text: &str) -> Vec<(usize, Position)> {
    let mut position = Position { line: 0, character: 0 };
    let mut checkpoints = vec![(0, position)];
    for (offset, character) in text.char_indices() {
        let end = offset + character.len_utf8();
        position.character += character.len_utf16() as u32;
        if character == '\n' || (character == '\r' && !text[end..].starts_with('\n')) {
            position = Position { line: position.line + 1, character: 0 };
        }
        let (last, _) = checkpoints[checkpoints.len() - 1];
        if position.character == 0 || (end - last >= CHECKPOINT_BYTES && character != '\r') {
            checkpoints.push((end, position));
        }
    }
    checkpoints
}

impl Document {
    /// `language` is the editor's name for it, which is all that an unsaved text has.
    pub(super) fn new(uri: &str, language: &str, text: String) -> Document {
        let file = uri.rsplit('/').next().unwrap_or_default();
        let name = if language.contains("roopl") { format!("{file}.rplpp") } else { file.into() };
        let checkpoints = checkpoints(&text);
        Document {
            uri: uri.into(),
            name,
            version: None,
            text,
            checkpoints,
            analysis: OnceCell::new(),
        }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn analysis(&self) -> &Analysis {
        self.analysis.get_or_init(|| Analysis::new(&self.name, &self.text))
    }

    pub(super) fn apply(&mut self, Change { range, text }: Change) {
        let start = range.map_or(0, |range| self.offset(range.start));
        let end = range.map_or(self.text.len(), |range| self.offset(range.end));
        self.text.replace_range(start..end.max(start), &text);
        self.checkpoints = checkpoints(&self.text);
        self.analysis.take();
    }

    /// A position past the end of its line means that end.
    pub(super) fn offset(&self, position: Position) -> usize {
        let later = self.checkpoints.partition_point(|(_, known)| *known <= position);
        let (start, known) = self.checkpoints[later - 1];
        if known.line < position.line {
            return self.text.len();
        }
        let mut units = known.character as usize;
        let is_reached = |character: char| {
            units += character.len_utf16();
            units > position.character as usize || matches!(character, '\r' | '\n')
        };
        self.text[start..].find(is_reached).map_or(self.text.len(), |length| start + length)
    }

    fn position(&self, offset: u32) -> Position {
        let offset = self.text.floor_char_boundary(offset as usize);
        let later = self.checkpoints.partition_point(|(known, _)| *known <= offset);
        let (start, known) = self.checkpoints[later - 1];
        let units = self.text[start..offset].trim_end_matches('\r').encode_utf16().count();
        Position { character: known.character + units as u32, ..known }
    }

    pub(super) fn range(&self, span: Span) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }
}
