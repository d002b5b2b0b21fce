//! One moment of the run: the processes, and what the current one sees.

use ebbvm_debugger::session::Caption;
use ebbvm_machine::{Content, Error};
use serde_json::{Value, json};

use super::heap::HeapGraph;
use super::layout::Layout;
use super::nils::Nils;
use super::run::Viewer;
use crate::web::answers::clip;

const MOST_PATH_BYTES: usize = 120;
/// The most entries to show from the top of the value stack, and of the label stack.
const MOST_ENTRIES: usize = 5;
/// The most steps to go back in search of those entries.
const MOST_STEPS_BACK: u64 = 1 << 15;

impl Viewer<'_> {
    /// Goes to a step. The current process is the given one if it is live, or else the next to move.
    pub(crate) fn goto(&mut self, step: u64, process: Option<&str>) -> Result<(), Error> {
        self.session.stand_at(step.min(self.chart.steps), process)
    }

    /// All that the page shows of the present step. Objects that are new get their squares.
    pub(crate) fn moment(&mut self, layout: &mut Layout) -> Result<Value, Error> {
        let [values, labels] = self.session.tops(MOST_ENTRIES, MOST_STEPS_BACK)?;
        let processes = self.processes();
        let graph = self.graph();
        layout.place(&graph);
        let step = self.session.step();
        let last = match step.checked_sub(1) {
            Some(last) => self.session.caption(last)?,
            None => None,
        };
        let next = self.session.caption(step)?;
        let session = &self.session;
        let view = session.view();
        Ok(json!({
            "step": step,
            "process": view.number().to_string(),
            "line": if session.has_finished() { 0 } else { view.line() },
            "instruction": view.frame().pc + 1,
            "processes": processes,
            "last": last.map(caption_to_json),
            "next": next.map(caption_to_json),
            "values": stack_to_json(values),
            "labels": stack_to_json(labels),
            "printed": self.chart.printed(step),
            "graph": graph_to_json(&graph, &self.nils, layout),
        }))
    }
}

fn caption_to_json(Caption { process, line, deeds }: Caption) -> Value {
    json!({"process": process.to_string(), "line": line, "deeds": deeds})
}

fn stack_to_json(entries: Vec<(String, String)>) -> Value {
    entries.iter().map(|(entry, path)| json!([entry, clip(path, MOST_PATH_BYTES)])).collect()
}

/// Every node must have been placed in `layout`.
fn graph_to_json(graph: &HeapGraph, nils: &Nils, layout: &Layout) -> Value {
    let mut nodes = Vec::new();
    for node in &graph.nodes {
        let parts = node.parts.iter().map(|(name, text)| {
            json!([name, text.as_ref().map(|text| nils.of_part(node, name, text))])
        });
        let square = layout.square_of(node.address);
        nodes.push(json!({
            "id": layout.id_of(node.address),
            "place": [square.column, square.row],
            "title": node.title,
            "note": node.note,
            "array": matches!(node.value, Content::Array(..) | Content::Channel(_)),
            "freed": matches!(node.value, Content::Freed(_)),
            "names": node.names,
            "parts": parts.collect::<Value>(),
            "edges": node.edges,
        }));
    }
    json!({"nodes": nodes, "size": [layout.columns(), layout.rows()], "cut": graph.is_cut})
}
