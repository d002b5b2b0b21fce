//! How to compile, and how to run.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;

use ebbvm_machine::bytecode::Verified;
use ebbvm_machine::{Ending, Limit, Limits, Machine, Output, Status};
use serde::{Deserialize, Serialize};

use crate::probes::Text;
use crate::{Error, Probes};

/// What a program is compiled with, besides its text.
#[derive(Clone, Debug)]
pub struct CompileOptions {
    pub(crate) inputs: Inputs,
    pub(crate) max_source: u64,
}

/// The options that decide what a text means. Recordings store them, so keys are only ever
/// added, and each with a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Inputs {
    pub(crate) set: Vec<(String, i64)>,
    pub(crate) max_nesting: usize,
    pub(crate) language: Language,
    pub(crate) library: bool,
    pub(crate) strict: bool,
    pub(crate) uncall: bool,
    pub(crate) arrays: Vec<(String, Vec<i64>)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) probes: Vec<Text>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Language {
    Par,
    Roopl,
}

impl Inputs {
    pub(crate) fn roopl(&self) -> ebbvm_roopl::Options<'_> {
        let Inputs { library, strict, uncall, max_nesting, .. } = *self;
        ebbvm_roopl::Options {
            library,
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
            language: Language::Par,
            library: false,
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
        self.inputs.probes.extend(probes.0);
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

/// The schedule, limits and output of one run.
#[derive(Default)]
pub struct Options<'a> {
    pub(crate) seed: Option<u64>,
    pub(crate) limits: Limits,
    pub(crate) interrupt: Option<&'a AtomicBool>,
    output: Option<&'a mut (dyn Write + Send)>,
}

impl<'a> Options<'a> {
    /// Free threads, the default limits, and output kept in the [`Outcome`](crate::Outcome).
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses a deterministic scheduler instead of free threads.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// The most loop passes, calls, forks and allocations. There is no limit by default.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.limits.ticks = steps;
        self
    }

    /// The most bytes of variables, history and kept output in memory. The default is 4 GiB.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = bytes;
        self
    }

    /// The most nested calls. The default is 1,000,000.
    pub fn max_depth(mut self, calls: u64) -> Self {
        self.limits.depth = calls;
        self
    }

    /// The most live processes. The default is 1,000,000.
    pub fn max_processes(mut self, processes: u64) -> Self {
        self.limits.processes = processes;
        self
    }

    /// The most OS threads. Further branches share them. The default is 64.
    pub fn max_threads(mut self, threads: usize) -> Self {
        self.limits.threads = threads;
        self
    }

    /// Ends the run soon after `flag` becomes true.
    pub fn interrupt(mut self, flag: &'a AtomicBool) -> Self {
        self.interrupt = Some(flag);
        self
    }

    /// Writes the program's output here as it comes, instead of keeping it.
    pub fn output(mut self, output: &'a mut (dyn Write + Send)) -> Self {
        self.output = Some(output);
        self
    }

    pub(crate) fn without_output(&self) -> Options<'_> {
        Options { output: None, ..*self }
    }

    /// For one run among many, which must not keep the others from being tried.
    pub(crate) fn for_sampling(&self) -> Options<'_> {
        const STEPS: u64 = 20_000_000;
        self.without_output().max_steps(if self.limits.ticks == u64::MAX {
            STEPS
        } else {
            self.limits.ticks
        })
    }

    pub(crate) fn uninterrupted(&self) -> Options<'_> {
        Options { interrupt: None, ..self.without_output() }
    }

    pub(crate) fn machine<'m>(&self, bytecode: &'m Verified) -> Machine<'m>
    where
        'a: 'm,
    {
        Machine { bytecode, limits: self.limits, interrupt: self.interrupt }
    }

    /// Gives `job` somewhere to print to, and returns what it printed if that is to be kept.
    pub(crate) fn printing<T>(
        &mut self,
        job: impl FnOnce(&Options, Output) -> Result<(Ending, T), Error>,
    ) -> Result<((Ending, T), Vec<u8>), Error> {
        let (mut kept, given) = (Vec::new(), self.output.take());
        let keeping = given.is_none();
        let mut sink =
            Sink { inner: given.map_or(&mut kept as _, |given| given as _), error: None };
        let result = job(self, Output { sink: &mut sink, kept: keeping });
        // That the reader went away must not hide that the program failed.
        let failed = result.as_ref().is_ok_and(|(ending, _)| {
            !matches!(ending.status, Status::Finished | Status::Limit(Limit::Output))
        });
        match sink.flush().err().and(sink.error) {
            Some(error) if !failed || error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::Output(error))
            }
            _ => Ok((result?, kept)),
        }
    }
}

/// Remembers the first error, which the machine takes as no more than a reason to stop.
struct Sink<'a> {
    inner: &'a mut (dyn Write + Send),
    error: Option<io::Error>,
}

impl Sink<'_> {
    fn attempt(&mut self, job: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        if self.error.is_none() {
            self.error = job(self.inner).err();
        }
        self.error.as_ref().map_or(Ok(()), |error| Err(error.kind().into()))
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|inner| inner.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|inner| inner.flush())
    }
}
