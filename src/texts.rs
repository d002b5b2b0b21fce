//! The texts that a program is compiled from.

use ebbvm_compiler::Source;

#[derive(Debug)]
pub(crate) struct Texts {
    pub(crate) program: Source,
    pub(crate) probes: Vec<Source>,
}

impl Texts {
    /// That of a probe, or else the program's.
    pub(crate) fn of(&self, probe: Option<u32>) -> &Source {
        probe.map_or(&self.program, |probe| &self.probes[probe as usize])
    }
}
