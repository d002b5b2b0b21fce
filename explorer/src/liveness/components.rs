//! Strongly connected components, and the maximal end components inside them.

use super::graph::{Edge, Graph};
use super::labels::{Node, Victim};

/// The mark of a node whose component has been found.
const DONE: u32 = u32::MAX;

/// Sets of nodes, side by side.
#[derive(Default)]
pub(super) struct Sets {
    nodes: Vec<Node>,
    ends: Vec<u32>,
}

impl Sets {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> &[Node] {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.nodes[start as usize..self.ends[index] as usize]
    }

    fn push(&mut self, nodes: impl Iterator<Item = Node>) {
        self.nodes.extend(nodes);
        self.ends.push(self.nodes.len() as u32);
    }

    /// Moves the last set to `into`, and tells whether there was one.
    fn pop(&mut self, into: &mut Vec<Node>) -> bool {
        into.clear();
        if self.ends.pop().is_some() {
            into.extend(self.nodes.drain(self.ends.last().map_or(0, |end| *end as usize)..));
        }
        !into.is_empty()
    }
}

/// Tarjan's algorithm, with a stack of its own in place of recursion.
pub(super) struct Tarjan {
    /// 1 more than each node's place on the stack, or 0 if it has not been met, or [`DONE`].
    marks: Vec<u32>,
    stack: Vec<Node>,
}

impl Tarjan {
    /// Those of a whole graph, each behind all that it leads to.
    pub(super) fn components_of(graph: &Graph) -> Sets {
        let mut components = Sets::default();
        let successors = |node| graph.edges(node).iter().map(|edge| edge.target);
        Tarjan::new(graph).run(0..graph.len() as Node, successors, &mut components);
        components
    }

    fn new(graph: &Graph) -> Tarjan {
        Tarjan { marks: vec![0; graph.len()], stack: Vec::new() }
    }

    /// Adds the components of `nodes` to `found`, each behind all that it leads to. No `successors`
    /// may lie outside those nodes.
    pub(super) fn run<S: Iterator<Item = Node>>(
        &mut self,
        nodes: impl Iterator<Item = Node> + Clone,
        successors: impl Fn(Node) -> S,
        found: &mut Sets,
    ) {
        for node in nodes.clone() {
            self.marks[node as usize] = 0;
        }
        // Each node under way, the lowest mark that it has been seen to reach, and what is left of it.
        let mut path: Vec<(Node, u32, S)> = Vec::new();
        for root in nodes {
            if self.marks[root as usize] == 0 {
                path.push((root, self.enter(root), successors(root)));
            }
            while let Some((node, lowest, rest)) = path.last_mut() {
                if let Some(next) = rest.next() {
                    match self.marks[next as usize] {
                        0 => path.push((next, self.enter(next), successors(next))),
                        mark => *lowest = mark.min(*lowest),
                    }
                    continue;
                }
                let lowest = *lowest;
                if lowest == self.marks[*node as usize] {
                    let component = self.stack.drain(lowest as usize - 1..);
                    found.push(component.inspect(|node| self.marks[*node as usize] = DONE));
                    path.pop();
                } else if let [.., (_, parent_lowest, _), _] = &mut path[..] {
                    *parent_lowest = lowest.min(*parent_lowest);
                    path.pop();
                }
            }
        }
    }

    fn enter(&mut self, node: Node) -> u32 {
        self.stack.push(node);
        self.marks[node as usize] = self.stack.len() as u32;
        self.stack.len() as u32
    }
}

/// The actions of a node that do not serve `victim`, and all of whose ways stay inside some set.
#[inline]
pub(super) fn staying_actions(
    graph: &Graph,
    node: Node,
    victim: Victim,
    is_inside: impl Fn(Node) -> bool,
) -> impl Iterator<Item = &[Edge]> {
    let stays =
        move |edge: &Edge| is_inside(edge.target) && !victim.is_served_by(graph.label(*edge));
    graph.actions(node).filter(move |action| action.iter().all(&stays))
}

/// An end component in which `victim` is never served.
pub(super) struct EndComponent<'a> {
    graph: &'a Graph,
    pub(super) nodes: &'a [Node],
    victim: Victim,
    /// The number of the set that each node was last part of.
    sets: &'a [u32],
}

impl<'a> EndComponent<'a> {
    #[inline]
    fn contains(&self, node: Node) -> bool {
        self.sets[node as usize] == self.sets[self.nodes[0] as usize]
    }

    pub(super) fn edges_of(&self, node: Node) -> impl Iterator<Item = Edge> {
        staying_actions(self.graph, node, self.victim, |target| self.contains(target))
            .flatten()
            .copied()
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.nodes.iter().flat_map(|node| self.edges_of(*node))
    }
}

/// Finds maximal end components, by dropping the actions that may leave a strongly connected set
/// and splitting it anew, until that changes nothing.
pub(super) struct Refiner<'g> {
    graph: &'g Graph,
    tarjan: Tarjan,
    sets: Vec<u32>,
    last_set: u32,
    unrefined: Sets,
    current: Vec<Node>,
    /// The nodes that it has looked at.
    pub(super) effort: usize,
}

impl<'g> Refiner<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        Refiner {
            graph,
            tarjan: Tarjan::new(graph),
            sets: vec![0; graph.len()],
            last_set: 0,
            unrefined: Sets::default(),
            current: Vec::new(),
            effort: 0,
        }
    }

    /// Gives it a strongly connected component of the graph to look into.
    pub(super) fn add(&mut self, component: &[Node]) {
        self.unrefined.push(component.iter().copied());
    }

    /// Looks at one set, and shows it to `found` if it is an end component. Tells whether there was a set.
    pub(super) fn refine_one(&mut self, victim: Victim, found: impl FnOnce(EndComponent)) -> bool {
        if !self.unrefined.pop(&mut self.current) {
            return false;
        }
        self.effort += self.current.len();
        self.last_set = self.last_set.checked_add(1).unwrap_or_else(|| {
            self.sets.fill(0);
            1
        });
        for node in &self.current {
            self.sets[*node as usize] = self.last_set;
        }
        let graph = self.graph;
        let set = EndComponent { graph, nodes: &self.current, victim, sets: &self.sets };
        let staying = set.edges().count();
        if staying == 0 {
            return true;
        }
        let all_edges = set.nodes.iter().flat_map(|node| graph.edges(*node));
        if set.nodes.len() > 1
            && staying < all_edges.filter(|edge| set.contains(edge.target)).count()
        {
            let known = self.unrefined.len();
            let successors = |node| set.edges_of(node).map(|edge| edge.target);
            self.tarjan.run(set.nodes.iter().copied(), successors, &mut self.unrefined);
            if self.unrefined.len() > known + 1 {
                return true;
            }
            self.unrefined.pop(&mut Vec::new());
        }
        found(set);
        true
    }
}
