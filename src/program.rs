//! Compiling a program and running it.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use ebbvm_compiler::{Source, par, probes, syntax};
use ebbvm_machine::Direction;
use ebbvm_machine::Image;

use crate::compile_options::{Inputs, SourceLanguage};
use crate::internal::read_capped;
use crate::output::with_output;
use crate::probes::ProbeText;
use crate::recording::is_recording;
use crate::texts::Texts;
use crate::{CompileOptions, Diagnostic, Error, Listing, Options, Outcome, report, source_cost};

/// The most bytes of source, whatever the options say. Offsets into the code have 32 bits, and a
/// byte of source can make dozens of bytes of code.
pub const MOST_SOURCE: u64 = 64 << 20;

/// Each ROOPL++ class of an earlier version of a program, with its fields in their order.
type ClassLayout = [(String, Vec<String>)];

/// Whether the hits of late probes can be seen when their advice prints nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LateHits {
    Silent,
    /// Each hit makes an event, which the debugger can report.
    Announced,
}

/// A compiled program. It is cheap to clone.
///
/// A source is ROOPL++ if its name ends in `.rplpp` or `.rpl`, or if its first word is `class`.
/// Any other is in the block language.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) texts: Arc<Texts>,
    pub(crate) inputs: Arc<Inputs>,
    pub(crate) bytecode: Arc<Image>,
    /// The warnings that compiling gave about the program itself.
    own_warnings: Arc<[Diagnostic]>,
    probe_warnings: Arc<[Diagnostic]>,
}

impl Program {
    /// Compiles `source`. Messages refer to it by `name`.
    pub fn compile(name: &str, source: &str) -> Result<Program, Error> {
        Program::read(name, source.as_bytes(), &CompileOptions::new())
    }

    /// Reads a file and compiles it.
    pub fn open(path: impl AsRef<Path>, options: &CompileOptions) -> Result<Program, Error> {
        let path = path.as_ref();
        let file = File::open(path).map_err(Error::file(path))?;
        Program::read(&path.to_string_lossy(), file, options)
    }

    /// Reads a source to its end and compiles it. Messages refer to it by `name`.
    pub fn read(name: &str, source: impl Read, options: &CompileOptions) -> Result<Program, Error> {
        let (source, inputs) = Program::load(name, source, options)?;
        Program::build(source, inputs, &[])
    }

    /// Reads a source and decides its language, but does not compile it.
    pub(crate) fn load(
        name: &str,
        source: impl Read,
        options: &CompileOptions,
    ) -> Result<(Source, Inputs), Error> {
        let cap = options.max_source.min(MOST_SOURCE);
        let content = read_capped(source, cap).map_err(Error::file(name))?;
        if is_recording(&content.bytes) {
            let advice = "use `ebb replay`, `ebb back` or `ebb history` on it";
            return Err(Error::Input(format!("{name} is a recording and not a program: {advice}")));
        }
        if content.is_too_large {
            let limit = report::size(cap);
            let advice = if cap < MOST_SOURCE {
                "raise it with --max-source"
            } else {
                "64M is the most that ebb reads"
            };
            return Err(Error::Input(format!(
                "{name} is larger than the limit of {limit} of source; {advice}"
            )));
        }
        let source = Source::decode(name, &content.bytes);
        let language = SourceLanguage::detect(name, source.text());
        Ok((source, Inputs { language, ..options.inputs.clone() }))
    }

    /// Compiles a source with the probes of `inputs`. Objects keep to `layout`, so that this
    /// version can reuse the run of an earlier one. It is empty if there is none.
    pub(crate) fn build(
        source: Source,
        inputs: Inputs,
        layout: &ClassLayout,
    ) -> Result<Program, Error> {
        source_cost::check(source.name(), source.text(), inputs.language)?;
        let probes = inputs.probes.iter().map(ProbeText::source).collect();
        let texts = Texts { program: source, probes };
        Program::weave(texts, Arc::new(inputs), layout, LateHits::Silent)
    }

    /// The same program with further probes. They take no part in its recordings, so a recording
    /// made without them can be replayed with them.
    pub(crate) fn with_late_probes(
        &self,
        late: impl IntoIterator<Item = Source>,
        hits: LateHits,
    ) -> Result<Program, Error> {
        let probes = self.texts.probes.iter().cloned().chain(late).collect();
        let texts = Texts { program: self.source().clone(), probes };
        Program::weave(texts, self.inputs.clone(), &[], hits)
    }

    /// Compiles the program and its probes together. Probes beyond those of `inputs` are late.
    fn weave(
        texts: Texts,
        inputs: Arc<Inputs>,
        layout: &ClassLayout,
        hits: LateHits,
    ) -> Result<Program, Error> {
        let texts = Arc::new(texts);
        let probes = probes::Probes {
            texts: &texts.probes,
            recorded: inputs.probes.len(),
            announce: hits == LateHits::Announced,
            tagged: inputs.is_roopl(),
        };
        let woven = probes::weave(probes, inputs.max_nesting, |weaver| match inputs.language {
            SourceLanguage::Par => {
                par::compile(&texts.program, &inputs.set, inputs.max_nesting, weaver)
            }
            SourceLanguage::Roopl => {
                let options = ebbvm_roopl::Options { layout, ..inputs.roopl_options() };
                ebbvm_roopl::compile(&texts.program, options, weaver)
            }
        });
        let woven = woven.map_err(|errors| Error::Source(Diagnostic::all(errors, &texts)))?;
        check_inputs(&inputs, &woven.bytecode).map_err(Error::Input)?;
        let (own, of_probes) =
            woven.warnings.into_iter().partition(|warning| warning.probe.is_none());
        let own_warnings = Diagnostic::all(own, &texts).into();
        let probe_warnings = Diagnostic::all(of_probes, &texts).into();
        let bytecode = Arc::new(woven.bytecode.into());
        Ok(Program { texts, inputs, bytecode, own_warnings, probe_warnings })
    }

    pub(crate) fn source(&self) -> &Source {
        &self.texts.program
    }

    /// What is allowed, but is probably a mistake.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let own = match self.inputs.language {
            SourceLanguage::Par => self.own_warnings.to_vec(),
            SourceLanguage::Roopl => {
                let found = ebbvm_roopl::warnings(self.source(), self.inputs.roopl_options());
                Diagnostic::all(found, &self.texts)
            }
        };
        [own, self.probe_warnings()].concat()
    }

    /// Those of the [warnings](Program::warnings) that are about probes which match nothing.
    pub fn probe_warnings(&self) -> Vec<Diagnostic> {
        self.probe_warnings.to_vec()
    }

    /// For ROOPL++, the source of a program that does what uncalling this one does.
    pub fn inverse_source(&self) -> Option<String> {
        if !self.inputs.is_roopl() {
            return None;
        }
        ebbvm_roopl::inverse(self.source(), self.inputs.roopl_options()).ok()
    }

    /// The bytecode.
    pub fn listing(&self) -> Listing {
        Listing::new(&self.bytecode, Direction::Forward)
    }

    /// The bytecode, inverted instruction by instruction.
    pub fn inverse_listing(&self) -> Listing {
        Listing::new(&self.bytecode, Direction::Backward)
    }

    /// Runs forward, and records nothing.
    pub fn run(&self, options: Options) -> Result<Outcome, Error> {
        let ended = with_output(options, |options, output| {
            let run = options.machine(&self.bytecode).run(options.manner(), output, None);
            run.map_err(Error::machine(Path::new(self.source().name())))
        })?;
        Ok(Outcome::new(ended.ending, ended.output, &self.texts))
    }
}

/// Checks that the program has a variable for each initial value, and that the value fits.
fn check_inputs(
    inputs: &Inputs,
    bytecode: &ebbvm_machine::bytecode::Bytecode,
) -> Result<(), String> {
    let is_roopl = inputs.is_roopl();
    if !is_roopl && (inputs.uncall || !inputs.arrays.is_empty()) {
        return Err("only a ROOPL++ program can be uncalled, or started with arrays".into());
    }
    let known: HashSet<&str> = bytecode.inputs.iter().map(String::as_str).collect();
    let integers = inputs.set.iter().map(|(name, value)| (name, std::slice::from_ref(value)));
    let arrays = inputs.arrays.iter().map(|(name, values)| (name, values.as_slice()));
    for (name, values) in integers.chain(arrays) {
        if !known.contains(name.as_str()) {
            let reason = if is_roopl {
                "the main object has no field"
            } else {
                "the program has no outermost integer variable"
            };
            let hint = match syntax::nearest(name, known) {
                Some(nearest) => format!("; did you mean `{nearest}`?"),
                None => String::new(),
            };
            return Err(format!("cannot set `{name}`: {reason} of that name{hint}"));
        }
        for &value in values {
            if is_roopl && !ebbvm_roopl::is_integer(value) {
                return Err(format!("cannot set `{name}`: {value} does not fit in 63 bits"));
            }
        }
    }
    Ok(())
}
