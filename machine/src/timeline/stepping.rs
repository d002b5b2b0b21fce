//! Moving one process, with no regard to the line.

use super::events::{EventFilter, EventKind};
use super::observer::Reporter;
use super::processes::children;
use super::state::Timeline;
use crate::bytecode::{Instr, Pc};
use crate::direction::Direction::{self, Backward, Forward};
use crate::history::Error;
use crate::interpreter::{Driver, Route, Slice, Stop};
use crate::limits::Limit;
use crate::memory::{Fault, ProcessId};
use crate::process::{Blocked, Cause, Ending, Process, World};

const STUCK: Fault = Fault::Damaged("a step cannot be undone");

/// What ended a process's move.
pub(super) enum MoveEnd {
    /// The process could go on.
    Paused,
    /// It has come to an atomic block that is not known to get through.
    AtBlock,
    /// It has got children.
    Split,
    /// It waits for another process. If it waits at a lock or a semaphore, that is described.
    Blocked(Option<Box<Blocked>>),
    /// It is at its end, or going backward at its start.
    Edge,
    Failed(Box<Ending>),
}

/// The steps that a process took, and why it took no more.
pub(super) struct Move {
    pub(super) steps: u64,
    pub(super) end: MoveEnd,
}

impl Move {
    pub(super) fn failure(self) -> Option<Ending> {
        if let MoveEnd::Failed(ending) = self.end { Some(*ending) } else { None }
    }
}

impl Timeline<'_> {
    pub(super) fn route(&self, direction: Direction, filter: &EventFilter) -> Route {
        self.route_to(self.fences.ahead(direction), direction, filter)
    }

    pub(super) fn route_to(&self, fence: Pc, direction: Direction, filter: &EventFilter) -> Route {
        filter.route(&self.engine, self.bytecode(), direction, Some(fence))
    }

    /// Runs the straight code outside the fences, whose steps are not part of the line.
    pub(super) fn bring_root_to(&mut self, fence: Pc, direction: Direction) {
        let route = self.route_to(fence, direction, &EventFilter::none());
        self.run_silently(ProcessId::ROOT, u32::MAX, &route);
    }

    pub(super) fn run_silently(&mut self, id: ProcessId, budget: u32, route: &Route) -> Move {
        let mut filter = EventFilter::none();
        let mut reporter = Reporter::new(&mut filter, self.bytecode(), route.direction());
        self.run_steps(id, budget, u64::MAX, route, &mut reporter)
    }

    /// Moves a process by up to `budget` steps, and forward into no more than `known_blocks` atomic
    /// blocks.
    pub(super) fn run_steps(
        &mut self,
        id: ProcessId,
        budget: u32,
        known_blocks: u64,
        route: &Route,
        reporter: &mut Reporter,
    ) -> Move {
        let world = &self.world;
        let direction = route.direction();
        reporter.now = self.now;
        // The limit on ticks holds only for steps that are new.
        let tick_limit = if self.is_at_new_steps() { world.limits().ticks } else { u64::MAX };
        let ticks_left = tick_limit.saturating_sub(self.processes.ticks);
        self.tapes.are_steps_new = self.is_at_new_steps();
        let Some(process) = self.processes.leaf_mut(id) else {
            return self.join(id, route, reporter);
        };
        let old_ticks = process.ticks;
        let fuel = if direction == Forward { ticks_left } else { old_ticks };
        let driver = Driver::Timeline { known_blocks };
        let mut offer = |key| self.offers.push(key);
        let mut slice = Slice { fuel, driver, tape: Some(&mut self.tapes), ..Slice::new(world) };
        if world.has_sleepers() {
            slice.wake = Some(&mut offer);
        }
        let (steps, stop) = self.engine.run(route, process, &mut slice, budget, reporter);
        self.last_wait = process.wait.filter(|_| stop == Stop::Blocked);
        if stop == Stop::OutOfFuel {
            process.fault = Some(Fault::Limit(Limit::Steps(tick_limit)));
        }
        if stop == Stop::Blocked && direction == Backward {
            return_to_end_of_step(process, world);
        }
        let more_ticks = process.ticks as i64 - old_ticks as i64;
        self.processes.ticks = self.processes.ticks.saturating_add_signed(more_ticks);
        self.processes.note_block(id);
        let end = match stop {
            Stop::AtBlock => MoveEnd::AtBlock,
            Stop::Stepped => MoveEnd::Paused,
            Stop::Finished => MoveEnd::Edge,
            Stop::Split => return self.split(id, steps, route, reporter),
            Stop::Blocked if direction == Backward => MoveEnd::Blocked(None),
            _ => {
                let end = self.take_trouble(id, direction);
                self.settle_back(id);
                end
            }
        };
        Move { steps, end }
    }

    /// Describes why a process cannot complete its step, and clears its fault. Going backward,
    /// a fault can only mean damage.
    fn take_trouble(&mut self, id: ProcessId, direction: Direction) -> MoveEnd {
        let world = &self.world;
        let process = self.processes.leaf_mut(id).expect("it has just run");
        let end = match process.fault {
            None => {
                let lineage = process.lineage().map(|process| (process.id, process)).collect();
                MoveEnd::Blocked(process.blocked(&lineage, world).map(Box::new))
            }
            Some(fault) if direction == Backward || matches!(fault, Fault::Damaged(_)) => {
                give_up(process, fault, world);
                MoveEnd::Blocked(None)
            }
            Some(Fault::Limit(limit)) => {
                MoveEnd::Failed(Ending::limit(limit, process, world).into())
            }
            Some(_) => {
                MoveEnd::Failed(Ending::failure(process, world).expect("it has a fault").into())
            }
        };
        process.fault = None;
        end
    }

    /// Undoes a step that was left half done.
    pub(super) fn settle_back(&mut self, id: ProcessId) {
        let world = &self.world;
        let process = self.processes.leaf_mut(id).expect("it has no children");
        let mut slice =
            Slice { fuel: process.ticks, tape: Some(&mut self.tapes), ..Slice::new(world) };
        while process.fault.is_some() || !world.bytecode.site(process.pc()).settled {
            if self.engine.undo_instruction(process, &mut slice) != Stop::Stepped {
                return give_up(process, process.fault.unwrap_or(STUCK), world);
            }
        }
        self.processes.note_block(id);
    }

    /// Takes a copy of process 0 from the first fence to the true start, where a history that is
    /// wrong shows, as in any backward run.
    pub(super) fn check_start(&self) {
        let world = &self.world;
        let used_memory = world.budgets.memory.used();
        let mut root = self.processes.get(ProcessId::ROOT).expect("it is always live").duplicate();
        let mut slice = Slice { fuel: root.ticks, ..Slice::new(world) };
        while self.engine.undo_instruction(&mut root, &mut slice) == Stop::Stepped {}
        match root.fault {
            None if root.pc() == 0 => root.check_start(world),
            fault => give_up(&root, fault.unwrap_or(STUCK), world),
        }
        world.budgets.memory.reset(used_memory);
    }

    /// Forks, or undoes a merge, as the step after `steps`.
    fn split(&mut self, id: ProcessId, steps: u64, route: &Route, reporter: &mut Reporter) -> Move {
        let direction = route.direction();
        self.processes.ticks += u64::from(direction == Forward);
        let Some(branches) = self.processes.split(id, direction, &self.world) else {
            return Move { steps, end: self.take_trouble(id, direction) };
        };
        let steps = steps + 1;
        if branches == 0 {
            self.settle_at_fork(id, direction);
            self.report_arrival(id, steps, route, reporter);
            return Move { steps, end: MoveEnd::Paused };
        }
        let parent = self.processes.get(id).expect("it is suspended");
        reporter.report(parent, steps, EventKind::Forked(branches));
        if direction == Backward && self.bytecode().features.daemons {
            self.revive_dismissed(id, steps, reporter);
        }
        for child in children(id, branches) {
            self.report_arrival(child, steps, route, reporter);
        }
        Move { steps, end: MoveEnd::Split }
    }

    /// Takes a process whose fork has been undone to the start of that step, which may test the
    /// invariants first.
    fn settle_at_fork(&mut self, id: ProcessId, direction: Direction) {
        if direction == Backward && self.bytecode().invariants.is_some() {
            self.settle_back(id);
        }
    }

    fn report_arrival(&self, id: ProcessId, steps: u64, route: &Route, reporter: &mut Reporter) {
        if let Some(process) = self.processes.leaf(id)
            && route.reports_arrival(process.pc())
        {
            reporter.report(process, steps, EventKind::Arrival);
        }
    }

    /// Merges, or undoes a fork, if all children are ready for that or are to be dismissed.
    fn join(&mut self, id: ProcessId, route: &Route, reporter: &mut Reporter) -> Move {
        let bytecode = self.bytecode();
        let direction = route.direction();
        let branches = self.processes.branches(id);
        if branches == 0 {
            return Move { steps: 0, end: MoveEnd::Edge };
        }
        if self.has_late_probes {
            // Late advice at the end of a branch has no step to be part of.
            for child in children(id, branches) {
                if self.processes.leaf(child).is_some_and(|leaf| leaf.is_in_late_advice(bytecode))
                    && let end @ MoveEnd::Failed(_) =
                        self.run_steps(child, 1, 0, route, reporter).end
                {
                    return Move { steps: 0, end };
                }
            }
        }
        let is_ready = |leaf: &Process| match direction {
            Forward => leaf.has_ended(bytecode),
            Backward => bytecode.code[leaf.pc() as usize - 1] == Instr::ParStart {},
        };
        let mut last_first = children(id, branches).rev();
        if last_first.all(|child| self.processes.leaf(child).is_some_and(is_ready)) {
            self.processes.join(id, direction, &self.world);
            self.settle_at_fork(id, direction);
        } else if direction == Forward && self.dismissals.contains(&id) {
            self.dismiss(id, reporter);
        } else {
            return Move { steps: 0, end: MoveEnd::Blocked(None) };
        }
        self.processes.ticks = self.processes.ticks.saturating_sub((direction == Backward).into());
        let parent = self.processes.leaf(id).expect("its children have ended");
        reporter.report(parent, 1, EventKind::Joined(branches));
        self.report_arrival(id, 1, route, reporter);
        Move { steps: 1, end: MoveEnd::Paused }
    }
}

/// Puts a process that waits to undo an access back behind the instructions that follow that access
/// in its step. They have no inverse, so it has undone nothing, and its step is still to be counted.
fn return_to_end_of_step(process: &mut Process, world: &World) {
    let bytecode = world.bytecode;
    let mut pc = process.pc();
    while !bytecode.site(pc).settled
        && matches!(bytecode.code[pc as usize], Instr::Verify { .. } | Instr::Found { .. })
    {
        pc += 1;
    }
    process.note_position(pc);
}

/// Ends the travel, because a process cannot go backward.
fn give_up(process: &Process, fault: Fault, world: &World) {
    let error = match fault {
        Fault::Limit(Limit::Steps(_)) => Error::damaged("a process has more history than steps"),
        Fault::Limit(limit) => Error::Limit(limit),
        _ => Error::damaged(process.describe_damage(fault, Backward, world.bytecode)),
    };
    world.halt(Cause::Error(error));
}
