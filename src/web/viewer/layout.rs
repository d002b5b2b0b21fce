//! Where objects are drawn. Each gets a square of a grid when it is first seen, and keeps it, so
//! that nothing jumps about as the user moves through the run or edits the program.

use ebbvm_machine::Location;
use rustc_hash::{FxHashMap, FxHashSet};

use super::heap::HeapGraph;

/// A chain that reaches this width goes on in the next row, the other way.
const COLUMNS: i32 = 4;

/// The shared heap never gives out an address twice, so a long run would leave its few objects far
/// apart. No more than this many of its objects keep their squares while they are out of sight.
const MOST_UNSEEN: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Square {
    pub(super) column: i32,
    pub(super) row: i32,
}

/// The square of each object and array, by its address.
#[derive(Default)]
pub(crate) struct Layout {
    squares: FxHashMap<Location, Square>,
    taken: FxHashSet<Square>,
    /// The old squares of objects that this version of the program has not been seen to have. An
    /// object that turns up gets its square back, if that is still free.
    absent: FxHashMap<Location, Square>,
}

/// One walk over a graph, depth first, in which each subtree lies below the one before it.
struct Walk<'a> {
    graph: &'a HeapGraph,
    seen: Vec<bool>,
}

/// How a walk arrives at a node.
#[derive(Clone, Copy)]
struct Approach {
    /// The node's column, and the first row that will do. A root takes any free square.
    preferred: Option<Square>,
    /// The direction in which references lead: 1 for rightward, or -1.
    heading: i32,
    /// Whether the walk has followed a plain chain so far. A chain turns at the right edge, and
    /// the branches of a tree do not.
    is_chain: bool,
}

impl Layout {
    /// The square of a node that has been placed.
    pub(super) fn square_of(&self, address: Location) -> Square {
        self.squares[&address]
    }

    pub(super) fn columns(&self) -> i32 {
        self.taken.iter().map(|square| square.column + 1).max().unwrap_or(0)
    }

    pub(super) fn rows(&self) -> i32 {
        self.taken.iter().map(|square| square.row + 1).max().unwrap_or(0)
    }

    /// Frees the squares of the objects that none of these graphs has.
    pub(super) fn keep_only(&mut self, graphs: &[HeapGraph]) {
        let nodes = graphs.iter().flat_map(|graph| &graph.nodes);
        let present: FxHashSet<Location> = nodes.map(|node| node.address).collect();
        self.absent.extend(self.squares.extract_if(|address, _| !present.contains(address)));
        self.taken = self.squares.values().copied().collect();
    }

    /// Finds squares for the nodes that have none.
    pub(super) fn place(&mut self, graph: &HeapGraph) {
        let on_shared_heap = self.squares.keys().filter(|address| address.object().is_some());
        if on_shared_heap.count() > graph.nodes.len() + MOST_UNSEEN {
            self.keep_only(std::slice::from_ref(graph));
        }
        for node in &graph.nodes {
            if let Some(square) = self.absent.remove(&node.address)
                && self.taken.insert(square)
            {
                self.squares.insert(node.address, square);
            }
        }
        let mut walk = Walk { graph, seen: vec![false; graph.nodes.len()] };
        for &root in &graph.roots {
            if !walk.seen[root] {
                self.visit(
                    &mut walk,
                    root,
                    Approach { preferred: None, heading: 1, is_chain: true },
                );
            }
        }
    }

    /// Places a node and all that it leads to, and gives the last row that those are in.
    fn visit(&mut self, walk: &mut Walk, index: usize, approach: Approach) -> i32 {
        let node = &walk.graph.nodes[index];
        walk.seen[index] = true;
        let Square { column, row } = self.claim(node.address, approach.preferred);

        let is_root = approach.preferred.is_none();
        let successors = node.edges.iter().filter(|(_, target)| !walk.seen[*target]).count();
        let is_chain = approach.is_chain && (successors == 1 || is_root);
        let mut heading = approach.heading;
        let mut next = Square { column: column + heading, row };
        let is_past_right_edge = heading > 0 && next.column >= COLUMNS;
        if next.column < 0 || (is_chain && is_past_right_edge) {
            heading = -heading;
            next = Square { column, row: row + 1 };
        }

        for &(_, target) in &node.edges {
            if !walk.seen[target] {
                let approach = Approach { preferred: Some(next), heading, is_chain };
                let last_row = self.visit(walk, target, approach);
                next.row = next.row.max(last_row + 1);
            }
        }
        row.max(next.row - 1)
    }

    /// The square that an object has, or else the first free one from `preferred` downward. With
    /// no preference it is the first free one in reading order.
    fn claim(&mut self, address: Location, preferred: Option<Square>) -> Square {
        if let Some(&square) = self.squares.get(&address) {
            return square;
        }
        let mut candidates = (0..).map(|attempt| match preferred {
            Some(Square { column, row }) => Square { column, row: row + attempt },
            None => Square { column: attempt % COLUMNS, row: attempt / COLUMNS },
        });
        let square =
            candidates.find(|square| !self.taken.contains(square)).expect("the grid has no end");
        self.taken.insert(square);
        self.squares.insert(address, square);
        square
    }
}
