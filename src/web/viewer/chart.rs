//! The lanes of the timeline: when each process lives, runs and waits, and its atomic blocks and
//! choices.

use ebbvm_machine::bytecode::Instr;
use ebbvm_machine::timeline::{
    Event, EventFilter, EventKind, MemoryEvent, Role, Timeline, children,
};
use ebbvm_machine::{Direction, Error, ProcessId, ProcessNumber, ProcessView};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::calls::Calls;
use super::spans::{Spans, StepRange};
use super::waits::{Availability, Changes};
use crate::web::answers::{MOST_OUTPUT, clip};

/// Following the calls takes an event for each statement, so a longer run goes without.
const MOST_STEPS_WITH_CALLS: u64 = 3_000_000;

const MOST_LANES: usize = 31;

/// The row of one process number. A later `par` uses the same numbers again, so several processes
/// may follow one another in a lane.
#[derive(Default)]
struct Lane {
    number: ProcessNumber,
    /// Each of these goes from a fork to a merge.
    lives: Spans,
    /// Those of the lives that a daemon, or a descendant of one, has led.
    daemon_lives: Spans,
    runs: Spans,
    waits: Spans,
    blocks: Spans,
    choices: Spans,
    /// The step in front of the atomic block that it is in.
    block_start: Option<u64>,
    /// That block is the inside of a predefined routine, and is not drawn.
    is_block_hidden: bool,
    is_daemon: bool,
    has_ended: bool,
    /// The step at which the present process was forked, until it merges.
    forked_at: Option<u64>,
    /// The step of its last shared access, or else of its fork. It cannot have waited before that.
    /// An atomic block counts as one access, at its end.
    last_access: u64,
}

impl Lane {
    fn add_life(&mut self, life: StepRange, run_length: u64) {
        self.lives.add(life, run_length);
        if self.is_daemon {
            self.daemon_lives.add(life, run_length);
        }
    }

    /// Ends the atomic block that it is in, if any.
    fn end_block(&mut self, step: u64, run_length: u64) {
        if let Some(from) = self.block_start.take()
            && !self.is_block_hidden
        {
            self.blocks.add(StepRange { from, to: step }, run_length);
        }
    }
}

/// A summary of a whole run. Steps are counted from its start.
#[derive(Default)]
pub(super) struct Chart {
    /// The length of the run.
    pub(super) steps: u64,
    /// The timeline's own number for the start.
    start: i64,
    lanes: FxHashMap<ProcessId, Lane>,
    /// Whether some process was left without a lane.
    is_crowded: bool,
    availability: Availability,
    changes: Changes,
    prints: Vec<Print>,
    /// The start of what the run prints.
    output: String,
    calls: Calls,
}

struct Print {
    step: u64,
    /// The length of all output up to and with this print, in UTF-16 as JavaScript counts it.
    output_length: usize,
}

impl Chart {
    /// Goes through the whole run, and leaves the timeline at its end.
    pub(super) fn new(timeline: &mut Timeline) -> Result<Chart, Error> {
        let start = timeline.start().expect("the session has been to the start");
        let steps = timeline.end().abs_diff(start);
        let mut chart = Chart { steps, start, calls: Calls::new(steps), ..Chart::default() };
        let bytecode = timeline.bytecode();
        let shows_calls = bytecode.pars.is_empty() && steps <= MOST_STEPS_WITH_CALLS;
        chart.changes = Changes::new(timeline.bytecode());
        chart.lanes.insert(ProcessId::ROOT, Lane { forked_at: Some(0), ..Lane::default() });
        timeline.goto(start)?;
        let instructions = &|_, role| {
            matches!(role, Role::SharedStore | Role::SharedRead | Role::Print | Role::AdviceOutput)
                || matches!(role, Role::BlockStart | Role::BlockEnd | Role::Choice)
        };
        let mut on_event = |event: &Event| {
            chart.observe(event);
            // No event stops the travel.
            false
        };
        let mut filter = EventFilter {
            arrivals: &|pc| shows_calls && bytecode.site(pc).begins,
            instructions,
            runs: true,
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        timeline.travel(Direction::Forward, steps, &mut filter)?;
        chart.calls.finish(steps);
        chart.finish_lanes(timeline);
        Ok(chart)
    }

    /// Extends to the end of the run the life of each process that has not merged, and the wait of
    /// each that is blocked.
    fn finish_lanes(&mut self, timeline: &mut Timeline) {
        let end = self.steps;
        let processes: Vec<ProcessId> = self.lanes.keys().copied().collect();
        for (process, obstacle) in processes.iter().zip(timeline.obstacles(&processes)) {
            let Some(lane) = self.lanes.get_mut(process) else { continue };
            if obstacle.is_some() {
                lane.waits.add(StepRange { from: lane.last_access, to: end }, end);
            }
            lane.end_block(end, end);
            if let Some(from) = lane.forked_at {
                lane.add_life(StepRange { from, to: end }, end);
            }
        }
    }

    fn observe(&mut self, event: &Event) {
        let view = event.view;
        // The steps that have been taken once this event is over.
        let step = (event.step + 1 - self.start) as u64;
        match event.kind {
            EventKind::Steps(taken) => {
                if let Some(lane) = self.lanes.get_mut(&view.id()) {
                    lane.runs.add(StepRange { from: step - taken, to: step }, self.steps);
                    let next = view.bytecode().code.get(view.frame().pc as usize);
                    lane.has_ended = next == Some(&Instr::ParEnd {});
                }
            }
            EventKind::Arrival => self.calls.arrive(view, step),
            EventKind::Forked(branches) => self.fork(view, branches, step),
            EventKind::Joined(branches) => self.merge(view, branches, step),
            EventKind::BlockStart => {
                if let Some(lane) = self.lanes.get_mut(&view.id()) {
                    lane.block_start = Some(step - 1);
                    lane.is_block_hidden = is_in_predefined(view);
                }
            }
            EventKind::BlockEnd => self.end_block(view, step),
            EventKind::Choice { .. } if !is_in_predefined(view) => self.choose(view, step),
            EventKind::AdviceOutput(pc) => self.print(view.said(pc), step),
            EventKind::Memory(memory) => {
                self.print(view.said(memory.pc), step);
                self.access(view, &memory, step);
            }
            _ => {}
        }
    }

    fn fork(&mut self, parent: ProcessView, branches: u32, step: u64) {
        if !self.lanes.contains_key(&parent.id()) {
            return;
        }
        let par = parent.bytecode().par_at(parent.frame().pc).expect("a parent stands at its fork");
        for (child, branch) in children(parent.id(), branches).zip(1..) {
            if self.lanes.len() == MOST_LANES && !self.lanes.contains_key(&child) {
                self.is_crowded = true;
                return;
            }
            let new = || Lane { number: parent.number().child(branch), ..Lane::default() };
            let lane = self.lanes.entry(child).or_insert_with(new);
            let (start, end) = par.branches[(branch - 1) as usize % par.branches.len()];
            lane.is_daemon = parent.is_daemon() || par.is_daemon(branch - 1);
            lane.has_ended = start + 1 == end;
            lane.forked_at = Some(step);
            lane.last_access = step;
        }
    }

    fn merge(&mut self, parent: ProcessView, branches: u32, step: u64) {
        for child in children(parent.id(), branches).take(MOST_LANES) {
            if let Some(lane) = self.lanes.get_mut(&child)
                && let Some(from) = lane.forked_at.take()
            {
                let to = step - 1;
                lane.add_life(StepRange { from, to }, self.steps);
                // A daemon is ended only once it cannot go on.
                if lane.is_daemon && !lane.has_ended && lane.last_access < to {
                    lane.waits.add(StepRange { from: lane.last_access, to }, self.steps);
                }
            }
        }
        if let Some(lane) = self.lanes.get_mut(&parent.id()) {
            lane.last_access = step;
        }
    }

    fn end_block(&mut self, view: ProcessView, step: u64) {
        if let Some(lane) = self.lanes.get_mut(&view.id()) {
            lane.end_block(step, self.steps);
            lane.last_access = step;
        }
    }

    fn choose(&mut self, view: ProcessView, step: u64) {
        if let Some(lane) = self.lanes.get_mut(&view.id()) {
            lane.choices.add(StepRange { from: step - 1, to: step }, self.steps);
        }
    }

    /// An access that succeeds shows how long its process was blocked before it.
    fn access(&mut self, view: ProcessView, memory: &MemoryEvent, step: u64) {
        let Some(access) = view.access(memory.pc, memory.location, memory.index) else { return };
        self.availability.observe(view, access.kind, memory, step);
        let awaited = self.changes.awaited(memory.pc, memory.location);
        self.changes.observe(memory, step);
        let Some(lane) = self.lanes.get_mut(&view.id()) else { return };
        let wait = if access.kind.synchronises() {
            self.availability.wait(access.kind, memory.location, lane.last_access)
        } else {
            awaited.map(|change| StepRange { from: lane.last_access, to: change })
        };
        // What happens inside a block is the process's own doing, and no cause to wait.
        let latest = lane.block_start.unwrap_or(step);
        if let Some(wait) = wait.filter(|wait| wait.from < wait.to && wait.to <= latest) {
            lane.waits.add(wait, self.steps);
        }
        if lane.block_start.is_none() {
            lane.last_access = step;
        }
    }

    fn print(&mut self, text: Option<Vec<u8>>, step: u64) {
        let Some(text) = text.filter(|_| self.output.len() <= MOST_OUTPUT) else { return };
        let text = String::from_utf8_lossy(&text);
        self.output += &text;
        let length = text.encode_utf16().count();
        let before = self.prints.last().map_or(0, |print| print.output_length);
        self.prints.push(Print { step, output_length: before + length });
    }

    /// The length of the output after so many steps.
    pub(super) fn printed(&self, step: u64) -> usize {
        let count = self.prints.partition_point(|print| print.step <= step);
        self.prints[..count].last().map_or(0, |print| print.output_length)
    }

    pub(super) fn output(&self) -> String {
        clip(&self.output, MOST_OUTPUT)
    }

    /// The number of a process, such as `0.1`, if it has a lane.
    pub(super) fn lane_name(&self, process: ProcessId) -> Option<String> {
        self.lanes.get(&process).map(|lane| lane.number.to_string())
    }

    pub(super) fn to_json(&self) -> Value {
        let mut lanes: Vec<&Lane> = self.lanes.values().collect();
        lanes.sort_by_key(|lane| &lane.number);
        let lanes = lanes.into_iter().map(|lane| {
            json!({
                "process": lane.number.to_string(),
                "parent": lane.number.parent().map(|parent| parent.to_string()),
                "lives": lane.lives,
                "daemon": lane.daemon_lives,
                "runs": lane.runs,
                "waits": lane.waits,
                "blocks": lane.blocks,
                "choices": lane.choices,
                "merges": lane.forked_at.is_none(),
            })
        });
        json!({"steps": self.steps, "lanes": lanes.collect::<Value>(), "crowded": self.is_crowded, "calls": self.calls.to_json()})
    }
}

fn is_in_predefined(view: ProcessView) -> bool {
    view.bytecode().site(view.frame().pc).predefined.is_some()
}
