//! Forking and merging, in both directions. Every driver goes through [`Process::split`] and
//! [`Process::join`].
//!
//! | | `split` | `join` |
//! |---|---|---|
//! | Forward | A `fork` makes the children, at their starts | Their histories merge into the parent's |
//! | Backward | The children are revived from its history, at their ends | The `fork` is undone |
//!
//! A process that splits moves into a [`Fork`] that its children share. The last child to let go
//! of that gets the parent back, and with it sole access to the parent's memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::state::{Fork, Origin, Process, VisibleFrame};
use super::world::World;
use crate::bytecode::{Instr, Pc};
use crate::direction::Direction;
use crate::history::{Archive, Exit, History};
use crate::limits::Limit;
use crate::memory::{Fault, Memory};

/// What comes of a process that needs its children.
pub(crate) enum Split {
    /// The process is suspended inside these.
    Children(Vec<Box<Process>>),
    /// The `par each` has no branches, and the process is already past it.
    Empty(Box<Process>),
    /// The process has a fault, and stands at the `fork`.
    Failed(Box<Process>),
}

impl Process {
    /// Carries out the `fork` that the process stands at, or undoes the `merge` behind it.
    pub(crate) fn split(mut self: Box<Self>, direction: Direction, world: &World) -> Split {
        if direction == Direction::Forward {
            return self.fork(world);
        }
        // A process whose children halted never passed its `merge`.
        if !std::mem::take(&mut self.halted_in_par)
            && let Instr::Merge { par } = world.bytecode.code[self.pc as usize - 1]
        {
            self.pc = world.bytecode.pars[par as usize].fork;
        }
        self.unmerge(world)
    }

    /// Ends a child that has come to its end, or going backward to its start. The last of its
    /// siblings gets the parent back.
    pub(crate) fn join(self: Box<Self>, direction: Direction, world: &World) -> Option<Box<Self>> {
        match direction {
            Direction::Forward => self.merge(true, world),
            Direction::Backward => self.unfork(world),
        }
    }

    fn fork(mut self: Box<Self>, world: &World) -> Split {
        let branches = match self.admit_children(world) {
            Ok(branches) => branches,
            Err(fault) => return self.failed(fault),
        };
        self.ticks += 1;
        if branches == 0 {
            self.pass_merge(world);
            return Split::Empty(self);
        }
        let mut logs = Vec::new();
        if world.mode.follows_turns() {
            let turns = &mut self.log.turns;
            logs.extend((0..branches).map_while(|_| turns.take_branch(Direction::Forward, world)));
            if logs.len() < branches as usize {
                return self.failed(Fault::Damaged("the turns of a process are missing"));
            }
        }
        let mut children = self.spawn(branches, world);
        for (child, log) in children.iter_mut().zip(logs) {
            child.follow(log, world);
        }
        Split::Children(children)
    }

    /// Each child is revived where it ended. One that halted inside a `par` of its own stands at
    /// that `fork`.
    fn unmerge(mut self: Box<Self>, world: &World) -> Split {
        let branches = match self.admit_children(world) {
            Ok(branches) => branches,
            Err(fault) => return self.failed(fault),
        };
        if branches == 0 {
            self.untick(world);
            return Split::Empty(self);
        }
        let histories: Option<Vec<_>> = (0..branches).map(|_| self.pop_child(world)).collect();
        let Some(histories) = histories else {
            return self.failed(Fault::Damaged("the history of a process is missing"));
        };
        let par = world.bytecode.par_at(self.pc).expect("it stands at a fork");
        let ends = par.branches.iter().map(|(_, end)| *end).cycle();
        let mut children = self.spawn(branches, world);
        for ((child, history), end) in
            children.iter_mut().zip(histories.into_iter().rev()).zip(ends)
        {
            child.revive(history, end, world);
        }
        Split::Children(children)
    }

    fn pop_child(&mut self, world: &World) -> Option<History> {
        let turns = self.log.turns.take_branch(Direction::Backward, world)?;
        let stack = self.log.stack.pop_tape(world)?;
        Some(History { turns, stack })
    }

    fn failed(mut self: Box<Self>, fault: Fault) -> Split {
        self.fault = Some(fault);
        Split::Failed(self)
    }

    /// Counts the children, and takes what they need from the budgets.
    fn admit_children(&mut self, world: &World) -> Result<u32, Fault> {
        let budgets = &world.budgets;
        self.memory.trim_heap(0, budgets);
        let par = world.bytecode.par_at(self.pc).expect("it stands at a fork");
        let branch_bytes =
            |(start, _): &(Pc, Pc)| Process::initial_bytes(world.bytecode.unit(*start).frame_size);
        let copies = par.each.map_or(1, |bounds| {
            let first = i128::from(self.memory.slot(bounds));
            let last = i128::from(self.memory.slot(bounds + 1));
            (last - first + 1).clamp(0, u64::MAX.into()) as u64
        });
        let branches = copies.saturating_mul(par.branches.len() as u64);
        let bytes = copies.saturating_mul(par.branches.iter().map(branch_bytes).sum());
        if branches >= u32::MAX.into() || !budgets.processes.take(branches) {
            return Err(Fault::Limit(Limit::Processes(budgets.limits.processes)));
        }
        if !budgets.memory.take(bytes) {
            budgets.processes.give_back(branches);
            return Err(Fault::Limit(budgets.memory_limit()));
        }
        Ok(branches as u32)
    }

    /// Suspends the process, and gives its children at their starts.
    fn spawn(self: Box<Self>, branches: u32, world: &World) -> Vec<Box<Process>> {
        let par = world.bytecode.par_at(self.pc).expect("it stands at a fork");
        let first_counter = par.each.map(|bounds| self.memory.slot(bounds));
        // The ticks tell the process's `par`s apart.
        let random = self.random.derive(self.ticks);
        let histories = if world.mode.logs() || world.mode.notes_turns() { branches } else { 0 };
        let fork = Arc::new(Fork {
            display: self.display(world.bytecode.unit(self.pc).level),
            parent: self,
            histories: (0..histories).map(|_| Mutex::new(None)).collect(),
            has_halted_child: AtomicBool::new(false),
        });
        let new_child = |(branch, pc): (u32, Pc)| {
            let unit = world.bytecode.unit(pc);
            let mut child = Box::<Process>::default();
            child.pc = pc;
            child.id = fork.parent.id.child(branch + 1);
            child.origin = Some(Origin { fork: fork.clone(), branch });
            child.memory = Memory::new(unit.level, unit.frame_size, fork.parent.memory.calls());
            child.generation = fork.parent.generation + 1;
            child.random = random.derive(branch.into());
            child.shared_heap = fork.parent.shared_heap.clone();
            child.is_daemon = fork.parent.is_daemon || par.is_daemon(branch);
            child.within = fork.parent.within;
            if let Some(first) = first_counter {
                child.memory.set(0, 0, first + i64::from(branch));
            }
            child
        };
        let starts = par.branches.iter().map(|(start, _)| start + 1).cycle();
        (0..branches).zip(starts).map(new_child).collect()
    }

    /// The frames that the running one can see, by level. Its own level is `level`.
    fn display(&self, level: u32) -> Vec<VisibleFrame> {
        let visible_frame = |hops| {
            let link = self.memory.link(hops);
            match (link.ancestor_level(), &self.origin) {
                (Some(level), Some(origin)) => {
                    let frame = &origin.fork.display[level as usize];
                    let owner = frame.owner.as_ref().unwrap_or(&origin.fork);
                    VisibleFrame { owner: Some(owner.clone()), base: frame.base }
                }
                _ => VisibleFrame { owner: None, base: self.memory.frames()[link.index()].base },
            }
        };
        (0..=level).rev().map(visible_frame).collect()
    }

    /// Ends a child going forward, whether or not it has `finished`. The last of its siblings gets
    /// the parent back: past the `merge` if all of them finished or were dismissed, and else still at the `fork`.
    pub(super) fn merge(mut self: Box<Self>, finished: bool, world: &World) -> Option<Box<Self>> {
        let history = self.seal(finished, world);
        let origin = self.origin.as_ref()?;
        if let Some(slot) = origin.fork.histories.get(origin.branch as usize) {
            world.charge(history.size());
            *slot.lock() = Some(history);
        }
        if !finished && self.exit != Exit::Dismissed {
            origin.fork.has_halted_child.store(true, Relaxed);
        }
        let Fork { mut parent, histories, has_halted_child, .. } = self.retire(world)?;
        for history in histories.into_iter().filter_map(Mutex::into_inner) {
            world.budgets.memory.give_back(history.size() as u64);
            if world.mode.logs() {
                parent.log.stack.push_tape(&history.stack, world);
            }
            if world.mode.notes_turns() {
                parent.log.turns.push_branch(history.turns, world);
            }
        }
        parent.halted_in_par = has_halted_child.into_inner();
        if !parent.halted_in_par {
            parent.pass_merge(world);
        }
        Some(parent)
    }

    fn pass_merge(&mut self, world: &World) {
        self.pc = world.bytecode.par_at(self.pc).expect("it stands at a fork").merge + 1;
    }

    fn unfork(self: Box<Self>, world: &World) -> Option<Box<Process>> {
        self.check_start(world);
        let mut parent = self.retire(world)?.parent;
        parent.untick(world);
        Some(parent)
    }

    /// Takes back the tick of a `fork`.
    fn untick(&mut self, world: &World) {
        match self.ticks.checked_sub(1) {
            Some(ticks) => self.ticks = ticks,
            None => world.damaged("a process has more history than steps"),
        }
    }

    /// Drops a child, and gives its fork if it was the last to hold that.
    fn retire(mut self: Box<Self>, world: &World) -> Option<Fork> {
        let first_pc = self.memory.frames().get(1).map_or(self.pc, |callee| callee.site);
        let initial = Process::initial_bytes(world.bytecode.unit(first_pc).frame_size);
        world.budgets.memory.give_back(initial + self.memory.charged() + self.log.charged());
        world.budgets.processes.give_back(1);
        Arc::into_inner(self.origin.take()?.fork)
    }
}
