//! How to run a program.

use std::io::Write;
use std::sync::atomic::AtomicBool;

use ebbvm_machine::Image;
use ebbvm_machine::{Limits, Machine, Manner};

/// The limit on ticks for a sampled run, if the caller has set none.
const SAMPLING_TICKS: u64 = 20_000_000;

/// The schedule, limits and output of one run.
#[derive(Default)]
pub struct Options<'a> {
    pub(crate) seed: Option<u64>,
    pub(crate) chaos: bool,
    pub(crate) light: bool,
    pub(crate) limits: Limits,
    pub(crate) interrupt: Option<&'a AtomicBool>,
    pub(crate) output: Option<&'a mut (dyn Write + Send)>,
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

    /// Has free threads start the branches of a `par` together, and hold each other back at shared accesses, in
    /// another pattern each time. Rare orders are then far more common.
    pub fn chaos(mut self, chaos: bool) -> Self {
        self.chaos = chaos;
        self
    }

    /// Has a recording keep only the order of shared accesses, the choices and the order of output. That is
    /// quicker and smaller. What it takes to go backward is built by a replay when it is first needed.
    pub fn light(mut self, light: bool) -> Self {
        self.light = light;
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

    /// The most bytes of history in a temporary file. The default is 4 GiB.
    pub fn max_disk(mut self, bytes: u64) -> Self {
        self.limits.disk = bytes;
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

    /// A copy of everything but the writer, which cannot be shared.
    pub(crate) fn without_output(&self) -> Options<'_> {
        Options { output: None, ..*self }
    }

    /// The options for one run among many. It gets a limit on ticks, so that an endless run does
    /// not keep the others from being tried.
    pub(crate) fn for_sampling(&self) -> Options<'_> {
        let is_unlimited = self.limits.ticks == u64::MAX;
        let ticks = if is_unlimited { SAMPLING_TICKS } else { self.limits.ticks };
        self.without_output().max_steps(ticks)
    }

    /// A copy with neither the writer nor the interrupt.
    pub(crate) fn uninterrupted(&self) -> Options<'_> {
        Options { interrupt: None, ..self.without_output() }
    }

    pub(crate) fn manner(&self) -> Manner {
        Manner { seed: self.seed, has_chaos: self.chaos, is_light: self.light }
    }

    /// A machine for `bytecode`, with these limits and this interrupt.
    pub(crate) fn machine<'m>(&self, bytecode: &'m Image) -> Machine<'m>
    where
        'a: 'm,
    {
        Machine { bytecode, limits: self.limits, interrupt: self.interrupt }
    }
}
