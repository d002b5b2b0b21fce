//! Where 0 is shown as `nil`.
//!
//! The two are one value, and any field may hold a reference, so the code cannot tell them apart. A
//! place counts as one for references once it has been seen to hold one, at any step of the run.

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{Content, Location};
use rustc_hash::FxHashSet;

use super::heap::{HeapGraph, HeapNode};

#[derive(Default)]
pub(super) struct Nils(FxHashSet<Place>);

#[derive(PartialEq, Eq, Hash)]
enum Place {
    Variable(String),
    /// That field of all objects of the class.
    Field {
        class: String,
        name: String,
    },
    /// All elements of an array, or all values of a channel.
    Elements(Location),
}

impl Place {
    fn of_part(node: &HeapNode, name: &str) -> Place {
        match node.value {
            Content::Object(_) => Place::Field { class: node.kind.clone(), name: name.into() },
            _ => Place::Elements(node.address),
        }
    }
}

impl Nils {
    /// Takes note of the places that hold references in a graph.
    pub(super) fn observe(&mut self, graph: &HeapGraph, bytecode: &Bytecode) {
        for node in &graph.nodes {
            self.0.extend(node.edges.iter().map(|(name, _)| Place::of_part(node, name)));
            for name in &node.names {
                // A namesake in another routine may be a mere integer.
                let mut namesakes =
                    bytecode.variables.iter().filter(|variable| variable.name == name.variable);
                if bytecode.language.has_objects()
                    || namesakes.all(|variable| variable.holds_references)
                {
                    self.0.insert(Place::Variable(name.variable.clone()));
                }
            }
        }
    }

    /// The text of a variable's value, as the page shows it.
    pub(super) fn of_variable<'t>(&self, name: &str, text: &'t str) -> &'t str {
        if text == "0" && self.0.contains(&Place::Variable(name.into())) { "nil" } else { text }
    }

    /// The same for a part of a node.
    pub(super) fn of_part<'t>(&self, node: &HeapNode, name: &str, text: &'t str) -> &'t str {
        if text == "0" && self.0.contains(&Place::of_part(node, name)) { "nil" } else { text }
    }
}
