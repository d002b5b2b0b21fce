//! The moments at which a line ran.

use std::collections::VecDeque;

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, ROOT};
use ebbvm_machine::{Direction, Error, ProcessId};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::Viewer;
use super::chart::Spans;

/// So many are listed, around the present.
const LISTED: usize = 40;

impl Viewer<'_> {
    pub(crate) fn visits(&mut self, line: u32) -> Result<Value, Error> {
        let (starts, now, steps) =
            (self.session.starts_of(line), self.session.step(), self.chart.steps);
        let (mut count, mut listed) = (0u64, VecDeque::<(u64, u64, ProcessId)>::new());
        let mut marks = FxHashMap::<ProcessId, Spans>::default();
        let mut visit = |step: u64, who: ProcessId| {
            count += 1;
            marks.entry(who).or_default().add([step, step], steps);
            if listed.len() == LISTED && listed[LISTED / 2].1 < now {
                listed.pop_front();
            }
            if listed.len() < LISTED {
                listed.push_back((count, step, who));
            }
        };
        if !starts.is_empty() {
            self.session.timeline().excursion(|timeline| {
                let start = timeline.start().expect("the session has been there");
                timeline.goto(start)?;
                // No step arrives at the first statement.
                if timeline.view(ROOT).is_some_and(|root| starts.contains(&root.frame().pc)) {
                    visit(0, ROOT);
                }
                let mut on_event = |event: &Event| {
                    if let EventKind::Arrival = event.kind {
                        visit((event.step + 1 - start) as u64, event.view.id());
                    }
                    false
                };
                let arrivals = &|pc| starts.contains(&pc);
                let mut filter =
                    EventFilter { arrivals, on_event: Some(&mut on_event), ..EventFilter::none() };
                timeline.travel(Direction::Forward, u64::MAX, &mut filter)
            })?;
        }
        let listed = listed.iter().map(|(number, step, who)| {
            json!({"number": number, "step": step, "process": self.chart.lane_name(*who)})
        });
        let marks = marks
            .iter()
            .filter_map(|(who, spans)| Some((self.chart.lane_name(*who)?, json!(spans))));
        Ok(json!({
            "line": line, "count": count, "listed": listed.collect::<Value>(),
            "marks": marks.collect::<Value>(),
        }))
    }
}
