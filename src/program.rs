//! Compiling a program and running it.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use ebbvm_compiler::{Source, par, syntax};
use ebbvm_machine::bytecode::Verified;

use crate::options::Inputs;
use crate::recording::{self, Recorder};
use crate::{CompileOptions, Diagnostic, Error, Listing, Options, Outcome, Recording, report};

/// Positions in the source have 32 bits, and decoding can triple its size.
const MOST_SOURCE: u64 = 1 << 30;

/// A compiled program. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) source: Arc<Source>,
    pub(crate) inputs: Arc<Inputs>,
    pub(crate) bytecode: Arc<Verified>,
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
        let (mut bytes, most) = (Vec::new(), options.max_source.min(MOST_SOURCE));
        source.take(most + 1).read_to_end(&mut bytes).map_err(Error::file(name))?;
        if recording::is_recording(&bytes) {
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
        Program::build(Source::decode(name, &bytes), options.inputs.clone())
    }

    pub(crate) fn build(source: Source, inputs: Inputs) -> Result<Program, Error> {
        let source = Arc::new(source);
        let bytecode = par::compile(&source, &inputs.set, inputs.max_nesting)
            .map_err(|errors| Error::Source(Diagnostic::all(errors, &source)))?;
        check_inputs(&inputs, &bytecode)?;
        Ok(Program { source, inputs: Arc::new(inputs), bytecode: Arc::new(bytecode) })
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
            run.map_err(Error::machine(Path::new(self.source.name())))
        })?;
        Ok(Outcome::new(ending, output, &self.source))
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

fn check_inputs(inputs: &Inputs, bytecode: &Verified) -> Result<(), Error> {
    let scalars = || bytecode.inputs.iter().map(String::as_str);
    let Some((name, _)) = inputs.set.iter().find(|(name, _)| !scalars().any(|known| known == name))
    else {
        return Ok(());
    };
    let hint = syntax::nearest(name, scalars())
        .map_or(String::new(), |near| format!("; did you mean `{near}`?"));
    Err(Error::Input(format!(
        "cannot set `{name}`: the program has no outermost integer variable of that name{hint}"
    )))
}
