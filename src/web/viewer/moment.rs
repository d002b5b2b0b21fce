//! One moment of the run: the processes, and what the current one sees.

use ebbvm_debugger::session::{Session, routine, summary};
use ebbvm_machine::{Error, ProcessId};
use serde_json::{Value, json};

use super::{Graph, Places, Viewer, clip};

const MOST_PROCESSES: usize = 31;
const MOST_VARIABLES: usize = 100;
const MOST_CALLS: usize = 8;
/// So many entries of each stack are shown, if they are within so many steps.
const TOP: usize = 5;
const REACH: u64 = 1 << 15;

impl Viewer<'_> {
    /// Goes to a step. The current process is the given one if it is live, or else the next to move.
    pub(crate) fn goto(&mut self, step: u64, process: Option<&str>) -> Result<(), Error> {
        self.session.stand_at(step.min(self.chart.steps), process)
    }

    pub(crate) fn moment(&mut self, places: &mut Places) -> Result<Value, Error> {
        let session = &mut self.session;
        let [values, labels] = session.tops(TOP, REACH)?.map(|entries| {
            entries
                .into_iter()
                .map(|(entry, path)| json!([entry, clip(path, 120)]))
                .collect::<Value>()
        });
        let (current, mut all) = (session.view().id(), Vec::<ProcessId>::new());
        for view in session.timeline().processes() {
            all.extend((all.len() < MOST_PROCESSES || view.id() == current).then(|| view.id()));
        }
        let (states, has_finished) = (session.states(&all), session.has_finished());
        let timeline = &*session.timeline();
        let processes = all.iter().zip(states).filter_map(|(who, state)| {
            let view = timeline.view(*who)?;
            let is_active =
                !has_finished && !timeline.is_suspended(*who) && !timeline.has_ended(*who);
            Some(json!({
                "process": view.number().to_string(),
                "line": is_active.then(|| view.line()),
                "state": if has_finished { "has ended" } else { &state },
            }))
        });
        let (processes, view) = (processes.collect::<Value>(), session.view());
        let variables = session.variables().into_iter().rev().take(MOST_VARIABLES).rev();
        let calls = Session::frames(view).filter(|frame| frame.unit().name.is_some());
        let graph = Graph::around(view);
        places.admit(&graph);
        Ok(json!({
            "step": session.step(),
            "process": view.number().to_string(),
            "line": if has_finished { 0 } else { view.line() },
            "instruction": view.frame().pc + 1,
            "processes": processes,
            "variables": variables.map(|(name, it)| json!([name, summary(view, it)])).collect::<Value>(),
            "calls": calls.take(MOST_CALLS).map(routine).collect::<Value>(),
            "values": values,
            "labels": labels,
            "printed": self.chart.printed(session.step()),
            "graph": graph.to_json(view, places),
        }))
    }
}
