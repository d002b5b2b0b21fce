//! The tree of live processes, for the drivers that move one chosen process at a time.
//!
//! A leaf holds its process. The process of an inner node is suspended inside its children. A child
//! that has come to its end stays a leaf until all its siblings have, and they join at once.

use rustc_hash::FxHashMap;

use super::duplicate::Duplicator;
use super::fork::Split;
use super::state::Process;
use super::world::World;
use crate::direction::Direction;
use crate::history::Exit;
use crate::memory::ProcessId;

/// The place of a process in a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcessIndex(u32);

impl ProcessIndex {
    pub const ROOT: ProcessIndex = ProcessIndex(0);

    #[inline(always)]
    pub fn new(index: usize) -> ProcessIndex {
        ProcessIndex(index as u32)
    }

    #[inline(always)]
    pub fn get(self) -> usize {
        self.0 as usize
    }
}

/// The places of a process's children, which lie side by side.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Children {
    first: u32,
    pub(crate) count: u32,
}

impl Children {
    pub(crate) fn iter(self) -> impl DoubleEndedIterator<Item = ProcessIndex> {
        (self.first..self.first + self.count).map(ProcessIndex)
    }
}

#[derive(Default)]
struct Node {
    id: ProcessId,
    parent: Option<ProcessIndex>,
    /// `None` for an inner node, and for a vacant place.
    process: Option<Box<Process>>,
    children: Children,
}

pub(crate) struct ProcessTree {
    nodes: Vec<Node>,
    /// The runs of places that may be used again, by their length.
    recycled: FxHashMap<u32, Vec<Children>>,
}

impl ProcessTree {
    pub(crate) fn new(root: Box<Process>) -> ProcessTree {
        let root = Node { process: Some(root), ..Node::default() };
        ProcessTree { nodes: vec![root], recycled: FxHashMap::default() }
    }

    /// The number of places, vacant ones included.
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn id(&self, index: ProcessIndex) -> ProcessId {
        self.nodes[index.get()].id
    }

    pub(crate) fn parent(&self, index: ProcessIndex) -> Option<ProcessIndex> {
        self.nodes[index.get()].parent
    }

    pub(crate) fn children(&self, index: ProcessIndex) -> Children {
        self.nodes[index.get()].children
    }

    /// The process, unless it is suspended.
    #[inline(always)]
    pub(crate) fn leaf(&self, index: ProcessIndex) -> Option<&Process> {
        self.nodes[index.get()].process.as_deref()
    }

    #[inline(always)]
    pub(crate) fn leaf_mut(&mut self, index: ProcessIndex) -> Option<&mut Process> {
        self.nodes[index.get()].process.as_deref_mut()
    }

    /// The process, whether it is suspended or not.
    pub(crate) fn process(&self, mut index: ProcessIndex) -> &Process {
        let mut generations = 0;
        while let Some(child) = self.children(index).iter().next() {
            index = child;
            generations += 1;
        }
        let ancestor = self.leaf(index).and_then(|leaf| leaf.lineage().nth(generations));
        ancestor.expect("the place is not vacant")
    }

    /// Gives a leaf its children, as [`Process::split`] does. They take the `places` that an
    /// earlier join has left, or else new ones. If the leaf fails, it keeps its fault.
    pub(crate) fn split(
        &mut self,
        index: ProcessIndex,
        direction: Direction,
        places: Option<Children>,
        world: &World,
    ) -> Option<Children> {
        let parent = &mut self.nodes[index.get()];
        let processes = match parent.process.take().expect("it is a leaf").split(direction, world) {
            Split::Children(processes) => processes,
            Split::Empty(process) => {
                parent.process = Some(process);
                return Some(Children::default());
            }
            Split::Failed(process) => {
                parent.process = Some(process);
                return None;
            }
        };
        let children = places.unwrap_or_else(|| self.allocate(processes.len() as u32));
        for (place, process) in children.iter().zip(processes) {
            self.nodes[place.get()] = Node {
                id: process.id,
                parent: Some(index),
                process: Some(process),
                children: Children::default(),
            };
        }
        self.nodes[index.get()].children = children;
        Some(children)
    }

    /// Ends the children of a process, as [`Process::join`] does, and gives the places that they
    /// leave. All of them must be leaves at their ends, or going backward at their starts.
    pub(crate) fn join(
        &mut self,
        index: ProcessIndex,
        direction: Direction,
        world: &World,
    ) -> Children {
        let children = std::mem::take(&mut self.nodes[index.get()].children);
        for child in children.iter() {
            let process = self.nodes[child.get()].process.take().expect("it is a leaf");
            self.nodes[index.get()].process = process.join(direction, world);
        }
        children
    }

    /// Every process, in an order that does not depend on the schedule.
    pub(crate) fn all(&self) -> impl Iterator<Item = ProcessIndex> + '_ {
        std::iter::successors(Some(ProcessIndex::ROOT), |&(mut index)| {
            if let Some(child) = self.children(index).iter().next() {
                return Some(child);
            }
            loop {
                let parent = self.parent(index)?;
                let siblings = self.children(parent);
                if index.0 + 1 < siblings.first + siblings.count {
                    return Some(ProcessIndex(index.0 + 1));
                }
                index = parent;
            }
        })
    }

    /// The suspended processes from `index` down, each in front of its descendants.
    pub(crate) fn suspended_from(&self, index: ProcessIndex) -> Vec<ProcessIndex> {
        let mut suspended = vec![index];
        let mut visited = 0;
        while let Some(&parent) = suspended.get(visited) {
            suspended
                .extend(self.children(parent).iter().filter(|child| self.leaf(*child).is_none()));
            visited += 1;
        }
        suspended
    }

    /// Like [`ProcessTree::join`] going forward, but the children that have not come to their ends
    /// are ended where they stand, with this `exit`.
    pub(crate) fn dismiss(&mut self, index: ProcessIndex, exit: Exit, world: &World) -> Children {
        let children = std::mem::take(&mut self.nodes[index.get()].children);
        for child in children.iter() {
            let mut process = self.nodes[child.get()].process.take().expect("it is a leaf");
            let finished = process.has_ended(world.bytecode);
            if !finished {
                process.exit = exit;
            }
            self.nodes[index.get()].process = process.merge(finished, world);
        }
        children
    }

    fn allocate(&mut self, count: u32) -> Children {
        if let Some(places) = self.recycled.get_mut(&count).and_then(Vec::pop) {
            return places;
        }
        let first = self.nodes.len() as u32;
        self.nodes.resize_with((first + count) as usize, Node::default);
        Children { first, count }
    }

    /// Lets later children use places that a join has left.
    pub(crate) fn recycle(&mut self, places: Children) {
        self.recycled.entry(places.count).or_default().push(places);
    }

    /// Drops the last places of the tree, which a join has left.
    pub(crate) fn truncate(&mut self, places: Children) {
        debug_assert_eq!((places.first + places.count) as usize, self.nodes.len());
        self.nodes.truncate(places.first as usize);
    }

    /// Takes out every leaf, in the order of their places.
    pub(crate) fn take_leaves(&mut self) -> impl Iterator<Item = (ProcessIndex, Box<Process>)> {
        let places = (0..).map(ProcessIndex).zip(&mut self.nodes);
        places.filter_map(|(index, node)| Some((index, node.process.take()?)))
    }

    pub(crate) fn duplicate(&self) -> ProcessTree {
        let mut duplicator = Duplicator::default();
        let copy = |node: &Node| Node {
            process: node.process.as_deref().map(|leaf| duplicator.leaf(leaf)),
            ..*node
        };
        let nodes = self.nodes.iter().map(copy).collect();
        ProcessTree { nodes, recycled: self.recycled.clone() }
    }
}
