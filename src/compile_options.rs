//! How to compile a program.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::probes::{ProbeText, Probes};

/// What a program is compiled with, besides its text.
#[derive(Clone, Debug)]
pub struct CompileOptions {
    pub(crate) inputs: Inputs,
    pub(crate) max_source: u64,
}

/// The options that decide what a text means. Recordings store them, so keys are only ever
/// added, and each with a default. A new key is left out while it has its default, since a release
/// that does not know it refuses the recording.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Inputs {
    /// Initial values of integer variables.
    pub(crate) set: Vec<(String, i64)>,
    pub(crate) max_nesting: usize,
    pub(crate) language: SourceLanguage,
    pub(crate) library: bool,
    /// The library of a recording, if that is not this release's.
    #[serde(skip)]
    pub(crate) other_library: Option<String>,
    pub(crate) strict: bool,
    pub(crate) uncall: bool,
    /// Initial values of array fields.
    pub(crate) arrays: Vec<(String, Vec<i64>)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) probes: Vec<ProbeText>,
}

/// Which front end reads a text. Recordings store these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum SourceLanguage {
    Par,
    Roopl,
}

impl SourceLanguage {
    /// Tells the language from a file's extension, or else from the first word of its text.
    pub(crate) fn detect(name: &str, text: &str) -> SourceLanguage {
        let extension = Path::new(name).extension().unwrap_or_default().to_ascii_lowercase();
        if extension == "rplpp" || extension == "rpl" || ebbvm_roopl::starts_with_class(text) {
            SourceLanguage::Roopl
        } else {
            SourceLanguage::Par
        }
    }
}

impl Inputs {
    /// The keys that a recording may have.
    pub(crate) const KEYS: [&str; 8] =
        ["set", "max_nesting", "language", "library", "strict", "uncall", "arrays", "probes"];

    pub(crate) fn is_roopl(&self) -> bool {
        self.language == SourceLanguage::Roopl
    }

    /// The text of the library that the program is compiled with, if it has one.
    pub(crate) fn library_text(&self) -> Option<&str> {
        let text = self.other_library.as_deref().unwrap_or(ebbvm_roopl::LIBRARY);
        (self.is_roopl() && self.library).then_some(text)
    }

    pub(crate) fn roopl_options(&self) -> ebbvm_roopl::Options<'_> {
        let Inputs { library, strict, uncall, max_nesting, .. } = *self;
        ebbvm_roopl::Options {
            library,
            other_library: self.other_library.as_deref(),
            strict,
            uncall,
            integers: &self.set,
            arrays: &self.arrays,
            max_nesting,
            layout: &[],
        }
    }
}

impl Default for Inputs {
    fn default() -> Self {
        Inputs {
            set: Vec::new(),
            max_nesting: 500,
            language: SourceLanguage::Par,
            library: false,
            other_library: None,
            strict: false,
            uncall: false,
            arrays: Vec::new(),
            probes: Vec::new(),
        }
    }
}

impl Default for CompileOptions {
    fn default() -> Self {
        CompileOptions { inputs: Inputs::default(), max_source: 16 << 20 }
    }
}

impl CompileOptions {
    /// No inputs, and the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives an outermost variable its initial value, in place of its initialiser. In ROOPL++,
    /// it does so for a field of the main object.
    pub fn set(mut self, name: impl Into<String>, value: i64) -> Self {
        self.inputs.set.push((name.into(), value));
        self
    }

    /// In ROOPL++, starts a field of the main object as an array of these integers.
    pub fn set_array(mut self, name: impl Into<String>, values: Vec<i64>) -> Self {
        self.inputs.arrays.push((name.into(), values));
        self
    }

    /// In ROOPL++, loads the standard library.
    pub fn library(mut self, library: bool) -> Self {
        self.inputs.library = library;
        self
    }

    /// In ROOPL++, makes steps that lose information errors instead of warnings.
    pub fn strict(mut self, strict: bool) -> Self {
        self.inputs.strict = strict;
        self
    }

    /// In ROOPL++, makes a run uncall `main` instead of calling it.
    pub fn uncall(mut self, uncall: bool) -> Self {
        self.inputs.uncall = uncall;
        self
    }

    /// Weaves probes in. They are part of the program, and so of its recordings.
    pub fn probes(mut self, probes: Probes) -> Self {
        self.inputs.probes.extend(probes.texts);
        self
    }

    /// The most bytes of source. The default is 16 MiB.
    pub fn max_source(mut self, bytes: u64) -> Self {
        self.max_source = bytes;
        self
    }

    /// The most levels of nesting. The default is 500.
    pub fn max_nesting(mut self, levels: usize) -> Self {
        self.inputs.max_nesting = levels;
        self
    }
}
