//! What the processes do in an end component, and which components are worth a report.
//!
//! A reduction can split an end component of the whole graph into several. One of those then has all its
//! moves, and the others have only a part. So a component is not reported if another *covers* it, and
//! with that the same hangs are reported with any reduction or none.

use std::collections::BTreeSet;

use ebbvm_machine::ProcessId;

use super::components::EndComponent;
use super::graph::Graph;
use super::labels::Stride;

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Conduct {
    pub(super) strides: BTreeSet<Stride>,
    /// The processes that never move, each with its line.
    blocked: BTreeSet<(ProcessId, u32)>,
}

/// What is alike in components that would be reported alike: for each process, whether it starves,
/// how it moves, and the line that it is blocked on.
pub(super) type Likeness = BTreeSet<(bool, Vec<u64>, u32)>;

impl Conduct {
    pub(super) fn of(component: &EndComponent, graph: &Graph) -> Conduct {
        let mut conduct = Conduct::default();
        for edge in component.edges() {
            conduct.strides.extend(&graph.label(edge).strides);
        }
        for member in component.nodes.iter().flat_map(|node| graph.members(*node)) {
            if !conduct.moves(member.id) && member.blocked_at > 0 {
                conduct.blocked.insert((member.id, member.blocked_at));
            }
        }
        conduct
    }

    fn strides_of(&self, process: ProcessId) -> impl Iterator<Item = &Stride> {
        self.strides.range(Stride { process, hash: 0 }..=Stride { process, hash: u64::MAX })
    }

    fn moves(&self, process: ProcessId) -> bool {
        self.strides_of(process).next().is_some()
    }

    /// Whether it has more strides than `other` and all of those, and otherwise the same processes are
    /// blocked on the same lines.
    pub(super) fn covers(&self, other: &Conduct) -> bool {
        let still_blocked = other.blocked.iter().filter(|(process, _)| !self.moves(*process));
        self.strides.len() > other.strides.len()
            && self.strides.is_superset(&other.strides)
            && still_blocked.eq(&self.blocked)
    }

    pub(super) fn likeness(&self, starving: &[ProcessId]) -> Likeness {
        let movers = self.strides.iter().map(|stride| (stride.process, 0));
        let role = |(process, line)| {
            let strides = self.strides_of(process).map(|stride| stride.hash).collect();
            (starving.contains(&process), strides, line)
        };
        movers.chain(self.blocked.iter().copied()).map(role).collect()
    }
}
