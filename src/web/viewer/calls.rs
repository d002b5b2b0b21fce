//! The calls and uncalls of a run with one process, as nested bars along the timeline.

use ebbvm_machine::ProcessView;
use serde::Serialize;
use serde_json::{Value, json};

use super::spans::RESOLUTION;

/// Calls that are nested deeper are not drawn.
const MOST_LEVELS: usize = 5;
const MOST_CALLS: usize = 20_000;

#[derive(Serialize)]
struct Call {
    from: u64,
    to: u64,
    level: usize,
    name: String,
    backward: bool,
}

#[derive(Default)]
pub(super) struct Calls {
    run_length: u64,
    /// The calls under way, outermost first. Each has the depth of its frame.
    open: Vec<(u64, Call)>,
    ended: Vec<Call>,
    /// The step of the last arrival.
    last_step: u64,
}

impl Calls {
    pub(super) fn new(run_length: u64) -> Calls {
        Calls { run_length, ..Calls::default() }
    }

    /// Takes note that the process has come to a statement, after so many steps.
    pub(super) fn arrive(&mut self, view: ProcessView, step: u64) {
        self.end_calls(view.depth(), step);
        let known = self.open.last().map_or(0, |(depth, _)| *depth);
        if view.depth() > known && self.open.len() < MOST_LEVELS {
            let frames: Vec<_> = view.frames().take_while(|frame| frame.depth > known).collect();
            for frame in frames.into_iter().rev().take(MOST_LEVELS - self.open.len()) {
                let unit = frame.unit();
                let name = unit.name.clone().unwrap_or_default();
                let call = Call {
                    from: self.last_step,
                    to: step,
                    level: self.open.len(),
                    name,
                    backward: unit.backward,
                };
                self.open.push((frame.depth, call));
            }
        }
        self.last_step = step;
    }

    pub(super) fn finish(&mut self, step: u64) {
        self.end_calls(0, step);
    }

    /// Ends the calls that are deeper than `depth`.
    fn end_calls(&mut self, depth: u64, step: u64) {
        while let Some((_, call)) = self.open.pop_if(|(open, _)| *open > depth) {
            if step - call.from >= self.run_length / RESOLUTION && self.ended.len() < MOST_CALLS {
                self.ended.push(Call { to: step, ..call });
            }
        }
    }

    pub(super) fn to_json(&self) -> Value {
        json!(self.ended)
    }
}
