//! The texts that a program is compiled from.

use ebbvm_compiler::Source;

/// A program's source and the sources of its probes. Messages quote from them.
#[derive(Debug)]
pub(crate) struct Texts {
    pub(crate) program: Source,
    pub(crate) probes: Vec<Source>,
}

impl Texts {
    /// The text of the probe with this index, or the program's if there is none.
    pub(crate) fn of(&self, probe: Option<u32>) -> &Source {
        probe.map_or(&self.program, |probe| &self.probes[probe as usize])
    }
}
