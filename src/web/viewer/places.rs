//! Where objects are drawn. Each gets a square of a grid when it is first seen, and keeps it.

use ebbvm_machine::Location;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Graph;

/// A chain that reaches the edge goes on in the next row, the other way.
const COLUMNS: i32 = 4;

/// A column and a row.
type Square = [i32; 2];

#[derive(Default)]
pub(crate) struct Places {
    squares: FxHashMap<Location, Square>,
    taken: FxHashSet<Square>,
    /// Those that this version has not been seen to have. They get their squares back if they
    /// turn up and those are still free.
    absent: FxHashMap<Location, Square>,
}

/// One walk over a graph, depth first, in which each subtree lies below the one before it.
struct Walk<'a> {
    graph: &'a Graph,
    seen: Vec<bool>,
}

impl Places {
    pub(super) fn of(&self, identity: Location) -> Square {
        self.squares[&identity]
    }

    /// The columns and rows in use.
    pub(super) fn size(&self) -> Square {
        [0, 1].map(|axis| self.taken.iter().map(|square| square[axis] + 1).max().unwrap_or(0))
    }

    /// Frees the squares of the objects that none of these graphs has.
    pub(super) fn keep_only(&mut self, graphs: &[Graph]) {
        let nodes = graphs.iter().flat_map(|graph| &graph.nodes);
        let present: FxHashSet<Location> = nodes.map(|node| node.identity).collect();
        self.absent.extend(self.squares.extract_if(|identity, _| !present.contains(identity)));
        self.taken = self.squares.values().copied().collect();
    }

    /// Finds squares for the nodes that have none.
    pub(super) fn admit(&mut self, graph: &Graph) {
        for node in &graph.nodes {
            if let Some(square) = self.absent.remove(&node.identity)
                && self.taken.insert(square)
            {
                self.squares.insert(node.identity, square);
            }
        }
        let mut walk = Walk { graph, seen: vec![false; graph.nodes.len()] };
        for root in &graph.roots {
            if !walk.seen[*root] {
                self.visit(&mut walk, *root, None, 1, true);
            }
        }
    }

    /// Places a node and what it leads to, and gives the last row of those. `wish` is the column
    /// and the first row that will do, and `heading` is 1 for rightward or -1. The
    /// branches of a tree do not turn.
    fn visit(
        &mut self,
        walk: &mut Walk,
        index: usize,
        wish: Option<Square>,
        heading: i32,
        may_turn: bool,
    ) -> i32 {
        let node = &walk.graph.nodes[index];
        walk.seen[index] = true;
        let [column, row] = *self.squares.entry(node.identity).or_insert_with(|| {
            let square = |count: i32| match wish {
                Some([column, row]) => [column, row + count],
                None => [count % COLUMNS, count / COLUMNS],
            };
            (0..).map(square).find(|it| self.taken.insert(*it)).expect("the grid has no end")
        });
        let is_link = node.edges.iter().filter(|(_, to)| !walk.seen[*to]).count() == 1;
        let may_turn = may_turn && (is_link || wish.is_none());
        let turns = column + heading < 0 || may_turn && column + heading >= COLUMNS && heading > 0;
        let (next, heading) = if turns { (column, -heading) } else { (column + heading, heading) };
        let mut free = row + i32::from(turns);
        for (_, to) in &node.edges {
            if !walk.seen[*to] {
                free = free.max(1 + self.visit(walk, *to, Some([next, free]), heading, may_turn));
            }
        }
        row.max(free - 1)
    }
}
