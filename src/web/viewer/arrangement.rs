//! A tidy arrangement of a graph of objects: lists along rows, and trees downward.
//!
//! A spanning forest is picked first. A chain of objects then lies in a row, which turns at the right edge,
//! and all else that an object leads to hangs below it, side by side. Columns are half a box wide, so that a
//! parent can stand between its children.

use rustc_hash::FxHashSet;

use super::heap::HeapGraph;

/// The columns that a box takes.
pub(super) const BOX_WIDTH: i32 = 2;

/// Chains and loose boxes go on in the next row at this many columns.
const PAGE_WIDTH: i32 = 5 * BOX_WIDTH;

/// Of two objects that point at each other, these fields lead back.
const BACKWARD_FIELDS: [&str; 6] = ["prev", "previous", "back", "parent", "up", "pred"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Square {
    pub(super) column: i32,
    pub(super) row: i32,
}

/// Where a node belongs. A parent comes before its children.
pub(super) struct Placement {
    pub(super) node: usize,
    pub(super) parent: Option<usize>,
    pub(super) square: Square,
}

/// Some nodes, placed from column 0 and row 0 on. The first is the one that the others hang on.
#[derive(Default)]
struct Drawing {
    placements: Vec<Placement>,
    width: i32,
    height: i32,
}

impl Drawing {
    fn add(&mut self, part: Drawing, column: i32, row: i32) {
        self.width = self.width.max(column + part.width);
        self.height = self.height.max(row + part.height);
        self.placements.extend(part.placements.into_iter().map(|mut placement| {
            placement.square.column += column;
            placement.square.row += row;
            placement
        }));
    }

    /// Puts parts in rows of the page's width. In a chain, every other row runs from right to left.
    fn flow(parts: Vec<Drawing>, is_chain: bool) -> Drawing {
        let mut whole = Drawing::default();
        let mut top = 0;
        let mut used = 0;
        let mut last_width = 0;
        let mut runs_back = false;
        for part in parts {
            let width = part.width;
            let room = if runs_back { last_width } else { PAGE_WIDTH };
            if used > 0 && used + width > room {
                top = whole.height;
                runs_back = is_chain && !runs_back;
                last_width = used.max(width);
                used = 0;
            }
            whole.add(part, if runs_back { last_width - used - width } else { used }, top);
            used += width;
        }
        whole
    }
}

/// A spanning forest of a graph.
struct Forest<'g> {
    graph: &'g HeapGraph,
    /// For each node, its children with the fields that lead to them.
    children: Vec<Vec<(&'g str, usize)>>,
    roots: Vec<usize>,
    /// The kinds of object that form trees, and not lists.
    branching: FxHashSet<&'g str>,
}

impl<'g> Forest<'g> {
    fn of(graph: &'g HeapGraph) -> Forest<'g> {
        let count = graph.nodes.len();
        let forward: Vec<_> = (0..count).map(|node| forward_edges(graph, node)).collect();
        // An object is best shown behind one of its own kind, as the last of a queue is.
        let mut has_source = vec![false; count];
        let mut has_kindred_source = vec![false; count];
        for (node, edges) in forward.iter().enumerate() {
            for &(_, target) in edges {
                has_source[target] = true;
                has_kindred_source[target] |= graph.nodes[node].kind == graph.nodes[target].kind;
            }
        }
        let mut forest = Forest {
            graph,
            children: vec![Vec::new(); count],
            roots: Vec::new(),
            branching: FxHashSet::default(),
        };
        let mut is_seen = vec![false; count];
        let all = || graph.roots.iter().copied().chain(0..count);
        for root in all().filter(|node| !has_source[*node]).chain(all()) {
            if std::mem::replace(&mut is_seen[root], true) {
                continue;
            }
            forest.roots.push(root);
            let mut unvisited = vec![root];
            while let Some(node) = unvisited.pop() {
                for &(field, target) in &forward[node] {
                    let is_kindred = graph.nodes[node].kind == graph.nodes[target].kind;
                    if (is_kindred || !has_kindred_source[target])
                        && !std::mem::replace(&mut is_seen[target], true)
                    {
                        forest.children[node].push((field, target));
                        unvisited.push(target);
                    }
                }
            }
        }
        for (node, children) in graph.nodes.iter().zip(&forest.children) {
            let kindred =
                children.iter().filter(|(_, child)| graph.nodes[*child].kind == node.kind);
            if kindred.count() > 1
                || children.iter().any(|(field, _)| matches!(*field, "left" | "right"))
            {
                forest.branching.insert(&node.kind);
            }
        }
        forest
    }

    /// The child that stands beside a node, as the next of its chain.
    fn successor(&self, node: usize) -> Option<usize> {
        let kind = |node: usize| self.graph.nodes[node].kind.as_str();
        let children = self.children[node].iter().map(|(_, child)| *child);
        let is_alone = children.len() == 1;
        let follows = |child: &usize| {
            !self.branching.contains(kind(*child)) && (is_alone || kind(*child) == kind(node))
        };
        children.into_iter().find(follows).filter(|_| !self.branching.contains(kind(node)))
    }

    fn chain(&self, first: usize, parent: Option<usize>) -> Drawing {
        let links = std::iter::successors(Some((first, parent)), |(node, _)| {
            Some((self.successor(*node)?, Some(*node)))
        });
        Drawing::flow(links.map(|(node, parent)| self.tree(node, parent)).collect(), true)
    }

    /// A node above its children, other than its successor.
    fn tree(&self, node: usize, parent: Option<usize>) -> Drawing {
        let successor = self.successor(node);
        let children: Vec<_> =
            self.children[node].iter().filter(|(_, child)| Some(*child) != successor).collect();
        let mut below = Drawing::default();
        let mut columns = Vec::new();
        // An only child keeps to its side.
        let (margin, lean) = match children[..] {
            [("left", _)] => (0, 1),
            [("right", _)] => (1, -1),
            _ => (0, 0),
        };
        below.width = margin;
        for (_, child) in children {
            let part = self.chain(*child, Some(node));
            columns.push(below.width + part.placements[0].square.column);
            below.add(part, below.width, 0);
        }
        let middle =
            columns.first().zip(columns.last()).map_or(0, |(first, last)| (first + last) / 2);
        let square = Square { column: middle + lean, row: 0 };
        let mut drawing = Drawing {
            placements: vec![Placement { node, parent, square }],
            width: square.column + BOX_WIDTH,
            height: 1,
        };
        drawing.add(below, 0, 1);
        drawing
    }
}

/// The references of a node, but for those that lead back to an object that points at it.
fn forward_edges(graph: &HeapGraph, node: usize) -> Vec<(&str, usize)> {
    let rank = |field: &str, position: usize| (BACKWARD_FIELDS.contains(&field), position);
    let position = |node: usize, field: &str| {
        graph.nodes[node].parts.iter().position(|(name, _)| name == field).unwrap_or(0)
    };
    let leads_back = |field: &str, target: usize| {
        let mut returning = graph.nodes[target].edges.iter().filter(|(_, back)| *back == node);
        target == node
            || BACKWARD_FIELDS.contains(&field)
            || returning.any(|(other, _)| {
                rank(other, position(target, other)) < rank(field, position(node, field))
            })
    };
    let edges = graph.nodes[node].edges.iter().map(|(field, target)| (field.as_str(), *target));
    edges.filter(|(field, target)| !leads_back(field, *target)).collect()
}

/// A square for each node of a graph.
pub(super) fn arrange(graph: &HeapGraph) -> Vec<Placement> {
    let forest = Forest::of(graph);
    let mut parts: Vec<Drawing> =
        forest.roots.iter().map(|root| forest.chain(*root, None)).collect();
    parts.sort_by_key(|part| part.placements.len() == 1);
    Drawing::flow(parts, false).placements
}
