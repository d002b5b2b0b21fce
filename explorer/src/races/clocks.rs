//! Sparse vector clocks for a tree of processes.
//!
//! A process that has been joined is not entered in its parent's clock. Instead it points to the
//! parent's time at the join, so that a clock has only ancestors and partners in synchronisation.

use std::rc::Rc;

use ebbvm_machine::{Location, ProcessView};
use rustc_hash::FxHashMap;

/// An index into the processes met so far.
type Process = usize;

/// A process at one of its times.
pub(super) type Epoch = (Process, u64);

/// For each other process, its last time that is known to come before.
type Clock = Rc<FxHashMap<Process, u64>>;

#[derive(Default)]
struct Node {
    tag: ebbvm_machine::ProcessId,
    time: u64,
    clock: Clock,
    children: Vec<Process>,
    /// The clock that its children start with.
    bequest: Option<Clock>,
    joined: Option<Epoch>,
}

#[derive(Default)]
pub(super) struct Clocks {
    nodes: Vec<Node>,
    live: FxHashMap<ebbvm_machine::ProcessId, Process>,
    /// What the last synchronisation on each cell knew.
    cells: FxHashMap<Location, Clock>,
}

fn absorb(into: &mut Clock, other: &Clock) {
    if !Rc::ptr_eq(into, other) {
        for (process, time) in other.iter() {
            if into.get(process).is_none_or(|known| known < time) {
                Rc::make_mut(into).insert(*process, *time);
            }
        }
    }
}

impl Clocks {
    /// The process that an event belongs to. Since it runs, any children that it had have ended.
    pub(super) fn arrive(&mut self, view: ProcessView) -> Process {
        let mut unknown = Vec::new();
        let mut known = view.lineage().map(ProcessView::id).find_map(|tag| {
            let found = self.live.get(&tag).copied();
            unknown.extend(found.is_none().then_some(tag));
            found
        });
        for tag in unknown.into_iter().rev() {
            let child = self.nodes.len();
            let clock = known.map(|parent| self.adopt(parent, child)).unwrap_or_default();
            self.nodes.push(Node { tag, clock, ..Node::default() });
            self.live.insert(tag, child);
            known = Some(child);
        }
        let process = known.expect("a lineage has process 0");
        if !self.nodes[process].children.is_empty() {
            self.join(process);
        }
        process
    }

    fn adopt(&mut self, parent: Process, child: Process) -> Clock {
        let Node { time, clock, children, bequest, .. } = &mut self.nodes[parent];
        children.push(child);
        let with_parent =
            || Rc::new(clock.iter().map(|(a, b)| (*a, *b)).chain([(parent, *time)]).collect());
        bequest.get_or_insert_with(with_parent).clone()
    }

    /// Joins all descendants, whose own joins may have gone unseen.
    fn join(&mut self, parent: Process) {
        let node = &mut self.nodes[parent];
        node.time += 1;
        let (now, bequest) = ((parent, node.time), node.bequest.take());
        let (mut clock, mut ended) = (node.clock.clone(), std::mem::take(&mut node.children));
        while let Some(child) = ended.pop() {
            let child = &mut self.nodes[child];
            (child.joined, child.bequest) = (Some(now), None);
            self.live.remove(&child.tag);
            ended.append(&mut child.children);
            let learnt = std::mem::take(&mut child.clock);
            if bequest.as_ref().is_none_or(|bequest| !Rc::ptr_eq(bequest, &learnt)) {
                absorb(&mut clock, &learnt);
            }
        }
        let is_own = |process: &Process| self.nodes[*process].joined == Some(now);
        if clock.keys().any(is_own) {
            Rc::make_mut(&mut clock).retain(|process, _| !is_own(process));
        }
        self.nodes[parent].clock = clock;
    }

    pub(super) fn now(&self, process: Process) -> Epoch {
        (process, self.nodes[process].time)
    }

    /// Whether `epoch` is ordered with what `process` does now.
    pub(super) fn knows(&self, process: Process, epoch: Epoch) -> bool {
        let clock = &self.nodes[process].clock;
        let mut onward = std::iter::successors(Some(epoch), |(other, _)| self.nodes[*other].joined);
        onward.any(|(other, time)| {
            other == process || clock.get(&other).is_some_and(|known| *known >= time)
        })
    }

    pub(super) fn acquire(&mut self, process: Process, cell: Location) {
        if let Some(released) = self.cells.remove(&cell) {
            absorb(&mut self.nodes[process].clock, &released);
        }
    }

    pub(super) fn release(&mut self, process: Process, cell: Location) {
        let node = &mut self.nodes[process];
        Rc::make_mut(&mut node.clock).insert(process, node.time);
        node.time += 1;
        self.cells.insert(cell, node.clock.clone());
    }
}
