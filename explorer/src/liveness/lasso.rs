//! From edges of the graph back to the transitions that they stand for.

use ebbvm_machine::{Execution, Keep, Limit, ProcessId, Status, Stuck, Transition};
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Edge, Graph};
use crate::chain::{Chain, Link};
use crate::collector::Collector;
use crate::guesses::Guesses;
use crate::hang::{Hang, Move};
use crate::outcome::End;
use crate::reduction::Reducer;

/// A way from the start to a node, and a closed walk from there.
pub(super) struct Lasso {
    pub(super) stem: Vec<Edge>,
    pub(super) walk: Vec<Edge>,
    pub(super) is_certain: bool,
    /// There are none in a livelock.
    pub(super) starving: Vec<ProcessId>,
}

/// A move, with the fingerprint of the state that it leads to.
type Step = (Move, u128);

/// Spells edges out by running them.
struct Speller<'s, 'a> {
    execution: Execution<'a>,
    /// `None` if the search has taken no chains.
    reducer: Option<Reducer<'s>>,
    chain_bound: u64,
    steps: Vec<Step>,
}

impl Lasso {
    /// Runs it, and adds it to the findings. That fails only at a limit, which a lap can reach even
    /// if no schedule of the search has.
    pub(super) fn report(
        self,
        graph: &Graph,
        guesses: &Guesses,
        collector: &Collector,
    ) -> Result<(), Limit> {
        let step_limit = Limit::Steps(collector.system.limits().ticks);
        let limit_of = |execution: &Execution| execution.abandoned().unwrap_or(step_limit);
        let start =
            || Execution::uninterruptible(collector.system, Keep::Trail(guesses.equivalence));
        let mut speller = Speller {
            execution: start(),
            reducer: guesses.reducer(collector),
            chain_bound: guesses.chain_bound,
            steps: Vec::new(),
        };
        let first_state = speller.execution.fingerprint();
        speller.take_chain();
        let stem = speller.follow(&self.stem, graph).ok_or_else(|| limit_of(&speller.execution))?;
        let entry_state = speller.execution.fingerprint();
        let cycle =
            speller.follow(&self.walk, graph).ok_or_else(|| limit_of(&speller.execution))?;

        let mut execution = start();
        for step in without_loops(first_state, stem, false) {
            execution.take(step.transition(&execution).ok_or_else(|| limit_of(&execution))?);
        }
        let path = execution.path().clone();
        let status = if self.starving.is_empty() { Status::Livelock } else { Status::Starvation };
        let cycle = without_loops(entry_state, cycle, true);
        let hang = Hang { cycle, is_certain: self.is_certain, starving: self.starving };
        let mut lines: Vec<u32> =
            hang.go_round(&mut execution).iter().map(|involved| involved.line).collect();
        lines.sort_unstable();
        lines.dedup();
        collector.add_hang(End::Hang { status, lines }, path, hang);
        Ok(())
    }
}

impl Speller<'_, '_> {
    /// Gives the steps since the last call, unless a limit has got in their way.
    fn follow(&mut self, edges: &[Edge], graph: &Graph) -> Option<Vec<Step>> {
        for label in edges.iter().map(|edge| graph.label(*edge)).filter(|label| label.is_transition)
        {
            self.take(Move { process: label.process, way: label.way }.transition(&self.execution)?);
            self.take_chain();
        }
        let mut stuck = self.execution.stuck().iter();
        let is_limited = self.execution.abandoned().is_some()
            || stuck.any(|(_, stuck)| matches!(stuck, Stuck::Limited(_)));
        (!is_limited).then(|| std::mem::take(&mut self.steps))
    }

    fn take(&mut self, transition: Transition) {
        let step = Move { process: self.execution.id(transition.process), way: transition.way };
        self.execution.take(transition);
        self.steps.push((step, self.execution.fingerprint()));
    }

    fn take_chain(&mut self) {
        let mut chain = Chain::default();
        while let Some(reducer) = &mut self.reducer
            && let Link::Take(process) = chain.next(&self.execution, self.chain_bound, reducer)
        {
            self.take(Transition::of(process));
        }
    }
}

/// Cuts out each stretch that comes back to its first state, since a chain goes round several times
/// before it notices. With `keeps_every_move`, a stretch stays if it has a move that has not been
/// made in that state before, so a fair cycle stays fair.
fn without_loops(first_state: u128, steps: Vec<Step>, keeps_every_move: bool) -> Vec<Move> {
    let mut kept: Vec<Step> = Vec::new();
    // The states since the last step that has to stay, each with the number of steps in front of it.
    let mut recent = FxHashMap::from_iter([(first_state, 0)]);
    let mut made = FxHashSet::default();
    let mut state = first_state;
    for (step, next_state) in steps {
        if keeps_every_move && made.insert((state, step)) {
            recent = FxHashMap::default();
        }
        state = next_state;
        kept.push((step, state));
        let length = *recent.entry(state).or_insert(kept.len());
        for (_, dropped) in kept.drain(length..).filter(|(_, dropped)| *dropped != state) {
            recent.remove(&dropped);
        }
    }
    kept.into_iter().map(|(step, _)| step).collect()
}
