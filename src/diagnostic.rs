//! Errors and warnings about the source of a program or of its probes.

use std::fmt;
use std::sync::Arc;

use ebbvm_compiler::{self as compiler, Source};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::texts::Texts;

/// An error or a warning about a place in the source.
#[derive(Clone)]
pub struct Diagnostic {
    inner: compiler::Diagnostic,
    texts: Arc<Texts>,
}

impl Diagnostic {
    /// Gives each of the compiler's diagnostics the texts that its span refers to.
    pub(crate) fn all(inner: Vec<compiler::Diagnostic>, texts: &Arc<Texts>) -> Vec<Diagnostic> {
        inner.into_iter().map(|inner| Diagnostic { inner, texts: texts.clone() }).collect()
    }

    /// The text that it is about: the program's or a probe's.
    pub(crate) fn source(&self) -> &Source {
        self.texts.of(self.inner.probe)
    }

    pub(crate) fn span(&self) -> compiler::Span {
        self.inner.span
    }

    /// The name of the probe text that it is about, unless it is about the program.
    pub fn probe(&self) -> Option<&str> {
        self.inner.probe.map(|_| self.source().name())
    }

    /// The line, counted from 1.
    pub fn line(&self) -> u32 {
        self.source().line(self.inner.span.start)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> u32 {
        self.source().column(self.inner.span.start)
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// A likely fix.
    pub fn help(&self) -> Option<&str> {
        self.inner.help.as_deref()
    }

    /// The message with its source line, for a terminal.
    pub fn render(&self, colour: bool) -> String {
        self.inner.render(self.source(), colour)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line(), self.column(), self.message())
    }
}

impl Serialize for Diagnostic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let fields = 4 + usize::from(self.probe().is_some());
        let mut object = serializer.serialize_struct("Diagnostic", fields)?;
        object.serialize_field("line", &self.line())?;
        object.serialize_field("column", &self.column())?;
        object.serialize_field("message", self.message())?;
        object.serialize_field("help", &self.help())?;
        if let Some(probe) = self.probe() {
            object.serialize_field("probe", probe)?;
        }
        object.end()
    }
}
