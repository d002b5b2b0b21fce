//! Where objects are drawn. Each gets a square of a grid when it is first seen, and keeps it, so
//! that nothing jumps about as the user moves through the run or edits the program.

use std::hash::BuildHasher;

use ebbvm_machine::Location;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::arrangement::{BOX_WIDTH, Placement, Square, arrange};
use super::heap::HeapGraph;

/// The shared heap never gives out an address twice, so a long run would leave its few objects far
/// apart. No more than this many of its objects keep their squares while they are out of sight.
const MOST_UNSEEN: usize = 12;

/// The square of each object and array, by its address.
#[derive(Default)]
pub(crate) struct Layout {
    squares: FxHashMap<Location, Square>,
    taken: FxHashSet<Square>,
    /// The old squares of objects that this version of the program has not been seen to have. An
    /// object that turns up gets its square back, if that is still free.
    absent: FxHashMap<Location, Square>,
}

impl Layout {
    /// The square of a node that has been placed.
    pub(super) fn square_of(&self, address: Location) -> Square {
        self.squares[&address]
    }

    /// What the page knows an object by.
    pub(super) fn id_of(&self, address: Location) -> String {
        format!("{:x}", FxBuildHasher.hash_one(address))
    }

    pub(super) fn columns(&self) -> i32 {
        self.taken.iter().map(|square| square.column + BOX_WIDTH).max().unwrap_or(0)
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
                && self.is_free(square)
            {
                self.take(node.address, square);
            }
        }
        if graph.nodes.iter().all(|node| self.squares.contains_key(&node.address)) {
            return;
        }
        let placements = arrange(graph);
        let tidy: FxHashMap<usize, Square> =
            placements.iter().map(|placed| (placed.node, placed.square)).collect();
        for Placement { node, parent, mut square } in placements {
            let address = graph.nodes[node].address;
            if self.squares.contains_key(&address) {
                continue;
            }
            // A node keeps its tidy distance from its parent, wherever that has come to be.
            if let Some(parent) = parent {
                let actual = self.squares[&graph.nodes[parent].address];
                square.column = (square.column + actual.column - tidy[&parent].column).max(0);
                square.row = (square.row + actual.row - tidy[&parent].row).max(0);
            }
            self.take(address, self.nearest_free(square));
        }
    }

    fn take(&mut self, address: Location, square: Square) {
        self.taken.insert(square);
        self.squares.insert(address, square);
    }

    fn is_free(&self, Square { column, row }: Square) -> bool {
        let overlapping = column - BOX_WIDTH + 1..column + BOX_WIDTH;
        column >= 0
            && !overlapping.into_iter().any(|column| self.taken.contains(&Square { column, row }))
    }

    /// A free square in the same row or one below, which does not make the drawing much wider.
    fn nearest_free(&self, wanted: Square) -> Square {
        const SHIFTS: [i32; 5] = [0, BOX_WIDTH, -BOX_WIDTH, 2 * BOX_WIDTH, -2 * BOX_WIDTH];
        let widest = wanted.column.max(self.columns() - BOX_WIDTH).max(3 * BOX_WIDTH);
        let in_row = |row| SHIFTS.map(|shift| Square { column: wanted.column + shift, row });
        let mut candidates =
            (wanted.row..).flat_map(in_row).filter(|square| square.column <= widest);
        candidates.find(|square| self.is_free(*square)).expect("the grid has no end")
    }
}
