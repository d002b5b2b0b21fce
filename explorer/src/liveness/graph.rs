//! The state graph of a round, put together from the logs of its workers.
//!
//! The numbers of its nodes depend on the timing of the threads, but the order of a node's edges does
//! not. So whatever follows only that order gives the same result every time.

use std::collections::VecDeque;

use ebbvm_machine::ProcessId;

use super::labels::{EdgeLabel, Member, Node, NodeLabel, START};
use super::log::EdgeLog;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub(super) target: Node,
    /// Labels are numbered in their order, so by process and then by way.
    pub(super) label: u32,
}

pub(crate) struct Graph {
    /// Where each node's edges start, and then where the last node's end.
    starts: Vec<usize>,
    edges: Vec<Edge>,
    /// The number of each node's label. A number that no state has got has label 0, with no members.
    label_numbers: Vec<u32>,
    pub(super) node_labels: Vec<NodeLabel>,
    pub(super) edge_labels: Vec<EdgeLabel>,
    /// The round has left out too much, so even a node with all its edges may have further futures.
    pub(super) lacks_schedules: bool,
}

/// The shortest ways from the start.
pub(super) struct Routes {
    /// The order in which a breadth-first search finds each node, or `u32::MAX`.
    pub(super) rank: Vec<u32>,
    /// The node that each is found from.
    parent: Vec<Node>,
}

impl Graph {
    /// `nodes` is larger than the number of any node.
    pub(crate) fn new(logs: Vec<EdgeLog>, nodes: Node, lacks_schedules: bool) -> Graph {
        let mut edge_labels: Vec<EdgeLabel> =
            logs.iter().flat_map(|log| log.edge_labels.keys()).cloned().collect();
        edge_labels.sort_unstable();
        edge_labels.dedup();
        // This is a counting sort by source, in which each start counts down from its node's end.
        let mut starts = vec![0; nodes as usize + 1];
        for edge in logs.iter().flat_map(|log| &log.edges) {
            starts[edge.source as usize] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut edges = vec![Edge::default(); total];
        let mut label_numbers = vec![0; nodes as usize];
        let mut node_labels = vec![NodeLabel::new()];
        for log in logs {
            let mut renumbered = vec![0; log.edge_labels.len()];
            for (label, number) in &log.edge_labels {
                renumbered[*number as usize] =
                    edge_labels.partition_point(|other| other < label) as u32;
            }
            for edge in log.edges {
                let start = &mut starts[edge.source as usize];
                *start -= 1;
                edges[*start] =
                    Edge { target: edge.target, label: renumbered[edge.label as usize] };
            }
            let first = node_labels.len();
            node_labels.resize(first + log.node_labels.len(), NodeLabel::new());
            for (label, number) in log.node_labels {
                node_labels[first + number as usize] = label;
            }
            for (node, number) in log.nodes {
                label_numbers[node as usize] = first as u32 + number;
            }
        }
        for range in starts.windows(2) {
            edges[range[0]..range[1]].sort_unstable_by_key(|edge| edge.label);
        }
        Graph { starts, edges, label_numbers, node_labels, edge_labels, lacks_schedules }
    }

    pub(super) fn len(&self) -> usize {
        self.label_numbers.len()
    }

    pub(super) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub(super) fn edges(&self, node: Node) -> &[Edge] {
        &self.edges[self.starts[node as usize]..self.starts[node as usize + 1]]
    }

    #[inline]
    pub(super) fn label(&self, edge: Edge) -> &EdgeLabel {
        &self.edge_labels[edge.label as usize]
    }

    #[inline]
    pub(super) fn members(&self, node: Node) -> &[Member] {
        &self.node_labels[self.label_numbers[node as usize] as usize]
    }

    #[inline]
    pub(super) fn member(&self, node: Node, id: ProcessId) -> Option<&Member> {
        let members = self.members(node);
        members
            .binary_search_by_key(&id, |member| member.id)
            .ok()
            .map(|position| &members[position])
    }

    #[inline]
    pub(super) fn is_enabled(&self, node: Node, id: ProcessId) -> bool {
        self.member(node, id).is_some_and(|member| member.is_enabled)
    }

    /// The edges of each action of a node, if the search has followed all of them.
    #[inline]
    pub(super) fn actions(&self, node: Node) -> impl Iterator<Item = &[Edge]> {
        let process = move |edge: &Edge| self.label(*edge).process;
        let actions = self.edges(node).chunk_by(move |a, b| process(a) == process(b));
        actions.filter(move |action| {
            self.member(node, process(&action[0]))
                .is_some_and(|member| member.ways == action.len() as u64)
        })
    }

    /// Whether the search was cut short before it had followed all edges of a node.
    pub(super) fn is_partial(&self, node: Node) -> bool {
        let ways =
            self.members(node).iter().fold(0, |sum: u64, member| sum.saturating_add(member.ways));
        ways > self.edges(node).len() as u64
    }

    pub(super) fn routes(&self) -> Routes {
        let mut routes =
            Routes { rank: vec![u32::MAX; self.len()], parent: vec![START; self.len()] };
        let mut queue = VecDeque::from([START]);
        let mut found = 0;
        while let Some(node) = queue.pop_front() {
            for edge in self.edges(node) {
                if routes.rank[edge.target as usize] == u32::MAX {
                    routes.rank[edge.target as usize] = found;
                    routes.parent[edge.target as usize] = node;
                    queue.push_back(edge.target);
                    found += 1;
                }
            }
        }
        routes
    }

    /// The edges from the start to a node that it leads to.
    pub(super) fn route_to(&self, mut node: Node, routes: &Routes) -> Vec<Edge> {
        let mut route = Vec::new();
        while node != START {
            let parent = routes.parent[node as usize];
            route.extend(self.edges(parent).iter().find(|edge| edge.target == node));
            node = parent;
        }
        route.reverse();
        route
    }
}
