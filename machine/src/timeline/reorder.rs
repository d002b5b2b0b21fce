//! Changing the line: taking steps in another order that causality allows.

use std::collections::HashMap;

use super::events::EventFilter;
use super::line::{Segment, Segments};
use super::state::Timeline;
use crate::direction::Direction::{self, Backward, Forward};
use crate::history::Error;
use crate::memory::ProcessId;

impl Timeline<'_> {
    /// Undoes the steps of each given process from the given point on, and makes them the nearest
    /// future. No other step may depend on them, and the line must have been laid that far back.
    /// They must not start inside an atomic block, nor leave one open. Gives their number.
    pub fn withdraw(&mut self, firsts: &HashMap<ProcessId, i64>) -> Result<u64, Error> {
        let earliest = firsts.values().copied().min().unwrap_or(self.now);
        let mut kept = Segments::default();
        let mut withdrawn = Segments::default();
        let mut point = self.now;
        while let Some(segment) = self.past.pop((point - earliest) as u64) {
            let since_first = firsts.get(&segment.process).map_or(0, |first| point - first);
            let steps = since_first.clamp(0, segment.steps as i64) as u64;
            withdrawn.push(Segment { steps, ..segment });
            kept.push(Segment { steps: segment.steps - steps, ..segment });
            point -= segment.steps as i64;
        }
        let steps = withdrawn.steps();
        kept.move_to(&mut self.past, u64::MAX);
        withdrawn.move_to(&mut self.past, u64::MAX);
        self.checkpoints.forget(earliest..self.now);
        self.uninterrupted(|timeline| timeline.travel(Backward, steps, &mut EventFilter::none()))?;
        Ok(steps)
    }

    /// Forgets the future, and takes or undoes one step of one process. The line must have been
    /// laid back to its start. It gives false, and moves nothing, if the process has no step that
    /// way, if the step would fail, or if it has to wait for another process.
    pub fn step(&mut self, id: ProcessId, direction: Direction) -> Result<bool, Error> {
        self.diverge();
        let is_held_up = self.processes.in_block.is_some_and(|other| other != id);
        if is_held_up || direction == Backward && self.past.is_empty() {
            return Ok(false);
        }
        if direction == Forward && self.is_suspended(id) {
            self.find_dismissals();
        }
        let route = self.route(direction, &EventFilter::none());
        let steps = self.advance_silently(id, 1, &route).steps;
        if direction == Forward {
            self.pass(Segment { process: id, steps }, Forward);
        } else if steps > 0 {
            self.past.remove_step_of(id);
            self.now -= 1;
            self.dismissals.clear();
            self.checkpoints.forget(i64::MIN..i64::MAX);
            if self.past.is_empty() {
                self.check_start();
            }
        }
        self.check()?;
        Ok(steps > 0)
    }
}
