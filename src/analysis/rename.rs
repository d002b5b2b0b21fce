//! Renaming. The renamed text is analysed again, and must mean the same.

use ebbvm_compiler::Span;
use ebbvm_compiler::syntax::{Mention, NameKind};

use super::names::Analysis;
use super::words::words;
use crate::compile_options::SourceLanguage;

impl Analysis {
    /// The name at an offset, if it can be renamed.
    pub(crate) fn renamable(&self, offset: u32) -> Result<Mention, String> {
        let mention = self.mention_at(offset).ok_or("there is no declared name here")?;
        let definition = &self.index.definitions[mention.definition];
        let name = &definition.name;
        let group = self.meanings(Mention { is_exact: false, ..mention });
        if definition.kind == NameKind::Keyword {
            Err(format!("`{name}` is a keyword"))
        } else if group.iter().any(|member| member.span.is_none()) {
            Err(format!("`{name}` is predefined, or the library has it too"))
        } else if definition.kind == NameKind::Method && name == "main" {
            Err("a program starts at `main`, so that keeps its name".into())
        } else {
            Ok(mention)
        }
    }

    /// The places at which to write `new_name`.
    pub(crate) fn rename(&self, offset: u32, new_name: &str) -> Result<Vec<Span>, String> {
        let mention = self.renamable(offset)?;
        if words(new_name, self.language) != [Span::from(0..new_name.len())] {
            return Err(format!("`{new_name}` is not a name"));
        }
        if new_name == "this" && self.language == SourceLanguage::Roopl {
            return Err("`this` would clash with the name of the running object".into());
        }
        let places: Vec<Span> = self.references(mention).iter().map(|other| other.span).collect();
        let mut text = String::new();
        let mut done = 0;
        for place in &places {
            text += &self.source.text()[done..place.start as usize];
            text += new_name;
            done = place.end as usize;
        }
        text += &self.source.text()[done..];
        let renamed = Analysis::new(self.source.name(), &text);
        if renamed.index.syntax_errors.len() > self.index.syntax_errors.len() {
            return Err(format!("`{new_name}` cannot be used as a name here"));
        }
        if renamed.bindings() != self.bindings() || renamed.clashes() > self.clashes() {
            return Err(format!("`{new_name}` would clash with another name"));
        }
        Ok(places)
    }

    /// The group that each mention belongs to.
    fn bindings(&self) -> Vec<usize> {
        self.index.mentions.iter().map(|mention| self.group(*mention)).collect()
    }

    /// How many definitions repeat the name of another in the same place. One that nothing mentions
    /// shows in no binding.
    fn clashes(&self) -> usize {
        let own = self.index.definitions.iter().filter(|definition| definition.span.is_some());
        let mut keys: Vec<_> = own
            .map(|definition| {
                let is_called = matches!(definition.kind, NameKind::Routine | NameKind::Record);
                (&definition.name, is_called, definition.parent, definition.scopes.first())
            })
            .collect();
        let count = keys.len();
        keys.sort();
        keys.dedup();
        count - keys.len()
    }
}
