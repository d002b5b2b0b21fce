//! The viewer of one run, and what it works out about the run as a whole.

use std::collections::BTreeMap;

use ebbvm_debugger::session::{Session, summary};
use ebbvm_explorer::races::{self, Key, Race};
use ebbvm_machine::{Error, Status};
use serde_json::{Value, json};

use super::chart::Chart;
use super::heap::HeapGraph;
use super::layout::Layout;
use super::nils::Nils;
use crate::report;

/// Objects are laid out by looking at the run at the ends of so many equal intervals.
const LAYOUT_INTERVALS: u64 = 32;

pub(crate) struct Viewer<'a> {
    pub(super) session: Session<'a>,
    pub(super) chart: Chart,
    pub(super) nils: Nils,
    /// For a livelock or starvation, the step from which the run repeats.
    pub(super) cycle: Option<u64>,
}

impl<'a> Viewer<'a> {
    /// The session must have been to the start of its run.
    pub(crate) fn new(mut session: Session<'a>, layout: &mut Layout) -> Result<Self, Error> {
        // Going to the cycle makes its steps the last on the line.
        let has_cycle =
            session.timeline().hang().is_some() && session.execute("goto cycle").is_ok();
        let cycle = has_cycle.then(|| session.step());
        let chart = Chart::new(session.timeline())?;
        let mut viewer = Viewer { session, chart, nils: Nils::default(), cycle };
        viewer.lay_out(layout)?;
        Ok(viewer)
    }

    pub(crate) fn session(&mut self) -> &mut Session<'a> {
        &mut self.session
    }

    pub(crate) fn chart(&self) -> Value {
        let mut chart = self.chart.to_json();
        chart["cycle"] = json!(self.cycle);
        chart
    }

    /// Charts the run again after the user has changed it, and goes to its end.
    pub(crate) fn chart_anew(&mut self) -> Result<(), Error> {
        let process = self.session.view().number().to_string();
        self.chart = Chart::new(self.session.timeline())?;
        self.cycle = self.cycle.filter(|_| self.session.timeline().hang().is_some());
        self.session.stand_at(self.chart.steps, Some(&process))
    }

    /// How the run ends, as far as it has got. The session must stand at its end.
    pub(crate) fn ending(&mut self) -> Value {
        let ending = self.session.timeline().ending().map(|(ending, _)| ending.clone());
        let location = ending
            .as_ref()
            .and_then(|ending| report::innermost_in_source(ending.culprit.as_ref()?));
        let view = self.session.view();
        let results = self.session.variables().into_iter().filter(|_| self.session.has_finished());
        let results: Value =
            results.map(|(name, value)| json!([name, summary(view, value)])).collect();
        let status = match ending.as_ref().map(|ending| ending.status) {
            None => json!("unfinished"),
            Some(Status::Limit(_)) => json!("limit"),
            Some(status) => json!(status),
        };
        json!({
            "status": status,
            "message": ending.as_ref().and_then(report::message),
            "values": ending.as_ref().and_then(report::compared_values),
            "line": location.map(|location| location.line),
            "vars": results,
            "output": self.chart.output(),
        })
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
