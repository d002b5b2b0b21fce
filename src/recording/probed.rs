//! Replaying a recording with late probes: ones that the run was not recorded with.

use super::Recording;
use crate::probes::ProbeText;
use crate::program::LateHits;
use crate::{Diagnostic, Error, Options, Outcome, Probes, Program};

/// A recording with further probes, which see the run as it went.
#[derive(Debug)]
pub struct Probed<'a> {
    recording: &'a Recording,
    program: Program,
}

impl Recording {
    /// Weaves probes into the recorded program. A text that the run was recorded with is in
    /// it already, and is not added again.
    pub fn probe(&self, probes: &Probes) -> Result<Probed<'_>, Error> {
        let woven = &self.program().texts.probes;
        let late = probes
            .texts
            .iter()
            .map(ProbeText::source)
            .filter(|late| !woven.iter().any(|earlier| earlier.text() == late.text()));
        let program = self.program().with_late_probes(late, LateHits::Silent)?;
        Ok(Probed { recording: self, program })
    }
}

impl Probed<'_> {
    /// The probes that match nothing.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.program.probe_warnings()
    }

    /// Runs forward as recorded, unless advice fails.
    pub fn replay(&self, options: Options) -> Result<Outcome, Error> {
        self.recording.replay_as(&self.program, options)
    }
}
