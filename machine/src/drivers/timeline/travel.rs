//! Moving along the line, and laying more of it at either end.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use super::events::{EventFilter, EventKind, Watch};
use super::tree::Moved;
use super::{ROOT, Run, Runs, Timeline, children};
use crate::drivers::Direction::{self, Backward, Forward};
use crate::exec::Route;
use crate::history::Error;
use crate::limits::Limit;
use crate::process::ProcessId;
use crate::report::{Ending, Status};

/// Steps between two looks at the outside world.
const STRETCH: u64 = 1 << 16;

/// New steps that a process takes before the next one gets its go.
const QUANTUM: u64 = 1 << 12;

/// Why a travel ended. An interrupt is an [`Error::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// It has taken all the steps that it was to.
    Arrived,
    /// The filter called a halt, on an event of this process.
    Event(ProcessId),
    Start,
    /// See [`Timeline::ending`].
    End,
    /// The process that was to go on alone cannot.
    Idle,
}

/// The processes to try in turn, where there is no line to follow.
struct Queue {
    waiting: VecDeque<ProcessId>,
    /// Tries in a row that came to nothing.
    idle: usize,
}

impl Timeline<'_> {
    /// Moves by up to `steps`. Where it runs the program on, `filter.first` gets the first go.
    pub fn travel(
        &mut self,
        direction: Direction,
        steps: u64,
        filter: &mut EventFilter,
    ) -> Result<Pause, Error> {
        let (route, first, alone) = (self.route(direction, filter), filter.first, filter.alone);
        let (mut watch, mut left, mut queue) = (Watch::new(direction, filter), steps, None);
        let pause = loop {
            match self.check() {
                Err(error) => break Err(error),
                _ if let Some(who) = watch.sighted => break Ok(Pause::Event(who)),
                _ if left == 0 => break Ok(Pause::Arrived),
                _ if self.interrupt.is_some_and(|flag| flag.load(Relaxed)) => {
                    break Err(Error::Limit(Limit::Interrupt));
                }
                _ => self.keep_checkpoint(),
            }
            let most = left.min(STRETCH);
            let ahead = if direction == Forward { &self.future } else { &self.past };
            let (run, pause) = match (ahead.0.last().copied(), direction) {
                (Some(run), _) => (self.follow(run, most, &route, &mut watch), None),
                (None, Forward) if !self.live => break Ok(Pause::End),
                (None, Backward) if self.start.is_some() => break Ok(Pause::Start),
                (None, Forward) => {
                    let queue = queue.get_or_insert_with(|| self.line_up(first, alone));
                    self.run_on(queue, most.min(QUANTUM), alone, &route, &mut watch)
                }
                (None, Backward) => {
                    let queue = queue.get_or_insert_with(|| Queue {
                        waiting: std::mem::take(&mut self.agenda),
                        idle: 0,
                    });
                    self.undo_more(queue, most, &route, &mut watch)
                }
            };
            left -= run.steps;
            self.checkpoints.spend(run.steps);
            if watch.wants_runs()
                && let Some(process) = self.tree.find(run.who).filter(|_| run.steps > 0)
            {
                watch.tell(process, self.world.bytecode, run.steps, EventKind::Steps(run.steps));
            }
            self.now += if direction == Forward { run.steps as i64 } else { -(run.steps as i64) };
            if direction == Forward { &mut self.past } else { &mut self.future }.push(run);
            if pause == Some(Pause::Start) {
                self.start = Some(self.now);
                self.check_start();
            }
            if let Some(pause) = pause.filter(|_| watch.sighted.is_none()) {
                break self.check().map(|()| pause);
            }
        };
        if let (Some(queue), Backward) = (queue, direction) {
            self.agenda = queue.waiting;
        }
        pause
    }

    /// Takes steps of the run that is next on the line.
    fn follow(&mut self, run: Run, most: u64, route: &Route, watch: &mut Watch) -> Run {
        let (steps, moved) = self.advance(run.who, run.steps.min(most) as u32, route, watch);
        if let Some(ending) = moved.failure().filter(|it| it.advice.is_some()) {
            // Only late advice can fail where the line goes on.
            (self.ending, self.future) = (Some((ending, Some(run.who))), Runs::default());
        } else if steps == 0 {
            crate::history::Archive::damaged(&self.world, "a step cannot be taken again");
        }
        if watch.direction == Forward { &mut self.future } else { &mut self.past }.pop(steps);
        Run { steps, ..run }
    }

    fn line_up(&self, first: ProcessId, alone: bool) -> Queue {
        let descends = |who: &ProcessId| {
            self.view(*who).is_some_and(|it| it.lineage().any(|it| it.id() == first))
        };
        let others = self.tree.all().filter(|who| *who != first && (!alone || descends(who)));
        Queue { waiting: [first].into_iter().chain(others).collect(), idle: 0 }
    }

    /// Lets the first in the queue move. Children come to the front, so that the tree stays small.
    fn take_turn(
        &mut self,
        queue: &mut Queue,
        most: u64,
        route: &Route,
        watch: &mut Watch,
    ) -> Option<(Run, Moved)> {
        let who = queue.waiting.front().copied().filter(|_| queue.idle < queue.waiting.len())?;
        let (steps, moved) = self.advance(who, most as u32, route, watch);
        queue.idle = if steps > 0 || matches!(moved, Moved::Edge) { 0 } else { queue.idle + 1 };
        match moved {
            Moved::Split(branches) => {
                children(who, branches).rev().for_each(|child| queue.waiting.push_front(child))
            }
            Moved::Edge => drop(queue.waiting.pop_front()),
            Moved::Blocked(_) => queue.waiting.rotate_left(1),
            Moved::Paused if watch.direction == Forward && steps == most => {
                queue.waiting.rotate_left(1)
            }
            Moved::Paused | Moved::Failed(_) => {}
        }
        Some((Run { who, steps }, moved))
    }

    fn undo_more(
        &mut self,
        queue: &mut Queue,
        most: u64,
        route: &Route,
        watch: &mut Watch,
    ) -> (Run, Option<Pause>) {
        let Some((run, moved)) = self.take_turn(queue, most, route, watch) else {
            crate::history::Archive::damaged(
                &self.world,
                "a process waits for a shared access that no process undoes",
            );
            return (Run { who: ROOT, steps: 0 }, None);
        };
        (run, (run.who == ROOT && matches!(moved, Moved::Edge)).then_some(Pause::Start))
    }

    fn run_on(
        &mut self,
        queue: &mut Queue,
        most: u64,
        alone: bool,
        route: &Route,
        watch: &mut Watch,
    ) -> (Run, Option<Pause>) {
        let Some((run, moved)) = self.take_turn(queue, most, route, watch) else {
            let nothing = Run { who: ROOT, steps: 0 };
            if alone && queue.waiting.len() < self.tree.all().count() {
                return (nothing, Some(Pause::Idle));
            }
            self.ending = Some((self.standstill(Status::Deadlock), None));
            return (nothing, Some(Pause::End));
        };
        self.ending = match moved {
            Moved::Failed(ending) => Some((*ending, Some(run.who))),
            Moved::Edge if run.who == ROOT => Some((Ending::new(Status::Finished), None)),
            // A branch that goes on alone takes its parent on with it, if it was the last.
            Moved::Edge if alone => {
                let parent =
                    self.view(run.who).and_then(|it| it.lineage().nth(1)).map(|it| it.id());
                queue.waiting.extend(parent.filter(|parent| !queue.waiting.contains(parent)));
                None
            }
            _ => None,
        };
        (run, self.ending.is_some().then_some(Pause::End))
    }

    /// Goes to a point, by way of a checkpoint if that is quicker, and drops what is printed.
    pub fn goto(&mut self, target: i64) -> Result<Pause, Error> {
        self.leap_towards(target);
        let direction = if target < self.now { Backward } else { Forward };
        let pause = self.travel(direction, target.abs_diff(self.now), &mut EventFilter::none());
        self.take_output();
        pause
    }
}
