//! What a round of the search takes for granted. One that finds a guess wrong is followed by another.

use ebbvm_machine::Equivalence;

use crate::collector::Collector;
use crate::reduction::{Atlas, Reducer, Rules};
use crate::settings::Goal;

/// What a round does about cycles in the state graph. On a cycle, a reduction could ignore a process
/// for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cycles {
    /// The code has no loop that could make one, or nothing depends on them.
    Ignored,
    /// It guesses that there is none, and ends if it meets one.
    Suspected,
    /// It keeps the graph, and guesses that no fair run stays on a cycle, even where the processes that
    /// are left out need not move. Then nobody is ignored, and there is no hang.
    Harmless,
    /// It branches on a part of the processes only if those cannot come back to where they are. So every
    /// cycle has a state in which all are tried. It keeps the graph if hangs are asked for.
    Present,
}

pub(crate) struct Guesses {
    /// There is none without reduction.
    pub(crate) atlas: Option<Atlas>,
    pub(crate) equivalence: Equivalence,
    /// The most transitions or states in a row in which some enabled process is left out.
    pub(crate) chain_bound: u64,
    pub(crate) cycles: Cycles,
    pub(crate) keeps_edges: bool,
    /// It guesses that there is no hang, and so needs no edges of [transient](crate::liveness) states.
    pub(crate) drops_edges: bool,
}

impl Guesses {
    pub(crate) fn reducer(&self, collector: &Collector) -> Option<Reducer<'_>> {
        let has_choices = collector.system.bytecode().features.choices;
        let rules = Rules {
            commutes_puts: !self.keeps_edges,
            allows_pairs: !(self.keeps_edges && has_choices),
            allows_loops: self.cycles != Cycles::Present,
            seeks_races: collector.settings.goal == Goal::Races,
        };
        self.atlas.as_ref().map(|atlas| Reducer::new(atlas, rules))
    }

    /// Whether the graph has seats in place of the ids of processes.
    pub(crate) fn has_seats(&self) -> bool {
        self.equivalence == Equivalence::Symmetric
            && self.atlas.as_ref().is_some_and(|atlas| atlas.has_twins)
    }
}
