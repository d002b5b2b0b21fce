//! The processes at one point of a timeline, by their ids.

use std::collections::BTreeMap;

use crate::direction::Direction;
use crate::history::Exit;
use crate::memory::ProcessId;
use crate::process::{Children, Process, ProcessIndex, ProcessTree, World};

/// The ids of the branches of a process that has so many.
pub fn children(parent: ProcessId, branches: u32) -> impl DoubleEndedIterator<Item = ProcessId> {
    (1..=branches).map(move |branch| parent.child(branch))
}

pub(super) struct Processes {
    tree: ProcessTree,
    places: BTreeMap<ProcessId, ProcessIndex>,
    /// The ticks taken forward, less those undone.
    pub(super) ticks: u64,
    /// The process that is inside an atomic block.
    pub(super) in_block: Option<ProcessId>,
}

impl Processes {
    pub(super) fn new(root: Box<Process>) -> Processes {
        let places = BTreeMap::from([(ProcessId::ROOT, ProcessIndex::ROOT)]);
        Processes { tree: ProcessTree::new(root), places, ticks: 0, in_block: None }
    }

    pub(super) fn duplicate(&self) -> Processes {
        Processes { tree: self.tree.duplicate(), places: self.places.clone(), ..*self }
    }

    pub(super) fn count(&self) -> usize {
        self.places.len()
    }

    /// The processes that have no children.
    pub(super) fn leaves(&self) -> impl Iterator<Item = &Process> {
        self.places.values().filter_map(|place| self.tree.leaf(*place))
    }

    /// The leaves, and then the suspended processes, roughly from the bottom up.
    pub(super) fn ids(&self) -> impl Iterator<Item = ProcessId> + '_ {
        let suspended = self.places.keys().rev().copied().filter(|id| self.branches(*id) > 0);
        self.leaves().map(|leaf| leaf.id).chain(suspended)
    }

    /// The number of a process's children.
    pub(super) fn branches(&self, id: ProcessId) -> u32 {
        self.places.get(&id).map_or(0, |place| self.tree.children(*place).count)
    }

    pub(super) fn get(&self, id: ProcessId) -> Option<&Process> {
        Some(self.tree.process(*self.places.get(&id)?))
    }

    /// The process, if it is live and has no children.
    pub(super) fn leaf(&self, id: ProcessId) -> Option<&Process> {
        self.tree.leaf(*self.places.get(&id)?)
    }

    pub(super) fn leaf_mut(&mut self, id: ProcessId) -> Option<&mut Process> {
        self.tree.leaf_mut(*self.places.get(&id)?)
    }

    /// Takes note of whether a process that has moved is now inside an atomic block.
    pub(super) fn note_block(&mut self, id: ProcessId) {
        if self.leaf(id).is_some_and(|leaf| leaf.block_depth > 0) {
            self.in_block = Some(id);
        } else if self.in_block == Some(id) {
            self.in_block = None;
        }
    }

    /// Gives a leaf its children, and tells how many. If the leaf fails, it keeps its fault.
    pub(super) fn split(
        &mut self,
        id: ProcessId,
        direction: Direction,
        world: &World,
    ) -> Option<u32> {
        let children = self.tree.split(self.places[&id], direction, None, world)?;
        self.places.extend(children.iter().map(|place| (self.tree.id(place), place)));
        Some(children.count)
    }

    /// Ends the children of a process, all of which must be ready for that.
    pub(super) fn join(&mut self, id: ProcessId, direction: Direction, world: &World) {
        let children = self.tree.join(self.places[&id], direction, world);
        self.vacate(children);
    }

    /// The same going forward, for children that are leaves but need not be at their ends.
    pub(super) fn dismiss(&mut self, id: ProcessId, exit: Exit, world: &World) {
        let children = self.tree.dismiss(self.places[&id], exit, world);
        self.vacate(children);
    }

    /// The suspended processes from `id` down, each in front of its descendants.
    pub(super) fn suspended_from(&self, id: ProcessId) -> Vec<ProcessId> {
        self.tree
            .suspended_from(self.places[&id])
            .into_iter()
            .map(|place| self.tree.id(place))
            .collect()
    }

    fn vacate(&mut self, children: Children) {
        for place in children.iter() {
            self.places.remove(&self.tree.id(place));
        }
        self.tree.recycle(children);
    }

    /// The leaves, in the order of their ids.
    pub(super) fn into_leaves(mut self) -> Vec<Box<Process>> {
        let mut leaves: Vec<_> = self.tree.take_leaves().map(|(_, leaf)| leaf).collect();
        leaves.sort_by_key(|leaf| leaf.id);
        leaves
    }
}
