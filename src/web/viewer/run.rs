//! The viewer of one run, and what it works out about the run as a whole.

use std::collections::BTreeMap;

use ebbvm_debugger::session::Session;
use ebbvm_explorer::races::{self, Key, Race};
use ebbvm_machine::Error;
use serde_json::Value;

use super::chart::Chart;
use super::heap::HeapGraph;
use super::layout::Layout;
use super::nils::Nils;

/// Objects are laid out by looking at the run at the ends of so many equal intervals.
const LAYOUT_INTERVALS: u64 = 32;

pub(crate) struct Viewer<'a> {
    pub(super) session: Session<'a>,
    pub(super) chart: Chart,
    pub(super) nils: Nils,
}

impl<'a> Viewer<'a> {
    /// The session must have been to the start of its run.
    pub(crate) fn new(mut session: Session<'a>, layout: &mut Layout) -> Result<Self, Error> {
        let chart = Chart::new(session.timeline())?;
        let mut viewer = Viewer { session, chart, nils: Nils::default() };
        viewer.lay_out(layout)?;
        Ok(viewer)
    }

    pub(crate) fn chart(&self) -> Value {
        self.chart.to_json()
    }

    pub(crate) fn races(&mut self) -> Result<BTreeMap<Key, Race>, Error> {
        let timeline = self.session.timeline();
        let mut found = BTreeMap::new();
        let bytecode = timeline.bytecode();
        let shares_heap = bytecode.features.heap && !bytecode.pars.is_empty();
        if shares_heap || bytecode.variables.iter().any(|variable| variable.shared) {
            timeline.excursion(|timeline| races::find(timeline, &mut found))?;
        }
        Ok(found)
    }

    /// The objects at the present step.
    pub(super) fn graph(&mut self) -> HeapGraph {
        let graph = HeapGraph::at_present(&mut self.session);
        self.nils.observe(&graph, self.session.view().bytecode());
        graph
    }

    /// Finds squares for the objects of the whole run. The fullest moment chooses first, so that a
    /// structure is drawn in its final shape while it grows.
    pub(crate) fn lay_out(&mut self, layout: &mut Layout) -> Result<(), Error> {
        let now = self.session.step();
        let intervals = LAYOUT_INTERVALS.min(self.chart.steps);
        let mut graphs = Vec::new();
        for sample in 0..=intervals {
            self.session.stand_at(self.chart.steps * sample / intervals.max(1), None)?;
            graphs.push(self.graph());
        }
        graphs.sort_by_key(|graph| graph.nodes.len());
        layout.keep_only(&graphs);
        for graph in graphs.iter().rev() {
            layout.place(graph);
        }
        self.session.stand_at(now, None)
    }
}
