//! The order of the steps on one side of the present.

use crate::memory::ProcessId;

/// Steps that one process takes in a row.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub(super) process: ProcessId,
    pub(super) steps: u64,
}

/// A stack of segments, with the one next to the present on top.
#[derive(Clone, Default)]
pub(super) struct Segments(Vec<Segment>);

impl Segments {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn nearest(&self) -> Option<Segment> {
        self.0.last().copied()
    }

    pub(super) fn steps(&self) -> u64 {
        self.0.iter().map(|segment| segment.steps).sum()
    }

    pub(super) fn push(&mut self, segment: Segment) {
        match self.0.last_mut() {
            _ if segment.steps == 0 => {}
            Some(top) if top.process == segment.process => top.steps += segment.steps,
            _ => self.0.push(segment),
        }
    }

    /// Takes the top segment, or `most` steps of it.
    pub(super) fn pop(&mut self, most: u64) -> Option<Segment> {
        let top = self.0.last_mut().filter(|_| most > 0)?;
        if top.steps <= most {
            return self.0.pop();
        }
        top.steps -= most;
        Some(Segment { steps: most, ..*top })
    }

    /// Moves up to so many steps to the other side of the present.
    pub(super) fn move_to(&mut self, other: &mut Segments, mut steps: u64) {
        while let Some(segment) = self.pop(steps) {
            steps -= segment.steps;
            other.push(segment);
        }
    }

    /// Takes out the step of `process` that is nearest to the present.
    pub(super) fn remove_step_of(&mut self, process: ProcessId) {
        let Some(position) = self.0.iter().rposition(|segment| segment.process == process) else {
            return;
        };
        self.0[position].steps -= 1;
        if self.0[position].steps == 0 {
            self.0.remove(position);
        }
    }
}
