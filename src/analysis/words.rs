//! The words of a text, and what the text around a word says of its kind.

use ebbvm_compiler::syntax::{Category, NameKind};
use ebbvm_compiler::{Span, par};

use crate::compile_options::SourceLanguage;

pub(super) fn is_in_word(character: char, language: SourceLanguage) -> bool {
    let is_prime = character == '\'' && language == SourceLanguage::Roopl;
    character.is_alphanumeric() || character == '_' || is_prime
}

/// The comments, strings and numbers of a text, in order.
pub(super) fn literals(text: &str, language: SourceLanguage) -> Vec<(Span, Category)> {
    let mut parts = match language {
        SourceLanguage::Par => par::highlight(text),
        SourceLanguage::Roopl => ebbvm_roopl::highlight(text),
    };
    parts.retain(|(_, category)| *category != Category::Keyword);
    parts
}

/// The names and keywords of a text, in order.
pub(super) fn words(text: &str, language: SourceLanguage) -> Vec<Span> {
    let mut words: Vec<Span> = Vec::new();
    let mut literals = literals(text, language).into_iter().map(|(span, _)| span).peekable();
    for (offset, character) in text.char_indices() {
        let span = Span::from(offset..offset + character.len_utf8());
        while literals.next_if(|literal| literal.end <= span.start).is_some() {}
        let is_code = literals.peek().is_none_or(|literal| span.start < literal.start);
        match words.last_mut() {
            _ if !is_code || !is_in_word(character, language) => {}
            Some(last) if last.end == span.start => last.end = span.end,
            _ => words.push(span),
        }
    }
    words
}

/// What can stand at some place, as far as the text in front of it tells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expected {
    Field,
    /// A method of any class.
    Method,
    /// What is called, or in ROOPL++ the object that it is called on.
    Callee,
    Type,
    /// A name that is being declared.
    NewName,
    Anything,
}

impl Expected {
    pub(super) fn after(before: &str, language: SourceLanguage) -> Expected {
        let before = before.trim_end_matches([' ', '\t']);
        let word = &before[before.trim_end_matches(|last| is_in_word(last, language)).len()..];
        let is_roopl = language == SourceLanguage::Roopl;
        match word {
            _ if before.ends_with('.') && !before.ends_with("..") => Expected::Field,
            _ if before.ends_with("::") => Expected::Method,
            "call" => Expected::Callee,
            "uncall" if is_roopl => Expected::Callee,
            "new" | "delete" | "copy" | "uncopy" | "local" | "construct" | "inherits"
                if is_roopl =>
            {
                Expected::Type
            }
            "class" | "method" if is_roopl => Expected::NewName,
            "var" | "const" | "proc" | "func" | "record" if !is_roopl => Expected::NewName,
            _ => Expected::Anything,
        }
    }

    /// Whether a definition is found by its name alone, whatever its scope.
    pub(super) fn ignores_scope(self) -> bool {
        matches!(self, Expected::Field | Expected::Method)
    }

    pub(super) fn admits(self, kind: NameKind, name: &str, language: SourceLanguage) -> bool {
        match self {
            Expected::Field => kind == NameKind::Field,
            Expected::Method => kind == NameKind::Method,
            Expected::Callee if language == SourceLanguage::Par => kind == NameKind::Routine,
            Expected::Callee => !matches!(kind, NameKind::Keyword | NameKind::Class),
            Expected::Type => kind == NameKind::Class || name == "int",
            Expected::NewName => false,
            Expected::Anything => true,
        }
    }
}
