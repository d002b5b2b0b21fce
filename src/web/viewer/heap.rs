//! The objects and arrays that a process can reach, and the references between them.

use ebbvm_debugger::session::{content, element};
use ebbvm_machine::{Binding, Content, Location, ProcessView};

const MOST_NODES: usize = 150;
const MOST_FRAMES: usize = 150;
/// The most elements of an array, or fields of an object, to look at.
const MOST_PARTS: usize = 64;

#[derive(Default)]
pub(super) struct HeapGraph {
    pub(super) nodes: Vec<HeapNode>,
    /// The indices of the nodes that variables refer to.
    pub(super) roots: Vec<usize>,
    /// Whether nodes were left out because there are too many.
    pub(super) is_cut: bool,
}

/// An object, or an array that is not empty.
pub(super) struct HeapNode {
    /// An object keeps its address from one version of the program to the next.
    pub(super) address: Location,
    pub(super) value: Content,
    /// The variables of the innermost frame that refer to it.
    pub(super) names: Vec<String>,
    /// Each field or element that holds a reference, with the index of the node that it refers to.
    pub(super) edges: Vec<(String, usize)>,
}

/// The fields of an object or the elements of an array, each with its name and its value.
pub(super) fn parts(view: ProcessView, value: Content) -> Vec<(String, Content)> {
    match value {
        Content::Object(address) => {
            let (_class, fields) = view.object(address);
            let fields = fields.into_iter().take(MOST_PARTS);
            fields
                .map(|(name, location)| (name.into(), content(view, Binding::Cell(location))))
                .collect()
        }
        Content::Array(..) | Content::Grid(_) => {
            let at =
                |index| Some((format!("[{index}]"), content(view, element(view, value, index)?)));
            (0..).map_while(at).take(MOST_PARTS).collect()
        }
        Content::Number(_) | Content::Channel(_) | Content::Freed(_) => Vec::new(),
    }
}

impl HeapNode {
    /// Whether an address is its own, or that of a row, which a `ref` parameter may stand for.
    fn contains(&self, address: Location) -> bool {
        match self.value {
            Content::Grid(grid) => address.offset_in(grid.first, grid.elements).is_some(),
            _ => address == self.address,
        }
    }

    /// Whether one of its parts is a reference. The rows of an array of arrays lie inside that.
    pub(super) fn refers_to(&self, part: Content) -> bool {
        !matches!(self.value, Content::Grid(_)) && !matches!(part, Content::Number(_))
    }
}

impl HeapGraph {
    /// The search is breadth first, so that what is cut off is far from any variable.
    pub(super) fn reachable_from(view: ProcessView) -> HeapGraph {
        let mut graph = HeapGraph::default();
        graph.add_roots(view);
        // The nodes from `next` on are the queue of the search.
        let mut next = 0;
        while next < graph.nodes.len() {
            for (name, value) in parts(view, graph.nodes[next].value) {
                if graph.nodes[next].refers_to(value)
                    && let Some(target) = graph.find_or_add(value)
                {
                    graph.nodes[next].edges.push((name, target));
                }
            }
            next += 1;
        }
        graph
    }

    /// Adds the main object, and then what the variables of each frame refer to, innermost first.
    fn add_roots(&mut self, view: ProcessView) {
        if let Some(main) = view.frames().last().and_then(|frame| frame.this()) {
            self.add_root(main, None);
        }
        // An array of arrays must have its node before any of its rows is met, so these go outermost
        // first.
        let declared = view.frames().take(MOST_FRAMES).flat_map(|frame| frame.locals());
        let grids: Vec<_> =
            declared.filter(|(_, binding)| matches!(binding, Binding::Grid(_))).collect();
        for (_, grid) in grids.into_iter().rev() {
            self.add_root(content(view, grid), None);
        }
        for (depth, frame) in view.frames().take(MOST_FRAMES).enumerate() {
            let is_innermost = depth == 0;
            let mut variables = frame.locals();
            match frame.this() {
                Some(this) => self.add_root(this, is_innermost.then_some("this")),
                // A method's surroundings are the fields of `this`, which are drawn as its parts.
                None if is_innermost => variables.extend(frame.surroundings()),
                None => {}
            }
            for (name, binding) in variables.into_iter().rev() {
                self.add_root(content(view, binding), is_innermost.then_some(name));
            }
        }
    }

    fn add_root(&mut self, value: Content, name: Option<&str>) {
        let Some(index) = self.find_or_add(value) else { return };
        self.roots.push(index);
        if let Some(name) = name {
            self.nodes[index].names.push(name.into());
        }
    }

    /// The index of the node that `value` refers to, unless it is no reference or there is no room.
    fn find_or_add(&mut self, value: Content) -> Option<usize> {
        let address = match value {
            Content::Object(address) | Content::Array(address, 1..) => address,
            Content::Grid(grid) if grid.elements > 0 => grid.first,
            _ => return None,
        };
        if let Some(index) = self.nodes.iter().position(|node| node.contains(address)) {
            return Some(index);
        }
        if self.nodes.len() == MOST_NODES {
            self.is_cut = true;
            return None;
        }
        self.nodes.push(HeapNode { address, value, names: Vec::new(), edges: Vec::new() });
        Some(self.nodes.len() - 1)
    }
}
