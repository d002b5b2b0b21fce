//! What editors ask about a text that is being written. The language server and the page share it.
//!
//! The answers come from the index that the text's front end makes. Two things keep them coming in a
//! text with syntax errors: lines that throw the parser off are blanked, and a name that the resolver
//! did not reach is looked up by the scopes of the definitions.

mod completion;
mod names;
mod rename;
mod words;

use ebbvm_compiler::Source;

use crate::compile_options::{Inputs, SourceLanguage};
use crate::{Diagnostic, Error, Program};

pub(crate) use completion::completions;
pub(crate) use names::Analysis;

/// Compiles a text with no settings at hand. The library is there if the text needs it.
pub(crate) fn compile(source: Source) -> Result<Program, Error> {
    let language = SourceLanguage::detect(source.name(), source.text());
    let mut inputs = Inputs { language, ..Inputs::default() };
    crate::source_cost::check(source.name(), source.text(), language)?;
    inputs.library = inputs.is_roopl() && ebbvm_roopl::needs_library(&source, inputs.max_nesting);
    Program::build(source, inputs, &[])
}

/// The errors of a text, or else its warnings.
pub(crate) enum Remarks {
    Errors(Vec<Diagnostic>),
    Warnings(Vec<Diagnostic>),
    /// The text could not be looked at, for this reason.
    Refused(String),
}

pub(crate) fn remarks(source: Source) -> Remarks {
    match compile(source) {
        Ok(program) => Remarks::Warnings(program.warnings()),
        Err(Error::Source(errors)) => Remarks::Errors(errors),
        Err(other) => Remarks::Refused(other.to_string()),
    }
}
