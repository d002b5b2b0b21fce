//! What an editor wants to know of a text: the names that it defines, and where each is mentioned.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    Variable,
    Parameter,
    Counter,
    Constant,
    /// A procedure or a function.
    Routine,
    Record,
    Field,
    Class,
    Method,
    Keyword,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub kind: NameKind,
    /// The name in its declaration. What is predefined, or comes from a library, has none.
    pub span: Option<Span>,
    /// The whole declaration.
    pub extent: Span,
    /// The parts of the text in which the bare name can mean this.
    pub scopes: Vec<Span>,
    /// The routine, the record or the class that it is a part of.
    pub parent: Option<usize>,
    /// The declaration in short, as source.
    pub signature: String,
    /// What a reader should know besides, in Markdown.
    pub notes: Vec<String>,
    /// The first of the definitions that must keep one name, since only a run tells them apart.
    pub group: usize,
}

impl Definition {
    /// A definition that is visible everywhere, and has no place in the text.
    pub fn external(name: &str, kind: NameKind, signature: impl Into<String>) -> Definition {
        Definition {
            name: name.into(),
            kind,
            span: None,
            extent: Span::default(),
            scopes: vec![Span::EVERYWHERE],
            parent: None,
            signature: signature.into(),
            notes: Vec::new(),
            group: 0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub span: Span,
    pub definition: usize,
    /// It means this definition, and not just one of its group.
    pub is_exact: bool,
}

#[derive(Debug, Default)]
pub struct Index {
    /// A parent comes before its parts.
    pub definitions: Vec<Definition>,
    /// The names in declarations are among them.
    pub mentions: Vec<Mention>,
    /// Where the text has syntax errors. Mentions near those may be missing.
    pub syntax_errors: Vec<Span>,
}

impl Index {
    /// Adds a definition, in a group of its own, and gives its number.
    pub fn define(&mut self, definition: Definition) -> usize {
        let number = self.definitions.len();
        if let Some(span) = definition.span {
            self.mention(span, number, true);
        }
        self.definitions.push(Definition { group: number, ..definition });
        number
    }

    /// Adds a keyword or a predefined name, given its usage and its meaning.
    pub fn predefine(&mut self, kind: NameKind, (name, usage, meaning): Entry) -> usize {
        let notes = vec![meaning.into()];
        self.define(Definition { notes, ..Definition::external(name, kind, usage) })
    }

    /// Adds keywords. Those with no entry in `glossary` get the first one whose usage has them.
    pub fn predefine_keywords(&mut self, keywords: &[&'static str], glossary: &[Entry]) {
        for &keyword in keywords {
            let has_it =
                |(_, usage, _): &&Entry| usage.split([' ', '(']).any(|word| word == keyword);
            let own = glossary.iter().find(|(name, ..)| *name == keyword);
            if let Some(&(_, usage, meaning)) = own.or_else(|| glossary.iter().find(has_it)) {
                self.predefine(NameKind::Keyword, (keyword, usage, meaning));
            }
        }
    }

    pub fn mention(&mut self, span: Span, definition: usize, is_exact: bool) {
        self.mentions.push(Mention { span, definition, is_exact });
    }
}

/// A word of a language, how it is used, and what it means.
pub type Entry = (&'static str, &'static str, &'static str);
