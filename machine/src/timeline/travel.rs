//! Moving along the line.

use std::sync::atomic::Ordering::Relaxed;

use super::events::{EventFilter, EventKind};
use super::laying::{Pause, Travel};
use super::line::{Segment, Segments};
use super::observer::Reporter;
use super::state::Timeline;
use crate::direction::Direction::{self, Backward, Forward};
use crate::history::{Archive, Error};
use crate::limits::Limit;

/// New steps that a process takes before the next one gets its go.
const QUANTUM: u64 = 1 << 12;

impl Timeline<'_> {
    /// Moves by up to `steps`. Past the end of a live line, it runs the program on.
    pub fn travel(
        &mut self,
        direction: Direction,
        steps: u64,
        filter: &mut EventFilter,
    ) -> Result<Pause, Error> {
        let mut travel = Travel {
            route: self.route(direction, filter),
            reporter: Reporter::new(filter, self.bytecode(), direction),
            queue: None,
            idle_tries: 0,
            has_moved: true,
            pause: None,
            earlier_output: self.world.printer.transcript().len(),
        };
        let pause = self.take_steps(&mut travel, steps);
        if let (Some(queue), Backward) = (travel.queue, direction) {
            self.agenda = queue;
        }
        pause
    }

    fn take_steps(&mut self, travel: &mut Travel, mut left: u64) -> Result<Pause, Error> {
        let direction = travel.route.direction();
        loop {
            self.check()?;
            self.check_output(travel)?;
            if let Some(pause) = travel.reporter.stopped_by.map(Pause::Event).or(travel.pause) {
                return Ok(pause);
            } else if left == 0 {
                return Ok(Pause::Arrived);
            } else if self.interrupt.is_some_and(|flag| flag.load(Relaxed)) {
                return Err(Error::Limit(Limit::Interrupt));
            }
            self.checkpoints.offer(self.now, &self.processes, &self.tapes, &self.world);
            let most = left.min(self.stretch);
            let taken = match (self.ahead(direction).nearest(), direction) {
                (Some(segment), _) => self.follow(segment, most, travel),
                (None, Forward) if self.is_live => self.lay_forward(most.min(QUANTUM), travel),
                (None, Forward) => return Ok(Pause::End),
                (None, Backward) if self.start.is_none() => self.lay_backward(most, travel),
                (None, Backward) => return Ok(Pause::Start),
            };
            left -= taken.steps;
            if travel.reporter.filter.runs
                && taken.steps > 0
                && let Some(process) = self.processes.get(taken.process)
            {
                travel.reporter.report(process, taken.steps, EventKind::Steps(taken.steps));
            }
            self.pass(taken, direction);
            if travel.pause == Some(Pause::Start) {
                self.start = Some(self.now);
                self.check_start();
            }
        }
    }

    /// What is printed waits in memory until it is taken, and its taker copies it a few times.
    fn check_output(&self, travel: &Travel) -> Result<(), Error> {
        let mut waiting = self.world.printer.transcript();
        if !travel.reporter.filter.output {
            waiting.truncate(travel.earlier_output);
        } else if waiting.len() as u64 > self.most_output() {
            waiting.clear();
            return Err(self.out_of_memory());
        }
        Ok(())
    }

    fn ahead(&mut self, direction: Direction) -> &mut Segments {
        if direction == Forward { &mut self.future } else { &mut self.past }
    }

    /// Moves the present over steps that have just been taken or undone.
    pub(super) fn pass(&mut self, segment: Segment, direction: Direction) {
        self.checkpoints.spend(segment.steps);
        if segment.steps > 0 {
            self.dismissals.retain(|id| direction == Forward && *id != segment.process);
        }
        if direction == Forward {
            self.now += segment.steps as i64;
            self.past.push(segment);
        } else {
            self.now -= segment.steps as i64;
            self.future.push(segment);
        }
    }

    /// Takes up to `most` steps of the segment that is next on the line.
    fn follow(&mut self, segment: Segment, most: u64, travel: &mut Travel) -> Segment {
        let budget = segment.steps.min(most) as u32;
        if self.processes.leaf(segment.process).is_none() && self.bytecode().features.daemons {
            // The line knows that a merge is due, whether or not the children are at their ends.
            self.dismissals = vec![segment.process];
        }
        let moved = self.advance(segment.process, budget, &travel.route, &mut travel.reporter);
        let steps = moved.steps;
        // Only late advice can fail where the line goes on.
        if let Some(ending) = moved.failure().filter(|ending| ending.advice.is_some()) {
            self.ending = Some((ending, Some(segment.process)));
            self.future = Segments::default();
        } else if steps == 0 {
            self.world.damaged("a step cannot be taken again");
        }
        self.ahead(travel.route.direction()).pop(steps);
        Segment { steps, ..segment }
    }

    /// Goes to a point, by way of a checkpoint if that is quicker, and drops what is printed.
    pub fn goto(&mut self, target: i64) -> Result<Pause, Error> {
        if let Some((point, checkpoint)) = self.checkpoints.shortcut(self.now, target) {
            self.processes = checkpoint.restore(&mut self.tapes, &self.world);
            if point < self.now {
                self.past.move_to(&mut self.future, point.abs_diff(self.now));
            } else {
                self.future.move_to(&mut self.past, point.abs_diff(self.now));
            }
            self.now = point;
            self.dismissals.clear();
            self.checkpoints.restart_effort(point);
        }
        let direction = if target < self.now { Backward } else { Forward };
        let pause = self.travel(direction, target.abs_diff(self.now), &mut EventFilter::none());
        self.take_output();
        pause
    }

    /// Does `job`, and comes back to the present.
    pub fn excursion<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let now = self.now;
        let result = job(self);
        self.return_to(now).and(result)
    }

    /// Like [`Timeline::goto`], but no interrupt stops it.
    pub fn return_to(&mut self, point: i64) -> Result<(), Error> {
        self.uninterrupted(|timeline| timeline.goto(point)).map(drop)
    }

    pub(super) fn uninterrupted<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let interrupt = self.interrupt.take();
        let result = job(self);
        self.interrupt = interrupt;
        result
    }
}
