//! The objects and arrays that variables lead to, and the references between them.

use ebbvm_debugger::session::{Session, content, element, summary};
use ebbvm_machine::{Binding, Content, FrameView, Location, ProcessView, Reference};

const MOST_NODES: usize = 150;
const MOST_FRAMES: usize = 150;
const MOST_PROCESSES: usize = 150;
/// The most elements of an array, fields of an object or values of a channel to look at.
const MOST_PARTS: usize = 64;
/// The most variables to name at one node.
const MOST_NAMES: usize = 24;

#[derive(Default)]
pub(super) struct HeapGraph {
    pub(super) nodes: Vec<HeapNode>,
    /// The indices of the nodes that variables refer to.
    pub(super) roots: Vec<usize>,
    /// Whether nodes were left out because there are too many.
    pub(super) is_cut: bool,
}

/// An object, a channel, or an array. Of a declared array, only one that is not empty.
pub(super) struct HeapNode {
    /// An object keeps its address from one version of the program to the next.
    pub(super) address: Location,
    pub(super) value: Content,
    /// The name of its class, or else `array` or `Channel`.
    pub(super) kind: String,
    pub(super) title: String,
    /// What there is to say besides its parts, such as the room of a channel.
    pub(super) note: Option<String>,
    /// The variables that refer to it.
    pub(super) names: Vec<Name>,
    /// Each field or element, with its text unless an edge shows it.
    pub(super) parts: Vec<(String, Option<String>)>,
    /// Each field or element that holds a reference, with the index of the node that it refers to.
    pub(super) edges: Vec<(String, usize)>,
}

#[derive(PartialEq, serde::Serialize)]
pub(super) struct Name {
    pub(super) variable: String,
    /// The process whose variable it is, if several are drawn and that is not process 0.
    process: Option<String>,
}

/// A search for the nodes of a graph. It is breadth first, so that what is cut off is far from any
/// variable.
#[derive(Default)]
struct Search<'a> {
    graph: HeapGraph,
    /// For each node, a process that can read it.
    readers: Vec<ProcessView<'a>>,
}

impl HeapGraph {
    /// What the current process can reach, or where there is a shared heap, what any process can.
    pub(super) fn at_present(session: &mut Session) -> HeapGraph {
        let current = session.view().id();
        let timeline = &*session.timeline();
        let mut search = Search::default();
        if timeline.bytecode().features.heap {
            let first = timeline.processes().into_iter().take(MOST_PROCESSES);
            for view in first.chain(timeline.view(current)) {
                search.add_own_roots(view);
            }
        } else if let Some(view) = timeline.view(current) {
            search.add_visible_roots(view);
        }
        search.finish()
    }
}

impl<'a> Search<'a> {
    /// Adds what the variables of a process refer to, in all its own frames.
    fn add_own_roots(&mut self, view: ProcessView<'a>) {
        let process = view.number().parent().map(|_| view.number().to_string());
        let own = view.frames().take(MOST_FRAMES).take_while(|frame| frame.view.id() == view.id());
        let frames: Vec<_> = own.collect();
        // The outermost go first, so that an array of arrays has its node before any of its rows.
        for frame in frames.into_iter().rev() {
            for (variable, binding) in frame.locals().into_iter().rev() {
                let name = Name { variable: variable.into(), process: process.clone() };
                self.add_root(view, content(view, binding), Some(name));
            }
        }
    }

    /// Adds the main object, and then what the variables of each frame refer to, innermost first.
    /// Only those that the innermost frame sees are named.
    fn add_visible_roots(&mut self, view: ProcessView<'a>) {
        if let Some(main) = view.frames().last().and_then(FrameView::this) {
            self.add_root(view, main, None);
        }
        // An array of arrays must have its node before any of its rows is met, so these go outermost
        // first.
        let declared = view.frames().take(MOST_FRAMES).flat_map(FrameView::locals);
        let grids: Vec<_> =
            declared.filter(|(_, binding)| matches!(binding, Binding::Grid(_))).collect();
        for (_, grid) in grids.into_iter().rev() {
            self.add_root(view, content(view, grid), None);
        }
        for (depth, frame) in view.frames().take(MOST_FRAMES).enumerate() {
            let is_innermost = depth == 0;
            let name = |variable: &str| {
                is_innermost.then(|| Name { variable: variable.into(), process: None })
            };
            let mut variables = frame.locals();
            match frame.this() {
                Some(this) => self.add_root(view, this, name("this")),
                // A method's surroundings are the fields of `this`, which are drawn as its parts.
                None if is_innermost => variables.extend(frame.surroundings()),
                None => {}
            }
            for (variable, binding) in variables.into_iter().rev() {
                self.add_root(view, content(view, binding), name(variable));
            }
        }
    }

    fn add_root(&mut self, view: ProcessView<'a>, value: Content, name: Option<Name>) {
        let Some(index) = self.find_or_add(view, value) else { return };
        self.graph.roots.push(index);
        let names = &mut self.graph.nodes[index].names;
        if let Some(name) = name.filter(|name| names.len() < MOST_NAMES && !names.contains(name)) {
            names.push(name);
        }
    }

    /// Follows the references from the roots.
    fn finish(mut self) -> HeapGraph {
        // The nodes from `next` on are the queue of the search.
        let mut next = 0;
        while let Some(&view) = self.readers.get(next) {
            let whole = self.graph.nodes[next].value;
            for (name, value) in parts(view, whole) {
                // The rows of an array of arrays lie inside that.
                let is_row = matches!(whole, Content::Grid(_));
                let target = if is_row { None } else { self.find_or_add(view, value) };
                if is_row {
                    self.follow_row(view, next, &name, value);
                }
                let node = &mut self.graph.nodes[next];
                node.edges.extend(target.map(|target| (name.clone(), target)));
                node.parts.push((name, target.is_none().then(|| summary(view, value))));
            }
            next += 1;
        }
        self.graph
    }

    /// Gives an array of arrays an edge for each reference in a row, which has this `name`.
    fn follow_row(&mut self, view: ProcessView<'a>, grid: usize, name: &str, row: Content) {
        if !matches!(row, Content::Array(..)) {
            return;
        }
        for (subscript, value) in parts(view, row) {
            if let Some(target) = self.find_or_add(view, value) {
                self.graph.nodes[grid].edges.push((format!("{name}{subscript}"), target));
            }
        }
    }

    /// The index of the node that `value` refers to, unless it has none or there is no room.
    fn find_or_add(&mut self, view: ProcessView<'a>, value: Content) -> Option<usize> {
        let address = match (shared_object(value), value) {
            (Some(object), _) if object.is_predefined(view.bytecode()) => return None,
            (Some(object), _) => Location::whole(object),
            (None, Content::Object(address) | Content::Array(address, 1..)) => address,
            (None, Content::Grid(grid)) if grid.elements > 0 => grid.first,
            (None, _) => return None,
        };
        let nodes = &mut self.graph.nodes;
        if let Some(index) = nodes.iter().position(|node| node.contains(address)) {
            return Some(index);
        }
        if nodes.len() == MOST_NODES {
            self.graph.is_cut = true;
            return None;
        }
        nodes.push(HeapNode::new(view, address, value));
        self.readers.push(view);
        Some(nodes.len() - 1)
    }
}

impl HeapNode {
    fn new(view: ProcessView, address: Location, value: Content) -> HeapNode {
        let bytecode = view.bytecode();
        let kind = match (address.object(), value) {
            (Some(object), _) => object.kind_name(bytecode),
            (None, Content::Object(first)) => view.object(first).0,
            (None, _) => "array",
        };
        let title = match (address.object(), value) {
            (Some(object), _) => object.name(bytecode),
            (None, Content::Array(_, length)) => format!("array of {length}"),
            (None, Content::Grid(grid)) => format!("array of {} arrays", grid.rows),
            (None, _) => kind.into(),
        };
        let note = match value {
            Content::Freed(object) => Some(match view.grave(object) {
                Some(pc) => format!("freed, line {}", bytecode.site(pc).location.line),
                None => "freed".into(),
            }),
            Content::Channel(channel) => {
                view.channel(channel).map(|(room, _)| format!("room {room}"))
            }
            Content::Array(_, length) => address.object().map(|_| format!("length {length}")),
            _ => None,
        };
        HeapNode {
            address,
            value,
            kind: kind.into(),
            title,
            note,
            names: Vec::new(),
            parts: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// Whether an address is its own, or that of a row, which a `ref` parameter may stand for.
    fn contains(&self, address: Location) -> bool {
        match self.value {
            Content::Grid(grid) => address.offset_in(grid.first, grid.elements).is_some(),
            _ => address == self.address,
        }
    }
}

/// The object of the shared heap that a value refers to.
fn shared_object(value: Content) -> Option<Reference> {
    match value {
        Content::Object(first) | Content::Array(first, _) => first.object(),
        Content::Channel(object) | Content::Freed(object) => Some(object),
        Content::Number(_) | Content::Grid(_) => None,
    }
}

/// The fields of an object, the elements of an array, or the values of a channel, oldest first.
fn parts(view: ProcessView, value: Content) -> Vec<(String, Content)> {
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
        Content::Channel(channel) => {
            let words = view.channel(channel).into_iter().flat_map(|(_room, words)| words);
            let numbered = words.take(MOST_PARTS).enumerate();
            numbered.map(|(index, word)| (format!("[{index}]"), view.decode(word))).collect()
        }
        Content::Number(_) | Content::Freed(_) => Vec::new(),
    }
}
