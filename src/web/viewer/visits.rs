//! The moments at which a line ran.

use std::collections::VecDeque;

use ebbvm_machine::timeline::{Event, EventFilter, EventKind};
use ebbvm_machine::{Direction, Error, ProcessId};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::run::Viewer;
use super::spans::{Spans, StepRange};

/// The most visits to list. They are those around the present step.
const MOST_LISTED: usize = 40;

/// One arrival of a process at a statement of the line.
struct Visit {
    /// Its position among all visits, from 1.
    number: u64,
    step: u64,
    process: ProcessId,
}

/// Gathers the visits of a run, in their order.
struct Visits {
    present_step: u64,
    run_length: u64,
    count: u64,
    /// A window that slides along until the present step is in its middle.
    listed: VecDeque<Visit>,
    /// All visits, as marks on the lane of each process.
    marks: FxHashMap<ProcessId, Spans>,
}

impl Visits {
    fn add(&mut self, step: u64, process: ProcessId) {
        self.count += 1;
        let mark = StepRange { from: step, to: step };
        self.marks.entry(process).or_default().add(mark, self.run_length);
        let is_full = self.listed.len() == MOST_LISTED;
        if is_full && self.listed[MOST_LISTED / 2].step < self.present_step {
            self.listed.pop_front();
        }
        if self.listed.len() < MOST_LISTED {
            self.listed.push_back(Visit { number: self.count, step, process });
        }
    }
}

impl Viewer<'_> {
    /// Goes through the whole run to find the visits of a line, and comes back.
    pub(crate) fn visits(&mut self, line: u32) -> Result<Value, Error> {
        let statements = self.session.starts_of(line);
        let mut visits = Visits {
            present_step: self.session.step(),
            run_length: self.chart.steps,
            count: 0,
            listed: VecDeque::new(),
            marks: FxHashMap::default(),
        };
        if !statements.is_empty() {
            self.session.timeline().excursion(|timeline| {
                let start = timeline.start().expect("the session has been to the start");
                timeline.goto(start)?;
                // No step arrives at the first statement.
                if timeline
                    .view(ProcessId::ROOT)
                    .is_some_and(|root| statements.contains(&root.frame().pc))
                {
                    visits.add(0, ProcessId::ROOT);
                }
                let mut on_event = |event: &Event| {
                    if let EventKind::Arrival = event.kind {
                        visits.add((event.step + 1 - start) as u64, event.view.id());
                    }
                    // No event stops the travel.
                    false
                };
                let arrivals = &|pc| statements.contains(&pc);
                let mut filter =
                    EventFilter { arrivals, on_event: Some(&mut on_event), ..EventFilter::none() };
                timeline.travel(Direction::Forward, timeline.end().abs_diff(start), &mut filter)
            })?;
        }
        let listed = visits.listed.iter().map(|visit| {
            let process = self.chart.lane_name(visit.process);
            json!({"number": visit.number, "step": visit.step, "process": process})
        });
        let marks = visits
            .marks
            .iter()
            .filter_map(|(process, spans)| Some((self.chart.lane_name(*process)?, json!(spans))));
        Ok(json!({
            "line": line,
            "count": visits.count,
            "listed": listed.collect::<Value>(),
            "marks": marks.collect::<Value>(),
        }))
    }
}
