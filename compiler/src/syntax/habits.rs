//! Recognising what is written as in another language.
//!
//! Such a mistake tends to confuse the parser, and to be made again further down. So if the first syntax
//! error is one, it is the only one that is reported.

use crate::diagnostic::Diagnostic;
use crate::source::Source;

/// Words of other languages, and how this one says that.
pub type Vocabulary = [(&'static [&'static str], &'static str)];

/// The text around an error.
pub struct Scene<'s> {
    text: &'s str,
    /// The error's line, up to the error and from there on.
    pub before: &'s str,
    pub rest: &'s str,
    start: usize,
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_in_word(character)).filter(|word| !word.is_empty())
}

impl<'s> Scene<'s> {
    fn of(error: &Diagnostic, source: &'s Source) -> Scene<'s> {
        let text = source.text();
        let start = error.span.start as usize;
        let line = source.line_span(source.line(error.span.start)).range();
        Scene { text, before: &text[line.start..start], rest: &text[start..line.end], start }
    }

    /// Whether this mark stands at the error, or ends right in front of it.
    pub fn has_mark(&self, mark: &str) -> bool {
        let is_split_at = |at| {
            let (head, tail) = mark.split_at(at);
            self.before.ends_with(head) && self.rest.starts_with(tail)
        };
        (0..mark.len()).any(is_split_at) || self.before.trim_end().ends_with(mark)
    }

    /// The words of the error's line, as far as the error.
    pub fn words_before(&self) -> impl Iterator<Item = &'s str> {
        words(self.before)
    }

    /// The text from each word that may be to blame: the first of the statement, the one in front of the
    /// error, and the one at it.
    fn suspects(&self) -> [&'s str; 3] {
        let statement = self.before.rsplit(';').next().unwrap_or_default().trim_start();
        let previous = self.text[..self.start].trim_end().trim_end_matches(is_in_word);
        [self.start - statement.len(), previous.len(), self.start].map(|at| &self.text[at..])
    }

    /// Whether a word is suspect, and is no name of the program's own.
    pub fn blames(&self, word: &str) -> bool {
        let is_stored_to = |rest: &str| {
            let rest = rest.trim_start();
            ["=", "+=", "-=", "^=", "."].iter().any(|mark| rest.starts_with(mark))
        };
        let is_word = |text: &&str| {
            let rest = text.strip_prefix(word);
            rest.is_some_and(|rest| !rest.starts_with(is_in_word) && !is_stored_to(rest))
        };
        let mut pairs = words(self.text).zip(words(self.text).skip(1));
        self.suspects().iter().any(is_word)
            && !pairs.any(|(keyword, name)| {
                name == word && matches!(keyword, "var" | "const" | "proc" | "func" | "method")
            })
    }

    pub fn look_up(&self, vocabulary: &Vocabulary) -> Option<&'static str> {
        let entry = vocabulary.iter().find(|(words, _)| words.iter().any(|word| self.blames(word)));
        entry.map(|(_, help)| *help)
    }

    /// Janus has ROOPL's statements, in procedures and with no classes.
    pub fn is_janus(&self) -> bool {
        self.text.lines().any(|line| words(line).next() == Some("procedure"))
            && ["<=>", "uncall", "until", "delocal", "+="]
                .iter()
                .any(|mark| self.text.contains(mark))
    }
}

/// Keeps only the first of some syntax errors, with the help that `recognise` gives, if it gives any.
pub fn blame_habit(
    mut errors: Vec<Diagnostic>,
    source: &Source,
    recognise: impl Fn(&Scene) -> Option<&'static str>,
) -> Vec<Diagnostic> {
    errors.sort_by_key(|error| error.span.start);
    if let Some(first) = errors.first_mut()
        && let Some(help) = recognise(&Scene::of(first, source))
    {
        first.help = Some(help.into());
        errors.truncate(1);
    }
    errors
}
