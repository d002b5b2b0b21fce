//! New steps through atomic blocks, and choices that the user makes.
//!
//! A timeline steps into a block only once it knows choices with which the block gets through, and
//! then lets no other process move until the block's end. It learns those choices by a trial that
//! is undone, and puts them on the process's tape.

use std::ops::RangeInclusive;

use super::events::{Event, EventFilter, EventKind};
use super::observer::Reporter;
use super::state::Timeline;
use super::stepping::{Move, MoveEnd};
use crate::bytecode::Role;
use crate::direction::Direction::{Backward, Forward};
use crate::history::Error;
use crate::interpreter::{Route, Verdict};
use crate::memory::ProcessId;
use crate::process::{Blocked, ChoiceOrder, Ending};

/// What has come of picking a value for a `choose`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pick {
    /// The process's next step will give that value.
    Accepted,
    /// Its next step makes no choice.
    NoChoice,
    OutOfRange(RangeInclusive<i64>),
    /// With that value, the atomic block that the choice is in does not get through.
    Blocked,
}

impl Timeline<'_> {
    /// Moves a process by up to `budget` steps. Steps that are new stop in front of each atomic block.
    pub(super) fn advance(
        &mut self,
        id: ProcessId,
        budget: u32,
        route: &Route,
        reporter: &mut Reporter,
    ) -> Move {
        if route.direction() == Backward || !self.is_at_new_steps() {
            return self.run_steps(id, budget, u64::MAX, route, reporter);
        }
        if !self.dismissals.is_empty() && !self.dismissals.contains(&id) {
            return Move { steps: 0, end: MoveEnd::Blocked(None) };
        }
        match self.processes.in_block {
            Some(other) if other != id => return Move { steps: 0, end: MoveEnd::Blocked(None) },
            Some(_) if !self.is_block_planned => drop(self.plan_again(id, None)),
            _ => {}
        }
        if !self.is_in_front_of_block(id) {
            return self.run_steps(id, budget, 0, route, reporter);
        }
        let end = match self.plan(id, &[]) {
            Verdict::Passes | Verdict::Fails => {
                return self.run_steps(id, budget, 1, route, reporter);
            }
            Verdict::ReachesLimit(limit) => {
                let process = self.processes.leaf(id).expect("it has just been tried");
                MoveEnd::Failed(Ending::limit(limit, process, &self.world).into())
            }
            Verdict::Blocks | Verdict::Halts => MoveEnd::Blocked(None),
        };
        Move { steps: 0, end }
    }

    pub(super) fn advance_silently(&mut self, id: ProcessId, budget: u32, route: &Route) -> Move {
        let mut filter = EventFilter::none();
        let mut reporter = Reporter::new(&mut filter, self.bytecode(), route.direction());
        self.advance(id, budget, route, &mut reporter)
    }

    fn is_in_front_of_block(&self, id: ProcessId) -> bool {
        let Some(process) = self.processes.leaf(id) else { return false };
        let next = self.bytecode().code.get(process.pc() as usize);
        process.block_depth == 0 && next.is_some_and(|instr| instr.role() == Some(Role::BlockStart))
    }

    /// Looks for a way through the block that a process stands in front of, whose first choices are
    /// `preset`. If there is one, it goes on the tape.
    fn plan(&mut self, id: ProcessId, preset: &[i64]) -> Verdict {
        let ticks_left = self.world.limits().ticks.saturating_sub(self.processes.ticks);
        let order = ChoiceOrder::Random(self.tapes.seed(id));
        let engine = self.blocks.as_ref().expect("the program has a block");
        let process = self.processes.leaf_mut(id).expect("it stands in front of a block");
        let mut trial = engine.trial(process, &self.world, ticks_left, preset, order);
        let verdict = trial.first_way(|_| ());
        if let Verdict::Passes | Verdict::Fails = verdict {
            self.tapes.set_ahead(id, trial.transaction().choices.made());
            self.is_block_planned = true;
        }
        trial.abandon();
        verdict
    }

    /// Plans the rest of the block that a process is inside, by way of its start. With a `wish`, it
    /// tells whether the block gets through with that as its next choice.
    fn plan_again(&mut self, id: ProcessId, wish: Option<i64>) -> bool {
        let output = self.take_output();
        let head = self.tapes.head(id);
        let backward = self.route(Backward, &EventFilter::none());
        let mut steps = 0;
        while self.processes.in_block.is_some() && self.run_silently(id, 1, &backward).steps > 0 {
            steps += 1;
        }
        let made = self.tapes.ahead(id, head);
        let mut gets_through = |preset: &[i64]| {
            self.is_in_front_of_block(id)
                && matches!(self.plan(id, preset), Verdict::Passes | Verdict::Fails)
        };
        let is_granted = wish.is_some_and(|wish| gets_through(&[&made[..], &[wish]].concat()));
        if !is_granted {
            gets_through(&made);
        }
        let forward = self.route(Forward, &EventFilter::none());
        self.run_silently(id, steps, &forward);
        *self.world.printer.transcript() = output;
        is_granted
    }

    /// The process that is inside an atomic block, if one is. No other can move before its end.
    pub fn in_block(&self) -> Option<ProcessId> {
        self.processes.in_block
    }

    /// The point in front of the atomic block that `point` is inside, or else `point` itself.
    pub fn block_start(&mut self, point: i64) -> Result<i64, Error> {
        if self.blocks.is_none() {
            return Ok(point);
        }
        let mut on_event = |event: &Event| matches!(event.kind, EventKind::BlockStart);
        let mut filter = EventFilter {
            instructions: &|_, role| role == Role::BlockStart,
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        self.excursion(|timeline| {
            timeline.goto(point)?;
            if timeline.in_block().is_some() {
                timeline.travel(Backward, u64::MAX, &mut filter)?;
            }
            Ok(timeline.now)
        })
    }

    /// The values that a process can choose from, if its next step makes a choice.
    pub fn choice_ahead(&mut self, id: ProcessId) -> Option<RangeInclusive<i64>> {
        if self.processes.in_block == Some(id) && self.is_at_new_steps() && !self.is_block_planned {
            self.plan_again(id, None);
        }
        self.tapes.last_range = None;
        self.foresee(id);
        self.tapes.last_range.take()
    }

    /// Forgets the future, and has the next step of a process choose `value`.
    pub fn pick(&mut self, id: ProcessId, value: i64) -> Result<Pick, Error> {
        self.diverge();
        let pick = match self.choice_ahead(id) {
            None => Pick::NoChoice,
            Some(range) if !range.contains(&value) => Pick::OutOfRange(range),
            Some(_) if self.processes.in_block.is_none() => {
                self.tapes.set_ahead(id, &[value]);
                Pick::Accepted
            }
            Some(_) if self.plan_again(id, Some(value)) => Pick::Accepted,
            Some(_) => Pick::Blocked,
        };
        self.check()?;
        Ok(pick)
    }

    /// Forgets the future.
    pub fn diverge(&mut self) {
        self.keep_standstill();
        self.future = Default::default();
        self.is_live = true;
        self.ending = None;
        self.checkpoints.forget(self.now + 1..i64::MAX);
        self.tapes.forget_future();
        self.is_block_planned = false;
    }

    /// Tries a process's next step, and takes it back.
    pub(super) fn foresee(&mut self, id: ProcessId) -> Move {
        let routes = self.silent_routes();
        self.foresee_by(id, &routes)
    }

    pub(super) fn silent_routes(&self) -> [Route; 2] {
        [Forward, Backward].map(|direction| self.route(direction, &EventFilter::none()))
    }

    pub(super) fn foresee_by(&mut self, id: ProcessId, [forward, backward]: &[Route; 2]) -> Move {
        let output = self.take_output();
        let moved = self.advance_silently(id, 1, forward);
        if moved.steps > 0 {
            self.advance_silently(id, 1, backward);
        }
        *self.world.printer.transcript() = output;
        moved
    }

    /// For each of these processes, what keeps it from its next step: a lock, a semaphore, or an
    /// atomic block that cannot get through. While one is inside a block, none has an obstacle.
    pub fn obstacles(&mut self, ids: &[ProcessId]) -> Vec<Option<Blocked>> {
        let routes = self.silent_routes();
        let dismissals = std::mem::take(&mut self.dismissals);
        let mut obstacle = |id: ProcessId| {
            if self.processes.in_block.is_some() {
                return None;
            } else if self.is_in_front_of_block(id) {
                let process = self.processes.leaf_mut(id)?;
                self.blocks.as_ref()?.explain(process, &self.world);
                return process.blocked(&Default::default(), &self.world);
            }
            match self.foresee_by(id, &routes).end {
                MoveEnd::Blocked(blocked) => blocked.map(|blocked| *blocked),
                _ => None,
            }
        };
        let obstacles = ids.iter().map(|id| obstacle(*id)).collect();
        self.dismissals = dismissals;
        obstacles
    }
}
