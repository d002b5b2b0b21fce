//! Compiling a program and running it.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use ebbvm_compiler::{Source, par, probes, syntax};
use ebbvm_machine::bytecode::Verified;

use crate::options::{Inputs, Language};
use crate::probes::Text;
use crate::recording::Recorder;
use crate::texts::Texts;
use crate::{CompileOptions, Diagnostic, Error, Listing, Options, Outcome, Recording, report};

/// Offsets into the code have 32 bits, and a byte of source can make dozens of code.
const MOST_SOURCE: u64 = 64 << 20;

/// A compiled program. It is cheap to clone.
///
/// A source is ROOPL++ if its name ends in `.rplpp` or `.rpl`, or if its first word is `class`.
/// Any other is in the block language.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) texts: Arc<Texts>,
    pub(crate) inputs: Arc<Inputs>,
    pub(crate) bytecode: Arc<Verified>,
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
        Program::read(
            &path.to_string_lossy(),
            File::open(path).map_err(Error::file(path))?,
            options,
        )
    }

    /// Reads a source to its end and compiles it. Messages refer to it by `name`.
    pub fn read(name: &str, source: impl Read, options: &CompileOptions) -> Result<Program, Error> {
        let (source, inputs) = Program::load(name, source, options)?;
        Program::build(source, inputs, &[])
    }

    pub(crate) fn load(
        name: &str,
        source: impl Read,
        options: &CompileOptions,
    ) -> Result<(Source, Inputs), Error> {
        let (mut bytes, most) = (Vec::new(), options.max_source.min(MOST_SOURCE));
        source.take(most + 1).read_to_end(&mut bytes).map_err(Error::file(name))?;
        if Recording::is_recording(&bytes) {
            let advice = "use `ebb replay`, `ebb back` or `ebb history` on it";
            return Err(Error::Input(format!("{name} is a recording and not a program: {advice}")));
        }
        if bytes.len() as u64 > most {
            let limit = format!(
                "the limit of {} of source; raise it with --max-source",
                report::size(most)
            );
            return Err(Error::Input(format!("{name} is larger than {limit}")));
        }
        let source = Source::decode(name, &bytes);
        let inputs = Inputs { language: language(name, source.text()), ..options.inputs.clone() };
        Ok((source, inputs))
    }

    /// Objects keep to `layout`, which is that of an earlier version.
    pub(crate) fn build(
        program: Source,
        inputs: Inputs,
        layout: &[(String, Vec<String>)],
    ) -> Result<Program, Error> {
        let probes = inputs.probes.iter().map(Text::source).collect();
        Program::weave(Texts { program, probes }, Arc::new(inputs), layout, false)
    }

    /// The same program with probes that take no part in its recordings.
    pub(crate) fn with_late_probes(
        &self,
        late: impl Iterator<Item = Source>,
        announce: bool,
    ) -> Result<Program, Error> {
        let probes = self.texts.probes.iter().cloned().chain(late).collect();
        Program::weave(
            Texts { program: self.source().clone(), probes },
            self.inputs.clone(),
            &[],
            announce,
        )
    }

    fn weave(
        texts: Texts,
        inputs: Arc<Inputs>,
        layout: &[(String, Vec<String>)],
        announce: bool,
    ) -> Result<Program, Error> {
        let (texts, tagged) = (Arc::new(texts), inputs.language == Language::Roopl);
        let probes = probes::Probes {
            texts: &texts.probes,
            recorded: inputs.probes.len(),
            announce,
            tagged,
        };
        let woven = probes::weave(probes, inputs.max_nesting, |weaver| match inputs.language {
            Language::Par => par::compile(&texts.program, &inputs.set, inputs.max_nesting, weaver),
            Language::Roopl => ebbvm_roopl::compile(
                &texts.program,
                ebbvm_roopl::Options { layout, ..inputs.roopl() },
                weaver,
            ),
        });
        let woven = woven.map_err(|errors| Error::Source(Diagnostic::all(errors, &texts)))?;
        check_inputs(&inputs, &woven.bytecode).map_err(Error::Input)?;
        let probe_warnings = Diagnostic::all(woven.warnings, &texts).into();
        Ok(Program { texts, inputs, bytecode: Arc::new(woven.bytecode), probe_warnings })
    }

    pub(crate) fn source(&self) -> &Source {
        &self.texts.program
    }

    /// What is allowed, but is probably a mistake.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let own = match self.inputs.language {
            Language::Par => Vec::new(),
            Language::Roopl => ebbvm_roopl::warnings(self.source(), self.inputs.roopl()),
        };
        [Diagnostic::all(own, &self.texts), self.probe_warnings()].concat()
    }

    /// Of those, the ones about probes that match nothing.
    pub fn probe_warnings(&self) -> Vec<Diagnostic> {
        self.probe_warnings.to_vec()
    }

    /// For ROOPL++, the source of a program that does what uncalling this one does.
    pub fn inverse_source(&self) -> Option<String> {
        let is_roopl = self.inputs.language == Language::Roopl;
        is_roopl.then(|| ebbvm_roopl::inverse(self.source(), self.inputs.roopl()).ok()).flatten()
    }

    /// The bytecode.
    pub fn listing(&self) -> Listing {
        Listing::new(&self.bytecode, false)
    }

    /// The bytecode, inverted instruction by instruction.
    pub fn inverse_listing(&self) -> Listing {
        Listing::new(&self.bytecode, true)
    }

    /// Runs forward, and records nothing.
    pub fn run(&self, mut options: Options) -> Result<Outcome, Error> {
        let ((ending, _), output) = options.printing(|options, output| {
            let run = options.machine(&self.bytecode).run(options.seed, output, None);
            run.map_err(Error::machine(Path::new(self.source().name())))
        })?;
        Ok(Outcome::new(ending, output, &self.texts))
    }

    /// Runs forward, and records the run in memory.
    pub fn record(&self, options: Options) -> Result<(Outcome, Recording), Error> {
        Recorder::in_memory().record(self, options)
    }

    /// Runs forward, and streams the recording to a file. An older file at `path` stays until
    /// the new one is whole.
    pub fn record_to(
        &self,
        path: impl AsRef<Path>,
        options: Options,
    ) -> Result<(Outcome, Recording), Error> {
        Recorder::to_file(path.as_ref())?.record(self, options)
    }
}

pub(crate) fn language(name: &str, text: &str) -> Language {
    let extension = Path::new(name).extension().unwrap_or_default().to_ascii_lowercase();
    let is_roopl =
        extension == "rplpp" || extension == "rpl" || ebbvm_roopl::starts_with_class(text);
    if is_roopl { Language::Roopl } else { Language::Par }
}

fn check_inputs(inputs: &Inputs, bytecode: &Verified) -> Result<(), String> {
    let is_roopl = inputs.language == Language::Roopl;
    if !is_roopl && (inputs.uncall || !inputs.arrays.is_empty()) {
        return Err("only a ROOPL++ program can be uncalled, or started with arrays".into());
    }
    let known: HashSet<&str> = bytecode.inputs.iter().map(String::as_str).collect();
    let scalars = inputs.set.iter().map(|(name, value)| (name, std::slice::from_ref(value)));
    for (name, values) in
        scalars.chain(inputs.arrays.iter().map(|(name, values)| (name, &values[..])))
    {
        if !known.contains(name.as_str()) {
            let lack = if is_roopl {
                "the main object has no field"
            } else {
                "the program has no outermost integer variable"
            };
            let near = syntax::nearest(name, known).map(|near| format!("; did you mean `{near}`?"));
            return Err(format!(
                "cannot set `{name}`: {lack} of that name{}",
                near.unwrap_or_default()
            ));
        }
        if let Some(value) =
            values.iter().find(|value| is_roopl && !ebbvm_roopl::is_integer(**value))
        {
            return Err(format!("cannot set `{name}`: {value} does not fit in 63 bits"));
        }
    }
    Ok(())
}
