//! A vector clock that shares its structure with those that it was made from.
//!
//! It is a persistent radix tree, so a copy is free and an update copies one path. A chain of processes
//! that pass a lock on then takes logarithmic time and space for each, where flat clocks take linear.

use std::cell::Cell;
use std::rc::Rc;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

thread_local! {
    static LIVE_NODES: Cell<usize> = const { Cell::new(0) };
}

/// One life of a process, numbered in the order met. Its id may have other lives, in other `par`s.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Life(pub(super) usize);

/// A process at one of its times. Those start at 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Epoch {
    pub(super) process: Life,
    pub(super) time: u64,
}

enum Node {
    Times([u64; WIDTH]),
    Children([Option<Rc<Node>>; WIDTH]),
}

impl Node {
    fn shared(self) -> Rc<Node> {
        LIVE_NODES.set(LIVE_NODES.get() + 1);
        Rc::new(self)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        LIVE_NODES.set(LIVE_NODES.get() - 1);
    }
}

/// What the clocks of this thread take.
pub(super) fn bytes_in_use() -> usize {
    const COUNTS_AND_PADDING: usize = 24;
    LIVE_NODES.get() * (size_of::<Node>() + COUNTS_AND_PADDING)
}

/// For each process, its last time that is known to come before.
#[derive(Clone, Default)]
pub(super) struct Clock {
    root: Option<Rc<Node>>,
    /// The levels of the tree above its leaves.
    height: u32,
    /// Present if the clock is just what a process knew at a time. Whoever knows that epoch then knows
    /// all of the clock, as in the tree clocks of Mathur and others.
    origin: Option<Epoch>,
}

fn digit(process: Life, level: u32) -> usize {
    (process.0 >> (BITS * level)) % WIDTH
}

fn with_epoch(node: Option<&Node>, level: u32, epoch: Epoch) -> Rc<Node> {
    let position = digit(epoch.process, level);
    if level == 0 {
        let mut times = if let Some(Node::Times(times)) = node { *times } else { [0; WIDTH] };
        times[position] = epoch.time;
        return Node::Times(times).shared();
    }
    let mut children = match node {
        Some(Node::Children(children)) => children.clone(),
        _ => Default::default(),
    };
    children[position] = Some(with_epoch(children[position].as_deref(), level - 1, epoch));
    Node::Children(children).shared()
}

/// The later of each two times. It is one of the two nodes itself wherever that has all the later ones.
fn merged(a: &Option<Rc<Node>>, b: &Option<Rc<Node>>) -> Option<Rc<Node>> {
    let (Some(a), Some(b)) = (a, b) else { return a.clone().or_else(|| b.clone()) };
    let address = |child: &Option<Rc<Node>>| child.as_ref().map(Rc::as_ptr);
    Some(match (&**a, &**b) {
        _ if Rc::ptr_eq(a, b) => a.clone(),
        (Node::Times(first), Node::Times(second)) => {
            match std::array::from_fn(|index| first[index].max(second[index])) {
                times if times == *second => b.clone(),
                times if times == *first => a.clone(),
                times => Node::Times(times).shared(),
            }
        }
        (Node::Children(first), Node::Children(second)) => {
            let children: [_; WIDTH] =
                std::array::from_fn(|index| merged(&first[index], &second[index]));
            let are =
                |others: &[_; WIDTH]| children.iter().map(address).eq(others.iter().map(address));
            match (are(first), are(second)) {
                (_, true) => b.clone(),
                (true, _) => a.clone(),
                _ => Node::Children(children).shared(),
            }
        }
        _ => unreachable!("both trees have the same height"),
    })
}

impl Clock {
    pub(super) fn knows(&self, epoch: Epoch) -> bool {
        let mut node = self.root.as_deref().filter(|_| self.has_room_for(epoch.process));
        let mut level = self.height;
        loop {
            match node {
                None => return false,
                Some(Node::Times(times)) => return times[digit(epoch.process, 0)] >= epoch.time,
                Some(Node::Children(children)) => {
                    node = children[digit(epoch.process, level)].as_deref()
                }
            }
            level -= 1;
        }
    }

    /// Makes it the clock of a process at this time. No other clock may be made for the same epoch.
    pub(super) fn stamp(&mut self, epoch: Epoch) {
        while !self.has_room_for(epoch.process) {
            self.grow_to(self.height + 1);
        }
        self.root = Some(with_epoch(self.root.as_deref(), self.height, epoch));
        self.origin = Some(epoch);
    }

    pub(super) fn absorb(&mut self, other: &Clock) {
        if other.root.is_none() || other.origin.is_some_and(|origin| self.knows(origin)) {
            return;
        } else if self.root.is_none() || self.origin.is_some_and(|origin| other.knows(origin)) {
            return self.clone_from(other);
        }
        let mut other = other.clone();
        other.grow_to(self.height);
        self.grow_to(other.height);
        self.root = merged(&self.root, &other.root);
        self.origin = None;
    }

    fn has_room_for(&self, process: Life) -> bool {
        process.0 >> (BITS * self.height) < WIDTH
    }

    fn grow_to(&mut self, height: u32) {
        while self.height < height {
            let mut children: [_; WIDTH] = Default::default();
            children[0] = self.root.take();
            self.root = children[0].is_some().then(|| Node::Children(children).shared());
            self.height += 1;
        }
    }
}
