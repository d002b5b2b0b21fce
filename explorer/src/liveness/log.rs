//! The nodes and the edges that one worker has found.

use std::hash::Hash;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use ebbvm_machine::{Execution, ProcessId, Stuck, Transition};
use rustc_hash::FxHashMap;

use super::labels::{END, EdgeLabel, Member, Node, NodeLabel, START, UNKNOWN};

/// A worker takes so many numbers for nodes at a time.
const NODE_BLOCK: u32 = 256;

/// The bytes of an edge in a log that may be half empty, and then in the graph.
const EDGE_BYTES: u64 = 2 * size_of::<LoggedEdge>() as u64 + 8;

/// The bytes that each thread needs for a node during the check. What all threads share of that
/// fits in the table of visited states, which is dropped before.
const NODE_BYTES: u64 = 16;

/// Roughly the bytes of a label, and of each process that it names.
const LABEL_BYTES: usize = 256;
const MEMBER_BYTES: usize = 2 * size_of::<Member>();

#[derive(Clone, Copy)]
pub(super) struct LoggedEdge {
    pub(super) source: Node,
    pub(super) target: Node,
    pub(super) label: u32,
}

#[derive(Default)]
pub(crate) struct EdgeLog {
    /// Each node with the number of its label.
    pub(super) nodes: Vec<(Node, u32)>,
    pub(super) edges: Vec<LoggedEdge>,
    pub(super) node_labels: FxHashMap<NodeLabel, u32>,
    pub(super) edge_labels: FxHashMap<EdgeLabel, u32>,
    unused_nodes: Range<Node>,
    /// The edge under way.
    source: Node,
    label: EdgeLabel,
    members: NodeLabel,
    /// What has been added since its bytes were last asked for.
    new_nodes: u64,
    new_bytes: u64,
}

/// The number of a label, which gets the next one if it is new.
#[inline]
fn number_of<L: Clone + Eq + Hash>(
    label: &L,
    numbers: &mut FxHashMap<L, u32>,
    on_new: impl FnOnce(),
) -> u32 {
    numbers.get(label).copied().unwrap_or_else(|| {
        on_new();
        let number = numbers.len() as u32;
        numbers.insert(label.clone(), number);
        number
    })
}

/// Adds an id to a sorted list, unless it is there.
#[inline]
fn include(ids: &mut Vec<ProcessId>, id: ProcessId) {
    if let Err(position) = ids.binary_search(&id) {
        ids.insert(position, id);
    }
}

/// What stands for a state with no transition. One in which a process goes round by itself needs
/// a node of its own.
pub(crate) fn sink_of(execution: &Execution) -> Option<Node> {
    let has = |wanted: fn(&Stuck) -> bool| execution.stuck().iter().any(|(_, stuck)| wanted(stuck));
    if has(|stuck| matches!(stuck, Stuck::Limited(_))) {
        Some(UNKNOWN)
    } else if has(|stuck| matches!(stuck, Stuck::Endless { .. })) && !execution.is_over() {
        None
    } else {
        Some(END)
    }
}

impl EdgeLog {
    fn begin_edge(&mut self, source: Node, process: ProcessId, position: u64) {
        self.source = source;
        let label = &mut self.label;
        label.process = process;
        label.way = 0;
        label.is_transition = false;
        label.position = position;
        label.others.clear();
        label.has_progress = false;
        label.served.clear();
    }

    pub(crate) fn begin_at_start(&mut self) {
        self.begin_edge(START, ProcessId::ROOT, 0);
    }

    /// Begins an edge with a transition that is about to be taken.
    #[inline]
    pub(crate) fn begin(&mut self, source: Node, transition: Transition, execution: &Execution) {
        let process = transition.process;
        self.begin_edge(source, execution.id(process), execution.position_hash(process));
        self.label.way = transition.way;
        self.label.is_transition = true;
    }

    /// Adds a transition that has just been taken to the edge under way.
    #[inline]
    pub(crate) fn extend(&mut self, transition: Transition, execution: &Execution) {
        let label = &mut self.label;
        let id = execution.id(transition.process);
        if id != label.process {
            include(&mut label.others, id);
        }
        let progress = execution.progress();
        label.has_progress |= progress.was_made;
        for id in &progress.served {
            include(&mut label.served, *id);
        }
    }

    #[inline]
    pub(crate) fn end(&mut self, target: Node) {
        let processes = self.label.others.len() + self.label.served.len();
        let on_new = || self.new_bytes += (LABEL_BYTES + processes * MEMBER_BYTES) as u64;
        let label = number_of(&self.label, &mut self.edge_labels, on_new);
        self.edges.push(LoggedEdge { source: self.source, target, label });
        self.new_bytes += EDGE_BYTES;
    }

    /// The number that its next node will have, unless the round has run out of numbers.
    #[inline]
    pub(crate) fn next_node(&mut self, taken: &AtomicU32) -> Option<Node> {
        if self.unused_nodes.is_empty() {
            let first =
                taken.fetch_update(Relaxed, Relaxed, |first| first.checked_add(NODE_BLOCK)).ok()?;
            self.unused_nodes = first..first + NODE_BLOCK;
        }
        Some(self.unused_nodes.start)
    }

    /// Adds the current state as its next node, with the edges that are no transitions.
    pub(crate) fn add_node(&mut self, execution: &Execution) {
        let node = self.unused_nodes.next().expect("its number has been asked for");
        self.members.clear();
        for &process in execution.waiting() {
            let ways = execution.ways(process);
            let blocked_at = if ways == 0 { execution.line(process) } else { 0 };
            let can_starve = execution.can_starve(process);
            self.members.push(Member { id: execution.id(process), ways, blocked_at, can_starve });
        }
        for &(process, stuck) in execution.stuck() {
            let id = execution.id(process);
            let (target, blocked_at) = match stuck {
                Stuck::Dismissed => continue,
                Stuck::Blocked { line } => (None, line),
                Stuck::Endless { .. } => (Some(node), 0),
                Stuck::Failing { .. } => (Some(END), 0),
                Stuck::Limited(_) => (Some(UNKNOWN), 0),
            };
            let can_starve = execution.can_starve(process);
            self.members.push(Member { id, ways: target.is_some().into(), blocked_at, can_starve });
            let Some(target) = target else { continue };
            self.begin_edge(node, id, 0);
            if let Stuck::Endless { line, makes_progress } = stuck {
                self.label.position = line.into();
                self.label.has_progress = makes_progress;
            }
            if self.label.has_progress || target != node {
                self.label.served.push(id);
            }
            self.end(target);
        }
        self.members.sort_unstable_by_key(|member| member.id);
        let bytes = LABEL_BYTES + self.members.len() * MEMBER_BYTES;
        let label =
            number_of(&self.members, &mut self.node_labels, || self.new_bytes += bytes as u64);
        self.nodes.push((node, label));
        self.new_nodes += 1;
    }

    /// The memory of what it has added since the last call, with what so many threads need to check that.
    pub(crate) fn take_new_bytes(&mut self, threads: usize) -> u64 {
        let per_node = 2 * size_of::<(Node, u32)>() as u64 + NODE_BYTES * threads as u64;
        std::mem::take(&mut self.new_bytes) + std::mem::take(&mut self.new_nodes) * per_node
    }
}
