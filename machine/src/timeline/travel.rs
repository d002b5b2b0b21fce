//! Moving along the line, and laying more of it at either end.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use super::events::{EventFilter, EventKind};
use super::line::{Segment, Segments};
use super::observer::Reporter;
use super::processes::children;
use super::state::Timeline;
use super::stepping::{Move, MoveEnd};
use crate::direction::Direction::{self, Backward, Forward};
use crate::history::{Archive, Error};
use crate::interpreter::Route;
use crate::limits::Limit;
use crate::memory::ProcessId;
use crate::process::{Ending, Status};

/// Steps between two looks at the outside world.
const STRETCH: u64 = 1 << 16;

/// New steps that a process takes before the next one gets its go.
const QUANTUM: u64 = 1 << 12;

const NO_STEPS: Segment = Segment { process: ProcessId::ROOT, steps: 0 };

/// Why a travel ended. An interrupt is an [`Error::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// It has taken all the steps that it was to.
    Arrived,
    /// The filter ended it, on an event of this process.
    Event(ProcessId),
    Start,
    /// See [`Timeline::ending`].
    End,
    /// The process that was to go on alone cannot.
    Idle,
}

/// The state of one travel.
struct Travel<'r, 'f> {
    route: Route,
    reporter: Reporter<'r, 'f>,
    /// Where there is no line to follow, the processes to try in turn.
    queue: Option<VecDeque<ProcessId>>,
    /// Tries in a row that came to nothing.
    idle_tries: usize,
    /// Set when the line can be laid no further.
    pause: Option<Pause>,
}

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
            pause: None,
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
            if let Some(pause) = travel.reporter.stopped_by.map(Pause::Event).or(travel.pause) {
                return Ok(pause);
            } else if left == 0 {
                return Ok(Pause::Arrived);
            } else if self.interrupt.is_some_and(|flag| flag.load(Relaxed)) {
                return Err(Error::Limit(Limit::Interrupt));
            }
            self.checkpoints.offer(self.now, &self.processes, &self.tapes, &self.world);
            let most = left.min(STRETCH);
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

    /// Lets the first process in the queue move, unless all have been tried in vain.
    fn move_first(&mut self, most: u64, travel: &mut Travel) -> Option<(Segment, MoveEnd)> {
        let queue = travel.queue.as_mut().filter(|queue| travel.idle_tries < queue.len())?;
        let id = *queue.front()?;
        let Move { steps, end } =
            self.advance(id, most as u32, &travel.route, &mut travel.reporter);
        let is_idle = steps == 0 && !matches!(end, MoveEnd::Edge);
        travel.idle_tries = if is_idle { travel.idle_tries + 1 } else { 0 };
        match end {
            // Children come to the front, so that the tree stays small.
            MoveEnd::Split => {
                for parent in self.processes.suspended_from(id) {
                    for child in children(parent, self.processes.branches(parent)).rev() {
                        queue.push_front(child);
                    }
                }
            }
            MoveEnd::Edge => drop(queue.pop_front()),
            MoveEnd::Blocked(_) | MoveEnd::AtBlock => queue.rotate_left(1),
            MoveEnd::Paused if travel.route.direction() == Forward && steps == most => {
                queue.rotate_left(1)
            }
            MoveEnd::Paused | MoveEnd::Failed(_) => {}
        }
        Some((Segment { process: id, steps }, end))
    }

    /// Undoes steps that have never been undone before.
    fn lay_backward(&mut self, most: u64, travel: &mut Travel) -> Segment {
        travel.queue.get_or_insert_with(|| std::mem::take(&mut self.agenda));
        let Some((segment, end)) = self.move_first(most, travel) else {
            self.world.damaged("a process waits for a shared access that no process undoes");
            return NO_STEPS;
        };
        if segment.process == ProcessId::ROOT && matches!(end, MoveEnd::Edge) {
            travel.pause = Some(Pause::Start);
        }
        segment
    }

    /// Takes steps that are new.
    fn lay_forward(&mut self, most: u64, travel: &mut Travel) -> Segment {
        let EventFilter { first, alone, .. } = *travel.reporter.filter;
        travel.queue.get_or_insert_with(|| self.line_up(first, alone));
        let moved = self.move_first(most, travel);
        let queue = travel.queue.as_mut().expect("it has just been made");
        let Some((segment, end)) = moved else {
            self.find_dismissals();
            if !self.dismissals.is_empty()
                && (!alone || queue.iter().any(|id| self.dismissals.contains(id)))
            {
                queue.retain(|id| !self.dismissals.contains(id));
                self.dismissals.iter().for_each(|id| queue.push_front(*id));
                travel.idle_tries = 0;
            } else if alone && queue.len() < self.processes.count() {
                travel.pause = Some(Pause::Idle);
            } else {
                self.end_run(self.standstill(Status::Deadlock), None, travel);
            }
            return NO_STEPS;
        };
        self.ending = None;
        match end {
            MoveEnd::Failed(ending) => self.end_run(*ending, Some(segment.process), travel),
            MoveEnd::Edge if segment.process == ProcessId::ROOT => {
                self.end_run(Ending::new(Status::Finished), None, travel)
            }
            // A branch that goes on alone takes its parent on with it, if it was the last.
            MoveEnd::Edge if alone => {
                let process = self.processes.get(segment.process);
                if let Some(parent) = process.and_then(|process| process.parent())
                    && !queue.contains(&parent.id)
                {
                    queue.push_back(parent.id);
                }
            }
            _ => {}
        }
        segment
    }

    fn end_run(&mut self, ending: Ending, culprit: Option<ProcessId>, travel: &mut Travel) {
        self.ending = Some((ending, culprit));
        travel.pause = Some(Pause::End);
    }

    /// The processes that are to take new steps: `first`, and then its descendants or all others.
    fn line_up(&self, first: ProcessId, alone: bool) -> VecDeque<ProcessId> {
        let descends = |id: ProcessId| {
            let process = self.processes.get(id).expect("it is live");
            process.lineage().any(|ancestor| ancestor.id == first)
        };
        let others = self.processes.ids().filter(|id| *id != first && (!alone || descends(*id)));
        std::iter::once(first).chain(others).collect()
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
