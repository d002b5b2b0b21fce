//! The live processes, and moving one of them.

use std::collections::{BTreeMap, HashMap};

use super::events::{EventFilter, EventKind, Watch};
use super::{ROOT, Timeline, children};
use crate::bytecode::{Instr, Pc};
use crate::drivers::Direction::{self, Backward, Forward};
use crate::exec::{Route, Slice, Stop};
use crate::history::{Archive, Error};
use crate::limits::Limit;
use crate::process::{Fault, Process, ProcessId};
use crate::report::{self, Blocked, Ending};
use crate::world::Cause;

pub(super) struct Tree {
    pub(super) leaves: BTreeMap<ProcessId, Box<Process>>,
    /// The suspended processes, with their numbers of children.
    pub(super) parents: BTreeMap<ProcessId, u32>,
    /// The ticks taken forward, less those undone.
    pub(super) ticks: u64,
}

/// What ended a process's move.
pub(super) enum Moved {
    /// It could go on.
    Paused,
    Split(u32),
    /// It waits for another process, and if that is for a variable, so.
    Blocked(Option<Box<Blocked>>),
    /// It is at its end, or going backward at its start.
    Edge,
    Failed(Box<Ending>),
}

impl Moved {
    pub(super) fn failure(self) -> Option<Ending> {
        if let Moved::Failed(ending) = self { Some(*ending) } else { None }
    }
}

impl Tree {
    pub(super) fn new(root: Box<Process>) -> Tree {
        Tree { leaves: BTreeMap::from([(ROOT, root)]), parents: BTreeMap::new(), ticks: 0 }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = ProcessId> + '_ {
        self.leaves.keys().chain(self.parents.keys().rev()).copied()
    }

    pub(super) fn children(
        &self,
        who: ProcessId,
    ) -> impl DoubleEndedIterator<Item = ProcessId> + use<> {
        children(who, self.parents.get(&who).copied().unwrap_or(0))
    }

    pub(super) fn find(&self, who: ProcessId) -> Option<&Process> {
        let (up, leaf) = std::iter::successors(Some(who), |who| self.children(*who).next())
            .enumerate()
            .last()?;
        self.leaves.get(&leaf)?.lineage().nth(up)
    }

    /// Takes note of a fork, given what came of it, and gives the number of children.
    pub(super) fn note_parent(&mut self, who: ProcessId, child: &Process) -> Option<u32> {
        let branches =
            child.memory.origin.as_ref().filter(|_| child.memory.tag != who)?.fork.branches;
        self.parents.insert(who, branches);
        Some(branches)
    }
}

impl Timeline<'_> {
    pub(super) fn route(&self, direction: Direction, filter: &EventFilter) -> Route {
        self.route_to(self.fences[usize::from(direction == Forward)], direction, filter)
    }

    pub(super) fn route_to(&self, fence: Pc, direction: Direction, filter: &EventFilter) -> Route {
        let (engine, bytecode) =
            (if direction == Forward { &self.forward } else { &self.backward }, self.bytecode());
        Route::new(
            engine,
            bytecode,
            fence,
            filter.arrivals,
            (&|pc| filter.interest(pc, direction, bytecode), filter.values),
        )
    }

    /// Runs the straight code outside the fences, whose steps are not part of the line.
    pub(super) fn bring_root_to(&mut self, fence: Pc, direction: Direction) {
        let mut filter = EventFilter::none();
        let route = self.route_to(fence, direction, &filter);
        self.advance(ROOT, u32::MAX, &route, &mut Watch::new(direction, &mut filter));
    }

    /// Moves a process by up to `budget` steps, and gives the number that it took.
    pub(super) fn advance(
        &mut self,
        who: ProcessId,
        budget: u32,
        route: &Route,
        watch: &mut Watch,
    ) -> (u64, Moved) {
        let (world, direction) = (&self.world, watch.direction);
        watch.now = self.now;
        let Some(process) = self.tree.leaves.get_mut(&who) else {
            return self.join(who, route, watch);
        };
        let (engine, ticks) =
            (if direction == Forward { &self.forward } else { &self.backward }, process.ticks);
        let allowed =
            if self.live && self.future.0.is_empty() { world.limits.ticks } else { u64::MAX };
        let fuel =
            if direction == Forward { allowed.saturating_sub(self.tree.ticks) } else { ticks };
        let mut wake = |_| unreachable!("no process sleeps");
        let slice = &mut Slice { fuel, ..Slice::new(world, &mut wake) };
        let (steps, stop) =
            engine.glide(route, process, slice, budget, &mut watch.spy(world.bytecode));
        self.tree.ticks =
            self.tree.ticks.saturating_add_signed(process.ticks as i64 - ticks as i64);
        let moved = match stop {
            Stop::Stepped => return (steps, Moved::Paused),
            Stop::Finished => return (steps, Moved::Edge),
            Stop::Fork => return self.split(who, steps, route, watch),
            Stop::Blocked if direction == Backward => return (steps, Moved::Blocked(None)),
            Stop::Blocked => {
                let live: HashMap<_, _> = process.lineage().map(|it| (it.memory.tag, it)).collect();
                Moved::Blocked(report::blocked(process, &live, world).map(Box::new))
            }
            Stop::OutOfFuel => {
                process.fault = Some(Fault::Limit(Limit::Steps(allowed)));
                self.trouble(who, direction)
            }
            _ => self.trouble(who, direction),
        };
        let mut process = self.tree.leaves.remove(&who).expect("it has just run");
        process.fault = None;
        self.settle_back(&mut process);
        self.tree.leaves.insert(who, process);
        (steps, moved)
    }

    /// Describes why a process has halted. Going backward, that can only be damage.
    fn trouble(&self, who: ProcessId, direction: Direction) -> Moved {
        let (process, world) = (&self.tree.leaves[&who], &self.world);
        let ending = match process.fault {
            Some(Fault::Limit(limit)) if direction == Forward => {
                Some(Ending::limit(limit, process, world))
            }
            Some(fault) if direction == Backward || matches!(fault, Fault::Damaged(_)) => {
                self.give_up(process, fault);
                None
            }
            _ => Ending::failure(process, world),
        };
        ending.map_or(Moved::Blocked(None), |ending| Moved::Failed(ending.into()))
    }

    fn give_up(&self, process: &Process, fault: Fault) {
        let error = match fault {
            Fault::Limit(Limit::Steps(_)) => {
                Error::damaged("a process has more history than steps")
            }
            Fault::Limit(limit) => Error::Limit(limit),
            _ => Error::damaged(report::damage(process, fault, Backward, &self.world)),
        };
        self.world.halt(Cause::Error(error));
    }

    /// Undoes a step that was left half done.
    pub(super) fn settle_back(&self, process: &mut Process) {
        let mut wake = |_| unreachable!("no process sleeps");
        let slice = &mut Slice { fuel: process.ticks, ..Slice::new(&self.world, &mut wake) };
        while process.fault.is_some() || !self.bytecode().site(process.pc).settled {
            if self.backward.run(process, slice) != Stop::Stepped {
                return self.give_up(
                    process,
                    process.fault.unwrap_or(Fault::Damaged("a step cannot be undone")),
                );
            }
        }
    }

    /// Takes a copy of process 0 from the first fence to the true start, where a history that is
    /// wrong shows, as in any backward run.
    pub(super) fn check_start(&self) {
        let (world, used) = (&self.world, self.world.memory.used());
        let mut wake = |_| unreachable!("no process sleeps");
        for mut root in Process::duplicate_all(self.tree.find(ROOT).into_iter()) {
            let slice = &mut Slice { fuel: root.ticks, ..Slice::new(world, &mut wake) };
            while self.backward.run(&mut root, slice) == Stop::Stepped {}
            match root.fault {
                None if root.pc == 0 => root.check_start(world),
                fault => {
                    self.give_up(&root, fault.unwrap_or(Fault::Damaged("a step cannot be undone")))
                }
            }
        }
        world.memory.reset(used);
    }

    /// Forks, or undoes a merge, as the step after `steps`.
    fn split(
        &mut self,
        who: ProcessId,
        steps: u64,
        route: &Route,
        watch: &mut Watch,
    ) -> (u64, Moved) {
        let (mut parent, world) =
            (self.tree.leaves.remove(&who).expect("it has just run"), &self.world);
        let forked = if watch.direction == Forward {
            self.tree.ticks += 1;
            parent.fork(world)
        } else {
            parent.return_to_fork(world);
            parent.unmerge(world)
        };
        let processes = match forked {
            Ok(processes) => processes,
            Err(parent) => {
                self.tree.leaves.insert(who, parent);
                let moved = self.trouble(who, watch.direction);
                self.tree.leaves.entry(who).and_modify(|parent| parent.fault = None);
                return (steps, moved);
            }
        };
        let branches = self.tree.note_parent(who, &processes[0]);
        if let Some((branches, parent)) = branches.zip(processes[0].lineage().nth(1)) {
            watch.tell(parent, world.bytecode, steps + 1, EventKind::Forked(branches));
        }
        for process in processes {
            if route.reports_arrival(process.pc) {
                watch.tell(&process, world.bytecode, steps + 1, EventKind::Arrival);
            }
            self.tree.leaves.insert(process.memory.tag, process);
        }
        (steps + 1, branches.map_or(Moved::Paused, Moved::Split))
    }

    /// Merges, or undoes a fork, if all children are ready for that.
    fn join(&mut self, who: ProcessId, route: &Route, watch: &mut Watch) -> (u64, Moved) {
        let Some(&branches) = self.tree.parents.get(&who) else { return (0, Moved::Edge) };
        // Late advice at the end of a branch has no step to be part of.
        for child in children(who, if self.probing { branches } else { 0 }) {
            let leaf = self.tree.leaves.get(&child);
            if leaf.is_some_and(|leaf| leaf.stands_in_late_advice(&self.world))
                && let (_, failed @ Moved::Failed(_)) = self.advance(child, 1, route, watch)
            {
                return (0, failed);
            }
        }
        let (world, code, forward) =
            (&self.world, &self.world.bytecode.code, watch.direction == Forward);
        let is_ready = |child: &Process| match forward {
            true => code[child.pc as usize] == Instr::ParEnd {},
            false => code[child.pc as usize - 1] == Instr::ParStart {},
        };
        if !children(who, branches)
            .rev()
            .all(|child| self.tree.leaves.get(&child).is_some_and(|it| is_ready(it)))
        {
            return (0, Moved::Blocked(None));
        }
        let ended = children(who, branches).filter_map(|child| self.tree.leaves.remove(&child));
        let end = |child: Box<Process>| {
            if forward { child.merge(true, world).map(|it| it.0) } else { child.unfork(world) }
        };
        let parent = ended.filter_map(end).last().expect("the last child gives the parent back");
        watch.tell(&parent, world.bytecode, 1, EventKind::Joined(branches));
        if route.reports_arrival(parent.pc) {
            watch.tell(&parent, world.bytecode, 1, EventKind::Arrival);
        }
        self.tree.ticks = self.tree.ticks.saturating_sub((!forward).into());
        self.tree.parents.remove(&who);
        self.tree.leaves.insert(who, parent);
        (1, Moved::Paused)
    }

    /// Tries a process's next step, and takes it back.
    pub(super) fn foresee(&mut self, who: ProcessId) -> Moved {
        self.foresee_all(&[who]).remove(0)
    }

    fn foresee_all(&mut self, all: &[ProcessId]) -> Vec<Moved> {
        let (output, mut filter) = (self.take_output(), EventFilter::none());
        let routes = [Forward, Backward].map(|direction| self.route(direction, &filter));
        let mut attempt = |who: &ProcessId| {
            let (steps, moved) =
                self.advance(*who, 1, &routes[0], &mut Watch::new(Forward, &mut filter));
            if steps > 0 {
                self.advance(*who, 1, &routes[1], &mut Watch::new(Backward, &mut filter));
            }
            moved
        };
        let moves = all.iter().map(&mut attempt).collect();
        self.world.transcript = Some(output.into());
        moves
    }

    /// For each of these processes, the lock or semaphore that keeps it from its next step.
    pub fn obstacles(&mut self, all: &[ProcessId]) -> Vec<Option<Blocked>> {
        let obstacle =
            |moved| if let Moved::Blocked(Some(blocked)) = moved { Some(*blocked) } else { None };
        self.foresee_all(all).into_iter().map(obstacle).collect()
    }

    /// Whether a process has come to the end of its branch.
    pub fn has_ended(&self, who: ProcessId) -> bool {
        let next =
            self.tree.leaves.get(&who).and_then(|it| self.bytecode().code.get(it.pc as usize));
        next == Some(&Instr::ParEnd {})
    }

    /// Fails if the history has proved damaged, which it stays, or if memory has run out.
    pub(super) fn check(&self) -> Result<(), Error> {
        if !self.world.is_halting() {
            return Ok(());
        }
        match self.world.resume() {
            Some(Cause::Limit(limit)) => Err(Error::Limit(limit)),
            Some(Cause::Error(error)) => {
                self.world.damaged(&error.to_string());
                Err(error)
            }
            _ => Ok(()),
        }
    }
}
