//! The names of a text: what each means, and where else it is mentioned.

use std::collections::{BTreeSet, HashMap};

use ebbvm_compiler::syntax::{Definition, Index, Mention, NameKind};
use ebbvm_compiler::{Source, Span, par};

use super::words::{Expected, words};
use crate::compile_options::{Inputs, SourceLanguage};
use crate::source_cost;

/// So many lines are blanked at most.
const MOST_REPAIRS: usize = 4;

/// Of the definitions with one name, so many are tried for a word that the resolver did not reach.
const MOST_NAMESAKES: usize = 1000;

pub(crate) struct Analysis {
    pub(super) source: Source,
    pub(super) language: SourceLanguage,
    /// Its mentions are in the order of the text, and include the keywords.
    pub(super) index: Index,
}

fn index_of(source: &Source, language: SourceLanguage) -> Index {
    let max_nesting = Inputs::default().max_nesting;
    match language {
        SourceLanguage::Par => par::index(source, max_nesting),
        SourceLanguage::Roopl => ebbvm_roopl::index(source, max_nesting),
    }
}

fn without_line(source: &Source, line: u32) -> Source {
    let range = source.line_span(line).range();
    let mut text = source.text().to_string();
    text.replace_range(range.clone(), &" ".repeat(range.len()));
    Source::new(source.name(), &text)
}

/// Blanks the line that the first syntax error comes from, if that leaves fewer errors.
fn repair(source: &Source, index: &Index, language: SourceLanguage) -> Option<(Source, Index)> {
    let error = index.syntax_errors.iter().min()?.start;
    // An unfinished line is noticed only on a later one.
    let before = source.text()[..error as usize].trim_end().len() as u32;
    let repairs =
        BTreeSet::from([source.line(before), source.line(error)]).into_iter().map(|line| {
            let blanked = without_line(source, line);
            let index = index_of(&blanked, language);
            (blanked, index)
        });
    // A line that declares something is worth an error.
    let is_better = |(_, new): &(Source, Index)| {
        new.syntax_errors.len() < index.syntax_errors.len()
            && new.definitions.len() >= index.definitions.len()
    };
    repairs.filter(is_better).min_by_key(|(_, index)| index.syntax_errors.len())
}

impl Analysis {
    /// Offsets count the bytes of `text`. The language is told from `name` and the text.
    pub(crate) fn new(name: &str, text: &str) -> Analysis {
        let source = Source::aligned(name, text);
        let language = SourceLanguage::detect(name, source.text());
        if source_cost::check(name, source.text(), language).is_err() {
            return Analysis { source, language, index: Index::default() };
        }
        let mut index = index_of(&source, language);
        let syntax_errors = index.syntax_errors.clone();
        let mut repaired = source.clone();
        for _ in 0..MOST_REPAIRS {
            let Some(better) = repair(&repaired, &index, language) else { break };
            (repaired, index) = better;
        }
        let mut analysis = Analysis { source, language, index: Index { syntax_errors, ..index } };
        analysis.add_missing_mentions();
        analysis
    }

    /// Finds the keywords, and in a text with errors the names that the resolver did not reach.
    fn add_missing_mentions(&mut self) {
        let mut by_name: HashMap<&str, Vec<usize>> = HashMap::new();
        for (number, definition) in self.index.definitions.iter().enumerate() {
            by_name.entry(&definition.name).or_default().push(number);
        }
        let mut known: HashMap<u32, Mention> = HashMap::new();
        for mention in &self.index.mentions {
            known.entry(mention.span.start).or_insert(*mention);
        }
        for span in words(self.source.text(), self.language) {
            if !known.contains_key(&span.start)
                && let Some(namesakes) = by_name.get(&self.source.text()[span.range()])
                && let Some(definition) = self.guess(span, namesakes)
            {
                known.insert(span.start, Mention { span, definition, is_exact: false });
            }
        }
        self.index.mentions = known.into_values().collect();
        self.index.mentions.sort_by_key(|mention| mention.span);
    }

    /// Which of the definitions that have its name a word most likely means.
    fn guess(&self, word: Span, namesakes: &[usize]) -> Option<usize> {
        let text = self.source.text();
        let expected = Expected::after(&text[..word.start as usize], self.language);
        let is_called = text[word.end as usize..].trim_start().starts_with('(');
        let fits = |definition: &Definition| match definition.kind {
            NameKind::Keyword => true,
            _ if self.index.syntax_errors.is_empty() => false,
            kind => expected.admits(kind, &definition.name, self.language),
        };
        let rank = |&number: &usize| {
            let definition = &self.index.definitions[number];
            let is_callable =
                matches!(definition.kind, NameKind::Routine | NameKind::Record | NameKind::Method);
            let scope = scope_at(definition, word.start, expected).filter(|_| fits(definition))?;
            Some((is_callable == is_called, scope.start, definition.span.is_some(), number))
        };
        namesakes
            .iter()
            .rev()
            .take(MOST_NAMESAKES)
            .filter_map(rank)
            .max()
            .map(|(.., number)| number)
    }

    pub(crate) fn definitions(&self) -> &[Definition] {
        &self.index.definitions
    }

    /// The word at an offset, or right in front of it.
    pub(crate) fn mention_at(&self, offset: u32) -> Option<Mention> {
        let mentions = &self.index.mentions;
        let later = mentions.partition_point(|mention| mention.span.start <= offset);
        mentions[..later].last().filter(|mention| offset <= mention.span.end).copied()
    }

    pub(super) fn group(&self, mention: Mention) -> usize {
        self.index.definitions[mention.definition].group
    }

    /// The definitions that a mention may mean.
    pub(crate) fn meanings(&self, mention: Mention) -> Vec<&Definition> {
        if mention.is_exact {
            return vec![&self.index.definitions[mention.definition]];
        }
        let group = self.group(mention);
        self.index.definitions.iter().filter(|definition| definition.group == group).collect()
    }

    /// All mentions of what this one may mean, in order.
    pub(crate) fn references(&self, mention: Mention) -> Vec<Mention> {
        if self.index.definitions[mention.definition].kind == NameKind::Keyword {
            return Vec::new();
        }
        let group = self.group(mention);
        self.index.mentions.iter().copied().filter(|other| self.group(*other) == group).collect()
    }

    pub(crate) fn is_declaration(&self, mention: Mention) -> bool {
        self.index.definitions[mention.definition].span == Some(mention.span)
    }

    /// What the comments at a definition say: those above a routine or a type, or beside a variable.
    pub(crate) fn comment(&self, definition: &Definition) -> Option<String> {
        let span = definition.span?;
        match definition.kind {
            NameKind::Routine | NameKind::Record | NameKind::Class | NameKind::Method => {
                self.source.comment_above(span.start)
            }
            NameKind::Variable | NameKind::Constant | NameKind::Field => {
                let line = self.source.line_span(self.source.line(span.start));
                let (code, comment) = self.source.text()[line.range()].split_once("//")?;
                (!code.contains('"')).then(|| comment.trim().into())
            }
            _ => None,
        }
    }
}

/// The scope by which a definition can be meant at an offset, if there is one.
pub(super) fn scope_at(definition: &Definition, offset: u32, expected: Expected) -> Option<Span> {
    if expected.ignores_scope() {
        return Some(Span::EVERYWHERE);
    }
    definition.scopes.iter().copied().find(|scope| (scope.start..=scope.end).contains(&offset))
}
