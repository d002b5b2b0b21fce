//! What the page shows of a run, as JSON. It is a client of the debugger's session.

mod chart;
mod graph;
mod moment;
mod places;
mod visits;
mod waits;

use std::collections::BTreeMap;

use ebbvm_debugger::session::Session;
use ebbvm_explorer::races::{self, Key, Race};
use ebbvm_machine::Error;
use serde_json::Value;

use chart::Chart;
use graph::Graph;
pub(crate) use places::Places;

/// The objects are laid out by so many moments, spread over the run.
const SAMPLES: u64 = 32;

pub(crate) struct Viewer<'a> {
    session: Session<'a>,
    chart: Chart,
}

/// The start of a text that may be too long to show.
pub(crate) fn clip(mut text: String, bytes: usize) -> String {
    if text.len() > bytes {
        text.truncate(text.floor_char_boundary(bytes));
        text.push('…');
    }
    text
}

impl<'a> Viewer<'a> {
    /// The session must have been to the start of its run.
    pub(crate) fn new(mut session: Session<'a>, places: &mut Places) -> Result<Self, Error> {
        let chart = Chart::draw(session.timeline())?;
        let mut viewer = Viewer { session, chart };
        viewer.lay_out(places).map(|()| viewer)
    }

    pub(crate) fn chart(&self) -> Value {
        self.chart.to_json()
    }

    pub(crate) fn races(&mut self) -> Result<BTreeMap<Key, Race>, Error> {
        let (timeline, mut found) = (self.session.timeline(), BTreeMap::new());
        if timeline.bytecode().variables.iter().any(|variable| variable.shared) {
            timeline.excursion(|it| races::find(it, &mut found))?;
        }
        Ok(found)
    }

    /// Finds places for the objects of the whole run. The fullest moment chooses first, so that a
    /// structure is drawn in its final shape while it grows.
    pub(crate) fn lay_out(&mut self, places: &mut Places) -> Result<(), Error> {
        let (steps, now, mut graphs) = (self.chart.steps, self.session.step(), Vec::new());
        for sample in 0..=SAMPLES.min(steps) {
            self.session.stand_at(steps * sample / SAMPLES.min(steps).max(1), None)?;
            graphs.push(Graph::around(self.session.view()));
        }
        graphs.sort_by_key(|graph| graph.nodes.len());
        places.keep_only(&graphs);
        graphs.iter().rev().for_each(|graph| places.admit(graph));
        self.session.stand_at(now, None)
    }
}
