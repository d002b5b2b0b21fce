//! One moment of the run: the processes, and what the current one sees.

use ebbvm_debugger::session::{Session, routine, summary};
use ebbvm_machine::{Content, Error};
use serde_json::{Value, json};

use super::heap::HeapGraph;
use super::layout::Layout;
use super::nils::Nils;
use super::run::Viewer;
use crate::web::answers::clip;

const MOST_PROCESSES: usize = 31;
const MOST_VARIABLES: usize = 100;
const MOST_CALLS: usize = 8;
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
        let session = &self.session;
        let view = session.view();
        let variables = session.variables().into_iter().rev().take(MOST_VARIABLES).rev();
        let row = |(name, value)| json!([name, self.nils.of_variable(name, &summary(view, value))]);
        let variables: Value = variables.map(row).collect();
        let calls = Session::frames(view).filter(|frame| frame.unit().name.is_some());
        let calls: Value = calls.take(MOST_CALLS).map(routine).collect();
        Ok(json!({
            "step": session.step(),
            "process": view.number().to_string(),
            "line": if session.has_finished() { 0 } else { view.line() },
            "instruction": view.frame().pc + 1,
            "processes": processes,
            "variables": variables,
            "calls": calls,
            "values": stack_to_json(values),
            "labels": stack_to_json(labels),
            "choice": self.chart.choice(session.step()),
            "printed": self.chart.printed(session.step()),
            "graph": graph_to_json(&graph, &self.nils, layout),
        }))
    }

    /// The line and state of the first few live processes, and always of the current one.
    fn processes(&mut self) -> Vec<Value> {
        let current = self.session.view().id();
        let mut listed = Vec::new();
        for view in self.session.timeline().processes() {
            if listed.len() < MOST_PROCESSES || view.id() == current {
                listed.push(view.id());
            }
        }
        let states = self.session.states(&listed);
        let has_finished = self.session.has_finished();
        let timeline = self.session.timeline();
        let mut rows = Vec::new();
        for (process, state) in listed.into_iter().zip(states) {
            let Some(view) = timeline.view(process) else { continue };
            let is_active =
                !has_finished && !timeline.is_suspended(process) && !timeline.has_ended(process);
            rows.push(json!({
                "process": view.number().to_string(),
                "daemon": view.is_daemon(),
                "line": is_active.then(|| view.line()),
                "state": if has_finished { "has ended" } else { &state },
            }));
        }
        rows
    }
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
