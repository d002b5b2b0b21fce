//! The nodes and the edges that one worker has found.

use std::hash::Hash;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use ebbvm_machine::{Execution, ProcessId, ProcessIndex, Stuck, Transition, mix};
use rustc_hash::FxHashMap;

use super::labels::{END, EdgeLabel, Member, Node, NodeLabel, START, Stride, UNKNOWN};

/// A worker takes so many numbers for nodes at a time.
const NODE_BLOCK: u32 = 256;

/// The bytes of an edge in a log that may be half empty, and then in the graph.
const EDGE_BYTES: u64 = 2 * size_of::<LoggedEdge>() as u64 + 8;

/// The bytes that each thread needs for a node during the check, and those that all share. As many
/// again come from the table of visited states, which is dropped before.
const NODE_BYTES: u64 = 16;

/// With seats, the bytes that the check needs for each member of a node.
const THREAD_BYTES: u64 = 10;

/// Roughly the bytes of a label, and of each process that it names.
const LABEL_BYTES: usize = 256;
const MEMBER_BYTES: usize = 2 * size_of::<Member>();

#[derive(Clone, Copy)]
pub(super) struct LoggedEdge {
    pub(super) source: Node,
    pub(super) target: Node,
    pub(super) label: u32,
}

#[derive(Clone, Default)]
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
    /// Present if labels are to have seats in place of ids.
    seats: Option<Seats>,
    /// What has been added since its bytes were last asked for.
    new_nodes: u64,
    new_bytes: u64,
}

/// The processes of the source and of the target of the edge under way, by seat.
#[derive(Clone, Default)]
struct Seats {
    source: Vec<ProcessId>,
    target: Vec<ProcessId>,
    /// The seat of each process in one of those.
    numbers: FxHashMap<ProcessId, usize>,
}

impl Seats {
    /// Puts the seats of the source into a label, and where they lead. It leaves `numbers` as those of
    /// the target.
    fn translate(&mut self, label: &mut EdgeLabel, execution: &Execution) {
        self.numbers.clear();
        self.numbers.extend(self.source.iter().copied().zip(0..));
        let seat = |id: &ProcessId| self.numbers.get(id).map(|seat| ProcessId::of_seat(*seat));
        label.process = seat(&label.process).unwrap_or_default();
        for ids in [&mut label.others, &mut label.served] {
            ids.retain_mut(|id| seat(id).map(|seat| *id = seat).is_some());
            ids.sort_unstable();
        }
        label.strides.clear();
        self.arrive(execution);
        let onward = |id| self.numbers.get(id).map(|seat| *seat as u32);
        label.onward.extend(self.source.iter().map(onward));
    }

    /// Makes the current state the target.
    fn arrive(&mut self, execution: &Execution) {
        execution.seat_all(&mut self.target);
        self.numbers.clear();
        self.numbers.extend(self.target.iter().copied().zip(0..));
    }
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

/// Adds an item to a sorted list, unless it is there.
#[inline]
fn include<T: Ord>(items: &mut Vec<T>, item: T) {
    if let Err(position) = items.binary_search(&item) {
        items.insert(position, item);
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
    pub(crate) fn new(has_seats: bool) -> EdgeLog {
        EdgeLog { seats: has_seats.then(Seats::default), ..EdgeLog::default() }
    }

    fn begin_edge(&mut self, source: Node, process: ProcessId) {
        self.source = source;
        let label = &mut self.label;
        label.process = process;
        label.way = 0;
        label.is_transition = false;
        label.strides.clear();
        label.others.clear();
        label.has_progress = false;
        label.served.clear();
        label.onward.clear();
    }

    pub(crate) fn begin_at_start(&mut self) {
        self.begin_edge(START, ProcessId::ROOT);
    }

    /// Begins an edge with a transition that is about to be taken.
    #[inline]
    pub(crate) fn begin(&mut self, source: Node, transition: Transition, execution: &Execution) {
        let process = transition.process;
        self.begin_edge(source, execution.id(process));
        self.label.way = transition.way;
        self.label.is_transition = true;
        if let Some(seats) = &mut self.seats {
            execution.seat_all(&mut seats.source);
        }
    }

    /// Takes note of a state in the middle of the edge under way.
    #[inline]
    pub(crate) fn note_disabled(&mut self, execution: &Execution) {
        for &process in execution.waiting().iter().filter(|it| !execution.is_enabled(**it)) {
            include(&mut self.label.others, execution.id(process));
        }
    }

    /// Adds a transition that has just been taken to the edge under way. `from` is a hash of where its
    /// process stood.
    #[inline]
    pub(crate) fn extend(&mut self, transition: Transition, from: u64, execution: &Execution) {
        let label = &mut self.label;
        let id = execution.id(transition.process);
        if id != label.process {
            include(&mut label.others, id);
        }
        let progress = execution.progress();
        let process = transition.process;
        let to = if execution.is_waiting(process) { execution.position_hash(process) } else { 0 };
        let hash = mix(from) ^ to << 1 ^ u64::from(progress.served.contains(&id));
        include(&mut label.strides, Stride { process: id, hash });
        label.has_progress |= progress.was_made;
        for id in &progress.served {
            include(&mut label.served, *id);
        }
    }

    /// Ends the edge under way in the current state, and gives the number of its label.
    #[inline]
    pub(crate) fn end(&mut self, target: Node, execution: &Execution) -> u32 {
        if let Some(seats) = &mut self.seats {
            seats.translate(&mut self.label, execution);
        }
        self.add_edge(target)
    }

    #[inline]
    fn add_edge(&mut self, target: Node) -> u32 {
        let processes = self.label.strides.len()
            + self.label.others.len()
            + self.label.served.len()
            + self.label.onward.len();
        let on_new = || self.new_bytes += (LABEL_BYTES + processes * MEMBER_BYTES) as u64;
        let label = number_of(&self.label, &mut self.edge_labels, on_new);
        self.add_labelled(self.source, target, label);
        label
    }

    #[inline]
    pub(crate) fn add_labelled(&mut self, source: Node, target: Node, label: u32) {
        self.edges.push(LoggedEdge { source, target, label });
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

    /// Leaves its next node without a label and without edges.
    #[inline]
    pub(crate) fn skip_node(&mut self) {
        self.unused_nodes.next();
        self.new_nodes += 1;
    }

    /// Comes to the current state by an edge that is not kept.
    pub(crate) fn arrive(&mut self, execution: &Execution) {
        if let Some(seats) = &mut self.seats {
            seats.arrive(execution);
        }
    }

    /// Adds the current state as its next node, with the edges that are no transitions. `tried` has the
    /// processes that it is to have edges for, unless that is all.
    pub(crate) fn add_node(&mut self, execution: &Execution, tried: Option<&[ProcessIndex]>) {
        let node = self.unused_nodes.next().expect("its number has been asked for");
        let seats = self.seats.take();
        // The edge that has led here has left the seats of this state, unless it was dropped.
        let id_of = |process| {
            let id = execution.id(process);
            let seat = seats.as_ref().and_then(|seats| seats.numbers.get(&id));
            seat.map_or(id, |seat| ProcessId::of_seat(*seat))
        };
        self.members.clear();
        for &process in execution.waiting() {
            let ways = execution.ways(process);
            self.members.push(Member {
                id: id_of(process),
                is_enabled: ways > 0,
                ways: if tried.is_none_or(|tried| tried.contains(&process)) { ways } else { 0 },
                blocked_at: if execution.may_have_to_wait(process) {
                    execution.line(process)
                } else {
                    0
                },
                can_starve: execution.can_starve(process),
            });
        }
        for &(process, stuck) in execution.stuck() {
            let id = id_of(process);
            let (target, blocked_at) = match stuck {
                Stuck::Dismissed => continue,
                Stuck::Blocked { line } => (None, line),
                Stuck::Endless { .. } => (Some(node), 0),
                Stuck::Failing { .. } => (Some(END), 0),
                Stuck::Limited(_) => (Some(UNKNOWN), 0),
            };
            let is_enabled = target.is_some();
            let target = target.filter(|_| tried.is_none());
            let can_starve = execution.can_starve(process);
            let ways = target.is_some().into();
            self.members.push(Member { id, is_enabled, ways, blocked_at, can_starve });
            let Some(target) = target else { continue };
            self.begin_edge(node, id);
            if let Stuck::Endless { line, makes_progress } = stuck {
                self.label.strides.push(Stride { process: id, hash: line.into() });
                self.label.has_progress = makes_progress;
            }
            if self.label.has_progress || target != node {
                self.label.served.push(id);
            }
            self.add_edge(target);
        }
        self.seats = seats;
        self.new_bytes +=
            THREAD_BYTES * self.members.len() as u64 * u64::from(self.seats.is_some());
        self.members.sort_unstable_by_key(|member| member.id);
        let bytes = LABEL_BYTES + self.members.len() * MEMBER_BYTES;
        let label =
            number_of(&self.members, &mut self.node_labels, || self.new_bytes += bytes as u64);
        self.nodes.push((node, label));
        self.new_nodes += 1;
    }

    /// The memory of what it has added since the last call, with what so many threads need to check that.
    pub(crate) fn take_new_bytes(&mut self, threads: usize) -> u64 {
        let per_node = 2 * size_of::<(Node, u32)>() as u64 + NODE_BYTES * (threads as u64 + 1);
        std::mem::take(&mut self.new_bytes) + std::mem::take(&mut self.new_nodes) * per_node
    }
}
