//! The lanes of the timeline: when each process lives, runs and waits.

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, ROOT, Role, Timeline, children};
use ebbvm_machine::{AccessKind, Direction, Error, ProcessId, ProcessNumber, ProcessView};
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value, json};

use super::waits::Gates;

const MOST_LANES: usize = 31;
/// A gap that is less than one part in so many of the run would not show.
const RESOLUTION: u64 = 1500;

/// Ranges of steps, in order.
#[derive(Default, Serialize)]
pub(super) struct Spans(Vec<[u64; 2]>);

#[derive(Default)]
struct Lane {
    number: ProcessNumber,
    /// A later `par` uses the same numbers again, so each of these starts with a fork.
    lives: Spans,
    runs: Spans,
    waits: Spans,
    born: Option<u64>,
    /// Its last shared access, or else its fork.
    since: u64,
}

#[derive(Default)]
pub(super) struct Chart {
    pub(super) steps: u64,
    start: i64,
    lanes: FxHashMap<ProcessId, Lane>,
    is_crowded: bool,
    gates: Gates,
    /// The step of each `print`, and the length of the output after it in UTF-16.
    prints: Vec<(u64, usize)>,
}

impl Spans {
    pub(super) fn add(&mut self, [from, to]: [u64; 2], steps: u64) {
        match self.0.last_mut() {
            Some([_, end]) if from <= *end + steps / RESOLUTION => *end = to.max(*end),
            _ => self.0.push([from, to]),
        }
    }
}

impl Chart {
    /// Leaves the timeline at its end.
    pub(super) fn draw(timeline: &mut Timeline) -> Result<Chart, Error> {
        let start = timeline.start().expect("the session has been there");
        let mut chart = Chart { steps: timeline.end().abs_diff(start), start, ..Chart::default() };
        chart.lanes.insert(ROOT, Lane { born: Some(0), ..Lane::default() });
        timeline.goto(start)?;
        let instructions = &|_, role| {
            matches!(role, Role::SharedStore | Role::SharedRead | Role::Print | Role::AdviceOutput)
        };
        let mut on_event = |event: &Event| (chart.observe(event), false).1;
        let mut filter = EventFilter {
            instructions,
            runs: true,
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        timeline.travel(Direction::Forward, u64::MAX, &mut filter)?;
        timeline.take_output();
        let (live, end): (Vec<ProcessId>, _) = (chart.lanes.keys().copied().collect(), chart.steps);
        for (who, obstacle) in live.iter().zip(timeline.obstacles(&live)) {
            if let Some(lane) = chart.lanes.get_mut(who) {
                obstacle.inspect(|_| lane.waits.add([lane.since, end], end));
                lane.born.inspect(|born| lane.lives.add([*born, end], end));
            }
        }
        Ok(chart)
    }

    fn observe(&mut self, event: &Event) {
        let (view, steps, after) = (event.view, self.steps, (event.step + 1 - self.start) as u64);
        match event.kind {
            EventKind::Steps(taken) => {
                if let Some(lane) = self.lanes.get_mut(&view.id()) {
                    lane.runs.add([after - taken, after], steps);
                }
            }
            EventKind::Forked(branches) => self.fork(view, branches, after),
            EventKind::Joined(branches) => {
                for child in children(view.id(), branches).take(MOST_LANES) {
                    let Some(lane) = self.lanes.get_mut(&child) else { continue };
                    lane.born.take().inspect(|born| lane.lives.add([*born, after - 1], steps));
                }
            }
            EventKind::AdviceOutput(pc) => self.print(view.said(pc), after),
            EventKind::Memory(touch) => {
                self.print(view.said(touch.pc), after);
                let Some(access) = view.access(touch.pc, touch.index.unwrap_or(0)) else { return };
                self.gates.observe(access.kind, &touch, after);
                let Some(lane) = self.lanes.get_mut(&view.id()) else { return };
                let since = std::mem::replace(&mut lane.since, after);
                if matches!(access.kind, AccessKind::Lock | AccessKind::Wait) {
                    self.gates
                        .closed_since(touch.location, since)
                        .inspect(|it| lane.waits.add(*it, steps));
                }
            }
            _ => {}
        }
    }

    fn fork(&mut self, parent: ProcessView, branches: u32, step: u64) {
        if !self.lanes.contains_key(&parent.id()) {
            return;
        }
        for (who, branch) in children(parent.id(), branches).zip(1..) {
            if self.lanes.len() == MOST_LANES && !self.lanes.contains_key(&who) {
                self.is_crowded = true;
                return;
            }
            let new = || Lane { number: parent.number().child(branch), ..Lane::default() };
            let lane = self.lanes.entry(who).or_insert_with(new);
            (lane.born, lane.since) = (Some(step), step);
        }
    }

    fn print(&mut self, text: Option<Vec<u8>>, step: u64) {
        if let Some(text) = text {
            let length = String::from_utf8_lossy(&text).encode_utf16().count();
            self.prints.push((step, self.printed(u64::MAX) + length));
        }
    }

    /// The length of the output after so many steps.
    pub(super) fn printed(&self, step: u64) -> usize {
        let done = &self.prints[..self.prints.partition_point(|(at, _)| *at <= step)];
        done.last().map_or(0, |(_, length)| *length)
    }

    pub(super) fn lane_name(&self, who: ProcessId) -> Option<String> {
        self.lanes.get(&who).map(|lane| lane.number.to_string())
    }

    pub(super) fn to_json(&self) -> Value {
        let mut lanes: Vec<&Lane> = self.lanes.values().collect();
        lanes.sort_by_key(|lane| &lane.number);
        let lanes = lanes.into_iter().map(|Lane { number, lives, runs, waits, born, .. }| {
            json!({
                "process": number.to_string(),
                "parent": number.parent().map(|it| it.to_string()),
                "lives": lives, "runs": runs, "waits": waits, "merges": born.is_none(),
            })
        });
        json!({"steps": self.steps, "lanes": lanes.collect::<Value>(), "crowded": self.is_crowded})
    }
}
