//! The objects and arrays that a process can reach, and the references between them.

use ebbvm_debugger::session::{content, summary};
use ebbvm_machine::{Binding, Content, Location, ProcessView};
use serde_json::{Value, json};

use super::Places;

const MOST_NODES: usize = 150;
const MOST_FRAMES: usize = 150;
/// So many elements of an array, or fields of an object, are looked at.
const MOST_PARTS: usize = 64;

#[derive(Default)]
pub(super) struct Graph {
    pub(super) nodes: Vec<Node>,
    /// The nodes that variables refer to.
    pub(super) roots: Vec<usize>,
    is_cut: bool,
}

pub(super) struct Node {
    /// Its address, which an object keeps from one version of the program to the next.
    pub(super) identity: Location,
    value: Content,
    /// The variables of the running frame that refer to it.
    names: Vec<String>,
    pub(super) edges: Vec<(String, usize)>,
}

fn parts(view: ProcessView, value: Content) -> Vec<(String, Content)> {
    let part = |name: String, cell| (name, content(view, Binding::Cell(cell)));
    match value {
        Content::Object(first) => {
            let fields = view.object(first).1.into_iter().take(MOST_PARTS);
            fields.map(|(name, cell)| part(name.into(), cell)).collect()
        }
        Content::Array(first, length) => {
            (0..length).take(MOST_PARTS).map(|at| part(format!("[{at}]"), first.plus(at))).collect()
        }
        Content::Number(_) => Vec::new(),
    }
}

impl Graph {
    /// Breadth first, so that what is cut off is far from any variable.
    pub(super) fn around(view: ProcessView) -> Graph {
        let mut graph = Graph::default();
        let main = view.frames().last().and_then(|frame| frame.this());
        main.inspect(|main| graph.add_root(*main, None));
        for (frame, up) in view.frames().take(MOST_FRAMES).zip(0..) {
            let outer =
                if up == 0 && frame.this().is_none() { frame.surroundings() } else { Vec::new() };
            let variables = frame.locals().into_iter().chain(outer).rev();
            let variables = variables.map(|(name, place)| (name, content(view, place)));
            for (name, value) in
                frame.this().map(|this| ("this", this)).into_iter().chain(variables)
            {
                graph.add_root(value, (up == 0).then_some(name));
            }
        }
        let mut next = 0;
        while let Some(node) = graph.nodes.get(next) {
            let references = parts(view, node.value).into_iter();
            graph.nodes[next].edges =
                references.filter_map(|(name, value)| Some((name, graph.node(value)?))).collect();
            next += 1;
        }
        graph
    }

    fn add_root(&mut self, value: Content, name: Option<&str>) {
        if let Some(node) = self.node(value) {
            self.nodes[node].names.extend(name.map(String::from));
            self.roots.push(node);
        }
    }

    fn node(&mut self, value: Content) -> Option<usize> {
        let (Content::Object(identity) | Content::Array(identity, 1..)) = value else {
            return None;
        };
        self.nodes.iter().position(|node| node.identity == identity).or_else(|| {
            self.is_cut |= self.nodes.len() == MOST_NODES;
            (!self.is_cut).then(|| {
                self.nodes.push(Node { identity, value, names: Vec::new(), edges: Vec::new() });
                self.nodes.len() - 1
            })
        })
    }

    /// Every node must have its place.
    pub(super) fn to_json(&self, view: ProcessView, places: &Places) -> Value {
        let node = |node: &Node| {
            let (title, is_array) = match node.value {
                Content::Array(_, length) => (format!("array of {length}"), true),
                _ => (view.object(node.identity).0.into(), false),
            };
            let parts = parts(view, node.value).into_iter().map(|(name, value)| {
                json!([name, matches!(value, Content::Number(_)).then(|| summary(view, value))])
            });
            json!({
                "place": places.of(node.identity), "title": title, "array": is_array,
                "names": node.names, "parts": parts.collect::<Value>(), "edges": node.edges,
            })
        };
        let nodes: Value = self.nodes.iter().map(node).collect();
        json!({"nodes": nodes, "size": places.size(), "cut": self.is_cut})
    }
}
