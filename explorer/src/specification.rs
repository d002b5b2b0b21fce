//! The outputs with which a specification can finish.

use std::collections::BTreeSet;

use crate::findings::Findings;
use crate::outcome::End;

#[derive(Debug, Default)]
pub struct Specification {
    outputs: BTreeSet<Vec<u8>>,
}

/// Where an output parts from all that the specification has.
#[derive(Clone, Debug)]
pub struct Divergence {
    /// The number of lines that the specification can follow.
    pub lines: usize,
    /// The lines that it can print next, without their line ends.
    pub expected: BTreeSet<Vec<u8>>,
    /// It can also finish there.
    pub may_finish: bool,
}

impl Specification {
    /// From a search that has covered every schedule.
    pub fn new(findings: Findings) -> Specification {
        let output = |end| if let End::Finished { output, .. } = end { Some(output) } else { None };
        Specification { outputs: findings.outcomes.into_keys().filter_map(output).collect() }
    }

    pub(crate) fn allows(&self, output: &[u8]) -> bool {
        self.outputs.contains(output)
    }

    /// What follows `start` in each output that has it.
    fn continuations<'s>(&'s self, start: &'s [u8]) -> impl Iterator<Item = &'s [u8]> {
        self.outputs.range(start.to_vec()..).map_while(move |output| output.strip_prefix(start))
    }

    pub fn divergence(&self, output: &[u8]) -> Divergence {
        let line_ends: Vec<usize> =
            (1..=output.len()).filter(|end| output[end - 1] == b'\n').collect();
        let lines =
            line_ends.partition_point(|end| self.continuations(&output[..*end]).next().is_some());
        let common = &output[..lines.checked_sub(1).map_or(0, |last| line_ends[last])];
        let rests = self.continuations(common).filter(|rest| !rest.is_empty());
        let expected =
            rests.filter_map(|rest| rest.split(|byte| *byte == b'\n').next()).map(<[u8]>::to_vec);
        Divergence { lines, expected: expected.collect(), may_finish: self.allows(common) }
    }
}
