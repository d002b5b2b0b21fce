//! A short closed walk in a fair end component, which is fair by itself.
//!
//! It goes from one open duty to the nearest next, and then home. Each process has to move or to be
//! disabled somewhere, and each choice that the walk makes has to be made in all its ways. A process that
//! the report is about has to make all its strides, so that it goes round the outermost loop that it can.

use std::collections::VecDeque;

use ebbvm_machine::ProcessId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::components::staying_actions;
use super::graph::{Edge, Graph};
use super::labels::{Node, Stride, Victim};

/// Once so many nodes have been looked at, the walk leaves out the remaining ways of choices. The
/// component has them, and nobody could read a walk that did.
const MOST_EFFORT: usize = 1 << 22;

struct Walker<'g> {
    graph: &'g Graph,
    inside: FxHashSet<Node>,
    victim: Victim,
    at: Node,
    walk: Vec<Edge>,
    taken: FxHashSet<(Node, Edge)>,
    /// The processes that have been enabled all along, and have not moved.
    neglected: Vec<ProcessId>,
    unmade_strides: FxHashSet<Stride>,
    /// The other ways of the choices that it has made.
    untaken_ways: FxHashSet<(Node, Edge)>,
    /// For starvation, some other process has yet to make progress.
    needs_progress: bool,
    effort: usize,
}

/// A walk from `entry` back to it, among the `nodes` of a fair end component.
pub(super) fn fair_walk(
    graph: &Graph,
    nodes: &[Node],
    entry: Node,
    victim: Victim,
    strides: FxHashSet<Stride>,
) -> Vec<Edge> {
    let enabled = graph.members(entry).iter().filter(|member| member.is_enabled);
    let mut walker = Walker {
        graph,
        inside: nodes.iter().copied().collect(),
        victim,
        at: entry,
        walk: Vec::new(),
        taken: FxHashSet::default(),
        neglected: enabled.map(|member| member.id).collect(),
        unmade_strides: strides,
        untaken_ways: FxHashSet::default(),
        needs_progress: victim != Victim::All,
        effort: 0,
    };
    loop {
        if walker.effort > MOST_EFFORT {
            walker.untaken_ways.clear();
        }
        if !walker.neglected.is_empty()
            || !walker.unmade_strides.is_empty()
            || walker.needs_progress
            || !walker.untaken_ways.is_empty()
        {
            walker.go(Walker::does_duty);
        } else if walker.at != entry {
            walker.go(|_, _, edge| edge.target == entry);
        } else {
            return walker.walk;
        }
    }
}

impl<'g> Walker<'g> {
    fn actions(&self, node: Node) -> impl Iterator<Item = &'g [Edge]> {
        staying_actions(self.graph, node, self.victim, |target| self.inside.contains(&target))
    }

    fn is_fair_to(&self, id: ProcessId, edge: Edge) -> bool {
        self.graph.label(edge).is_fair_to(id) || !self.graph.is_enabled(edge.target, id)
    }

    fn does_duty(&self, source: Node, edge: Edge) -> bool {
        self.neglected.iter().any(|id| self.is_fair_to(*id, edge))
            || self.needs_progress && self.graph.label(edge).has_progress
            || self.graph.label(edge).strides.iter().any(|it| self.unmade_strides.contains(it))
            || self.untaken_ways.contains(&(source, edge))
    }

    /// Takes a shortest way that ends in a wanted edge.
    fn go(&mut self, is_wanted: impl Fn(&Self, Node, Edge) -> bool) {
        let mut reached_by: FxHashMap<Node, (Node, Edge)> = FxHashMap::default();
        let mut queue = VecDeque::from([self.at]);
        let last = 'search: loop {
            let node = queue.pop_front().expect("the component is connected and fair");
            self.effort += 1;
            for &edge in self.actions(node).flatten() {
                if is_wanted(self, node, edge) {
                    break 'search (node, edge);
                } else if edge.target != self.at && !reached_by.contains_key(&edge.target) {
                    reached_by.insert(edge.target, (node, edge));
                    queue.push_back(edge.target);
                }
            }
        };
        let way: Vec<_> =
            std::iter::successors(Some(last), |(source, _)| reached_by.get(source).copied())
                .collect();
        for (_, edge) in way.into_iter().rev() {
            self.take(edge);
        }
    }

    fn take(&mut self, edge: Edge) {
        let source = self.at;
        let mut neglected = std::mem::take(&mut self.neglected);
        neglected.retain(|id| !self.is_fair_to(*id, edge));
        self.neglected = neglected;
        for stride in &self.graph.label(edge).strides {
            self.unmade_strides.remove(stride);
        }
        self.needs_progress &= !self.graph.label(edge).has_progress;
        // The duties of a choice arise when the first of its ways is taken.
        if self.taken.insert((source, edge)) && !self.untaken_ways.remove(&(source, edge)) {
            let action =
                self.actions(source).find(|action| action.contains(&edge)).unwrap_or_default();
            self.untaken_ways
                .extend(action.iter().filter(|way| **way != edge).map(|way| (source, *way)));
        }
        self.walk.push(edge);
        self.at = edge.target;
    }
}
