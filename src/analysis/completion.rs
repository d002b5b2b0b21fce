//! The words that can stand at a place.

use std::cmp::Reverse;
use std::collections::HashSet;

use ebbvm_compiler::syntax::{Category, Definition, NameKind};
use ebbvm_compiler::{Source, Span};

use super::names::{Analysis, scope_at};
use super::words::{Expected, is_in_word, literals};
use crate::compile_options::SourceLanguage;

const MOST_COMPLETIONS: usize = 2000;

/// The definitions that the word at a byte offset can mean, the nearest first. Those that start with what
/// has been typed of that word come before the others.
pub(crate) fn completions(name: &str, text: &str, offset: usize) -> Vec<Definition> {
    let language = SourceLanguage::detect(name, Source::aligned(name, text).text());
    let is_word = |character| is_in_word(character, language);
    let start = text[..offset].trim_end_matches(is_word).len();
    let end = text.len() - text[offset..].trim_start_matches(is_word).len();
    // With a name in the gap, the statement is more likely to parse.
    let filler = if start == end { "_" } else { "" };
    let analysis = Analysis::new(name, &[&text[..offset], filler, &text[offset..]].concat());
    if is_in_literal(&analysis, start) {
        return Vec::new();
    }
    let expected = Expected::after(&text[..start], language);
    let typed = &text[start..end];
    let mut ranked = Vec::new();
    for definition in analysis.definitions() {
        let is_being_typed = definition.span.is_some_and(|span| span.start as usize == start);
        if let Some(scope) = scope_at(definition, start as u32, expected)
            && expected.admits(definition.kind, &definition.name, language)
            && !is_being_typed
        {
            let is_other = !definition.name.starts_with(typed);
            let is_keyword = definition.kind == NameKind::Keyword;
            let rank = (is_other, Reverse(scope.start), definition.span.is_none(), !is_keyword);
            ranked.push((rank, definition));
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    let mut seen = HashSet::new();
    let visible = ranked.into_iter().filter(|(_, definition)| seen.insert(&definition.name));
    visible.take(MOST_COMPLETIONS).map(|(_, definition)| definition.clone()).collect()
}

fn is_in_literal(analysis: &Analysis, offset: usize) -> bool {
    let text = analysis.source.text();
    let has_it = |(span, _): &(Span, Category)| span.range().contains(&offset);
    let line = &text[text[..offset].rfind('\n').map_or(0, |end| end + 1)..offset];
    // A string that is still open is no token.
    literals(text, analysis.language).iter().any(has_it) || line.matches('"').count() % 2 == 1
}
