//! What the search has seen processes do: a graph of their [places](Place), with the accesses at each.
//!
//! The `par` of a process is a place too. What follows it is what the process does after the merge,
//! and its branches follow the place in front of it. Process 0 is left out, since it never moves
//! while another process is there.
//!
//! An atomic block counts with the accesses of all its attempts, those that were blocked included.

use ebbvm_machine::{AccessKind, Arrival, Execution, Location, Place, ProcessIndex};
use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::conflicts::Conflicts;
use super::modes::{self, Modes};

/// Roughly the bytes of a node, and of an edge or a use, here, in an atlas and in each worker.
const NODE_BYTES: usize = 256;
const FACT_BYTES: usize = 128;

/// A location by its stable name, and how it is used.
pub(super) type Use = (Location, Modes);

#[derive(Default)]
pub(super) struct Node {
    pub(super) uses: Vec<Use>,
    /// The one access that is made here, unless this is a block, a choice or a `par`.
    pub(super) operation: Option<(AccessKind, Location)>,
    pub(super) successors: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Knowledge {
    pub(super) conflicts: Conflicts,
    /// Nodes are numbered in the order in which they were found.
    pub(super) numbers: FxHashMap<Place, u32>,
    pub(super) nodes: Vec<Node>,
    edges: FxHashSet<(Place, Place)>,
    uses: FxHashSet<(Place, Use)>,
    pub(crate) has_twins: bool,
}

/// The uses that a waiting process stands at.
pub(super) fn uses_of<'e>(
    execution: &'e Execution,
    process: ProcessIndex,
) -> impl Iterator<Item = Use> + 'e {
    let is_at_block = execution.is_at_block(process);
    execution.accesses(process).iter().flat_map(move |access| {
        access.footprint(execution.bytecode()).map(move |(location, writes)| {
            let is_plain = is_at_block || location != access.location;
            let modes = if is_plain { modes::plain(writes) } else { modes::of_access(access.kind) };
            (execution.stable_name(location), modes)
        })
    })
}

impl Knowledge {
    pub(crate) fn bytes(&self) -> u64 {
        let facts = self.edges.len() + self.uses.len();
        (self.nodes.len() * NODE_BYTES + facts * FACT_BYTES + self.conflicts.bytes) as u64
    }

    /// It grows whenever something is learned.
    fn extent(&self) -> usize {
        self.nodes.len() + self.edges.len() + self.uses.len() + usize::from(self.has_twins)
    }

    fn number(&mut self, place: Place) -> u32 {
        *self.numbers.entry(place).or_insert_with(|| {
            self.nodes.push(Node::default());
            self.nodes.len() as u32 - 1
        })
    }

    fn add_edge(&mut self, from: Place, to: Place) {
        if from != Place::ORIGIN && self.edges.insert((from, to)) {
            let [from, to] = [from, to].map(|place| self.number(place));
            self.nodes[from as usize].successors.push(to);
        }
    }

    fn add_uses(&mut self, execution: &Execution, process: ProcessIndex) {
        let place = execution.place(process);
        let number = self.number(place) as usize;
        if let ([access], false) = (execution.accesses(process), execution.is_at_block(process)) {
            self.nodes[number].operation =
                Some((access.kind, execution.stable_name(access.location)));
        }
        for (location, modes) in uses_of(execution, process) {
            if self.uses.insert((place, (location, modes))) {
                self.nodes[number].uses.push((location, modes));
                self.conflicts.note(execution, process, location, modes & modes::CHANGES != 0);
            }
        }
    }
}

/// Tells the shared knowledge what one worker sees, unless it has done so before.
#[derive(Default)]
pub(crate) struct Learner {
    edges: FxHashSet<(Place, Place)>,
    uses: FxHashSet<(Place, Use)>,
}

impl Learner {
    /// Takes note of the last transition, or of the start. Tells whether anything in it is new.
    #[inline]
    pub(crate) fn learn(&mut self, execution: &Execution, knowledge: &Mutex<Knowledge>) -> bool {
        let mut is_unseen = false;
        for arrival in execution.arrivals() {
            match *arrival {
                Arrival::Waits { process, from } => {
                    is_unseen |= self.see_edge((from, execution.place(process)));
                }
                Arrival::Forks { from, to } => is_unseen |= self.see_edge((from, to)),
                Arrival::Resurveyed(process) => {
                    for used in uses_of(execution, process) {
                        is_unseen |= self.uses.insert((execution.place(process), used));
                    }
                }
            }
        }
        is_unseen && tell(execution, &mut knowledge.lock())
    }

    #[inline]
    fn see_edge(&mut self, edge: (Place, Place)) -> bool {
        !self.edges.contains(&edge) && self.edges.insert(edge)
    }
}

#[cold]
fn tell(execution: &Execution, knowledge: &mut Knowledge) -> bool {
    let extent = knowledge.extent();
    knowledge.has_twins |= execution.has_had_twins();
    for arrival in execution.arrivals() {
        match *arrival {
            Arrival::Waits { process: ProcessIndex::ROOT, .. }
            | Arrival::Resurveyed(ProcessIndex::ROOT) => {}
            Arrival::Waits { process, from } => {
                knowledge.add_edge(from, execution.place(process));
                // A run that is over has no use for the survey of a block, and may lack it.
                if !(execution.is_over() && execution.is_at_block(process)) {
                    knowledge.add_uses(execution, process);
                }
            }
            Arrival::Forks { from, to } => {
                knowledge.add_edge(from, to);
                knowledge.number(to);
            }
            Arrival::Resurveyed(process) => knowledge.add_uses(execution, process),
        }
    }
    knowledge.extent() > extent
}
