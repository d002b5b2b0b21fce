//! Whether a graph that is reduced on its cycles may have a hang. If not, the program has none.
//!
//! A process that is left out in a node counts as disabled there, so this errs towards "may".
//!
//! The graph may also lack the edges of *transient* nodes. In one of those a process is tried that cannot
//! be disabled, and that can never come back once it has moved. The run of the graph that stands for a fair
//! run has the moves of each process that is tried again and again, so it passes such a node only so often.
//!
//! Where twins change parts, a node has *seats*, and each edge says which seat each process goes on to.
//! A *thread* is the seats that one process can have in a set of nodes (Emerson and Sistla). In a
//! strongly connected set, the seats of a thread lead to each other, or else the process ends: going
//! round a cycle again and again permutes the seats, and so brings each process back to its own.

use super::components::{EndComponent, Refiner, Sets, Tarjan};
use super::graph::{Edge, Graph};
use super::labels::{END, Node, UNKNOWN, Victim};

/// The threads of one set of nodes, by union and find.
struct Threads<'g> {
    graph: &'g Graph,
    has_seats: bool,
    /// For each node of the set, where its members start in the two lists below.
    starts: Vec<usize>,
    parents: Vec<usize>,
    /// For the root of each thread, whether it is fine.
    is_fine: Vec<bool>,
}

impl<'g> Threads<'g> {
    /// Makes each member of these nodes a thread of its own.
    fn begin(&mut self, nodes: &[Node]) {
        self.parents.clear();
        for &node in nodes {
            let start = self.parents.len();
            self.starts[node as usize] = start;
            self.parents.extend(start..start + self.graph.members(node).len());
        }
        self.is_fine.clear();
        self.is_fine.resize(self.parents.len(), false);
    }

    fn root(&mut self, node: Node, member: usize) -> usize {
        let mut at = self.starts[node as usize] + member;
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        at
    }

    /// The member of an edge's target that a member of its source goes on as.
    fn follow(&self, source: Node, member: usize, edge: Edge) -> Option<usize> {
        let label = self.graph.label(edge);
        if self.has_seats && label.is_transition {
            return label.onward.get(member)?.map(|seat| seat as usize);
        }
        let id = self.graph.members(source)[member].id;
        self.graph.members(edge.target).binary_search_by_key(&id, |member| member.id).ok()
    }

    /// Joins the threads that an edge inside the set joins.
    fn join(&mut self, source: Node, edge: Edge) {
        for member in 0..self.graph.members(source).len() {
            if let Some(onward) = self.follow(source, member, edge) {
                let from = self.root(source, member);
                let to = self.root(edge.target, onward);
                self.parents[from] = to;
                self.is_fine[to] |= self.is_fine[from];
            }
        }
    }

    fn approve(&mut self, node: Node, member: usize) {
        let root = self.root(node, member);
        self.is_fine[root] = true;
    }

    fn is_approved(&mut self, node: Node, member: usize) -> bool {
        let root = self.root(node, member);
        self.is_fine[root]
    }

    /// Whether each process moves somewhere in an end component, or is not tried somewhere.
    fn is_fair(&mut self, component: &EndComponent) -> bool {
        let graph = self.graph;
        self.begin(component.nodes);
        for &node in component.nodes {
            for edge in component.edges_of(node) {
                self.join(node, edge);
                for (position, member) in graph.members(node).iter().enumerate() {
                    if member.ways == 0 || graph.label(edge).is_fair_to(member.id) {
                        self.approve(node, position);
                    }
                }
            }
        }
        let first = component.nodes[0];
        (0..graph.members(first).len()).all(|member| self.is_approved(first, member))
    }
}

pub(crate) fn may_hang(graph: &Graph, has_seats: bool) -> bool {
    let components = Tarjan::components_of(graph);
    let mut threads = Threads {
        graph,
        has_seats,
        starts: vec![0; graph.len()],
        parents: Vec::new(),
        is_fine: Vec::new(),
    };
    may_livelock(&components, &mut threads)
        || graph.edge_labels.iter().any(|label| label.has_progress)
            && may_starve(&components, &mut threads)
}

fn may_livelock(components: &Sets, threads: &mut Threads) -> bool {
    let graph = threads.graph;
    let mut refiner = Refiner::new(graph);
    let mut is_found = false;
    for nodes in (0..components.len()).map(|component| components.get(component)) {
        if let &[node] = nodes
            && graph.edges(node).iter().all(|edge| edge.target != node)
        {
            continue;
        }
        refiner.add(nodes);
        while refiner.refine_one(Victim::All, |found| is_found |= threads.is_fair(&found)) {
            if is_found {
                return true;
            }
        }
    }
    false
}

/// Whether a cycle with progress has a process that no schedule from there serves.
fn may_starve(components: &Sets, threads: &mut Threads) -> bool {
    let graph = threads.graph;
    // For each node that has been dealt with, where the hopes of its members start.
    let mut starts = vec![usize::MAX; graph.len()];
    let mut hopes: Vec<bool> = Vec::new();
    for nodes in (0..components.len()).map(|component| components.get(component)) {
        threads.begin(nodes);
        let mut has_progress = false;
        for &node in nodes {
            let is_partial = graph.is_partial(node);
            for &edge in graph.edges(node) {
                let label = graph.label(edge);
                let is_sink = edge.target == UNKNOWN || edge.target == END;
                let known = starts[edge.target as usize];
                let is_inside = !is_sink && known == usize::MAX;
                if is_inside {
                    has_progress |= label.has_progress;
                    threads.join(node, edge);
                }
                for (position, member) in graph.members(node).iter().enumerate() {
                    let onward =
                        threads.follow(node, position, edge).filter(|_| !is_inside && !is_sink);
                    if is_partial
                        || edge.target == UNKNOWN
                        || label.served.contains(&member.id)
                        || onward.is_some_and(|onward| hopes.get(known + onward) == Some(&true))
                    {
                        threads.approve(node, position);
                    }
                }
            }
        }
        for &node in nodes {
            starts[node as usize] = hopes.len();
            for (position, member) in graph.members(node).iter().enumerate() {
                let has_hope = threads.is_approved(node, position) || graph.is_partial(node);
                if has_progress && member.can_starve && !has_hope {
                    return true;
                }
                hopes.push(has_hope);
            }
        }
    }
    false
}
