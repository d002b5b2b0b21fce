//! Forking and merging, in both directions.
//!
//! A forking process moves into a [`Fork`] that its children share. The last child to let go of
//! it gets the parent back, and with it sole access to the parent's memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::memory::FOREIGN;
use super::{Fault, Memory, Process};
use crate::bytecode::{Instr, Par};
use crate::history::{Archive, Exit, Tape, TurnLog, Turns};
use crate::limits::Limit;
use crate::world::{Order, World};

/// A suspended parent.
#[derive(Debug)]
pub(crate) struct Fork {
    pub(crate) parent: Box<Process>,
    /// By level, the frames that the parent could see: whose they are, and their base.
    display: Vec<(Option<Arc<Fork>>, u32)>,
    pub(crate) branches: u32,
    /// When recording, what each child left behind.
    remains: Box<[Mutex<Option<Remains>>]>,
    halted: AtomicBool,
}

#[derive(Debug)]
pub(crate) struct Origin {
    pub(crate) fork: Arc<Fork>,
    /// Counted from 0.
    pub(crate) branch: u32,
}

/// The history of a process that has ended.
#[derive(Debug, Default)]
pub(crate) struct Remains {
    pub(crate) stack: Tape,
    pub(crate) turns: TurnLog,
}

impl Remains {
    fn size(&self) -> usize {
        self.stack.size() + self.turns.size()
    }
}

impl Fork {
    /// The same fork in a copy of the tree, where `copied` finds each fork above it.
    pub(super) fn with(
        &self,
        parent: Box<Process>,
        copied: impl Fn(&Arc<Fork>) -> Arc<Fork>,
    ) -> Fork {
        let display =
            self.display.iter().map(|(owner, base)| (owner.as_ref().map(&copied), *base)).collect();
        let remains = self.remains.iter().map(|_| Mutex::new(None)).collect();
        Fork { parent, display, branches: self.branches, remains, halted: false.into() }
    }

    #[inline(always)]
    pub(super) fn frame(&self, level: u32) -> (&Memory, u32) {
        let (owner, base) = &self.display[level as usize];
        (&owner.as_deref().unwrap_or(self).parent.memory, *base)
    }
}

/// The children, or the process itself if the `par` has none. The error is the process with a fault.
type Forked = Result<Vec<Box<Process>>, Box<Process>>;

impl Process {
    /// The row of the parallel-block table for the `fork` that the process stands at.
    pub(crate) fn par<'w>(&self, world: &World<'w>) -> Option<&'w Par> {
        match world.bytecode.code.get(self.pc as usize)? {
            Instr::Fork { par } => Some(&world.bytecode.pars[*par as usize]),
            _ => None,
        }
    }

    pub(crate) fn fork(mut self: Box<Self>, world: &World) -> Forked {
        let branches = match self.admit_children(world) {
            Ok(branches) => branches,
            Err(fault) => return Err(self.failing(fault)),
        };
        self.ticks += 1;
        if branches == 0 {
            self.pass_merge(world);
            return Ok(vec![self]);
        }
        let mut logs = Vec::new();
        if world.order == Order::Given {
            logs.extend((0..branches).map_while(|_| self.past.turns.take_branch(false, world)));
            if logs.len() < branches as usize {
                return Err(self.failing(Fault::Damaged("the turns of a process are missing")));
            }
        }
        let mut children = self.spawn(branches, world);
        children.iter_mut().zip(logs).for_each(|(child, log)| child.follow(log, world));
        Ok(children)
    }

    /// Prepares the process to replay `log`.
    pub(crate) fn follow(&mut self, log: TurnLog, world: &World) {
        (self.last_tick, self.exit) = (log.ticks, log.exit);
        self.past.turns = Turns::open(log, false, world);
    }

    /// Undoes the merge of the `par` at whose `fork` the process stands. Each child is where it
    /// ended, and one that halted inside a `par` of its own stands at that `fork`.
    pub(crate) fn unmerge(mut self: Box<Self>, world: &World) -> Forked {
        let all = self.admit_children(world).and_then(|branches| {
            let past = &mut self.past;
            let mut take = || {
                let turns = past.turns.take_branch(true, world)?;
                Some(Remains { turns, stack: past.stack.pop_tape(world)? })
            };
            let all: Option<Vec<Remains>> = (0..branches).map(|_| take()).collect();
            all.ok_or(Fault::Damaged("the history of a process is missing"))
        });
        let all = match all {
            Ok(all) if all.is_empty() => {
                self.untick(world);
                return Ok(vec![self]);
            }
            Ok(all) => all,
            Err(fault) => return Err(self.failing(fault)),
        };
        let ends = &self.par(world).expect("it stands at a fork").branches;
        let mut children = self.spawn(all.len() as u32, world);
        for ((child, remains), (_, end)) in
            children.iter_mut().zip(all.into_iter().rev()).zip(ends.iter().cycle())
        {
            child.pc = *end;
            child.revive(remains, world);
        }
        Ok(children)
    }

    fn failing(mut self: Box<Self>, fault: Fault) -> Box<Self> {
        self.fault = Some(fault);
        self
    }

    /// Counts the children, and takes what they need from the budgets.
    fn admit_children(&mut self, world: &World) -> Result<u32, Fault> {
        self.memory.trim_heap(0, world);
        let par = self.par(world).expect("it stands at a fork");
        let cost = |&(start, _): &_| Memory::first_cost(world.bytecode.unit(start).frame_size);
        let (branches, bytes) = match par.each {
            None => (par.branches.len() as u64, par.branches.iter().map(cost).sum()),
            Some(slot) => {
                let bound = |slot| i128::from(self.memory.get(self.memory.base(), slot));
                let count = (bound(slot + 1) - bound(slot) + 1).clamp(0, u64::MAX.into()) as u64;
                (count, count.saturating_mul(cost(&par.branches[0])))
            }
        };
        if branches >= u32::MAX.into() || !world.processes.take(branches) {
            return Err(Fault::Limit(Limit::Processes(world.limits.processes)));
        }
        if !world.memory.take(bytes) {
            world.processes.give_back(branches);
            return Err(world.out_of_memory());
        }
        Ok(branches as u32)
    }

    /// The children, at their starts.
    fn spawn(self: Box<Self>, branches: u32, world: &World) -> Vec<Box<Process>> {
        let par = self.par(world).expect("it stands at a fork");
        let first = par.each.map(|slot| self.memory.get(self.memory.base(), slot));
        let (tag, depth) =
            (self.memory.tag, self.memory.depth + self.memory.frames.len() as u64 - 1);
        let kept = if world.logs { branches } else { 0 };
        let fork = Arc::new(Fork {
            display: self.display(world.bytecode.unit(self.pc).level),
            parent: self,
            branches,
            remains: (0..kept).map(|_| Mutex::new(None)).collect(),
            halted: AtomicBool::new(false),
        });
        let starts = par.branches.iter().cycle().map(|(start, _)| start + 1);
        let children = (0..branches).zip(starts).map(|(branch, pc)| {
            let unit = world.bytecode.unit(pc);
            let origin = Origin { fork: fork.clone(), branch };
            let mut child = Box::<Process>::default();
            child.memory = Memory::new(unit.level, unit.frame_size, Some(origin));
            (child.pc, child.memory.tag, child.memory.depth) = (pc, tag.child(branch + 1), depth);
            child.memory.within = fork.parent.memory.within;
            if let Some(first) = first {
                child.memory.set(0, 0, first + i64::from(branch));
            }
            child
        });
        children.collect()
    }

    fn display(&self, level: u32) -> Vec<(Option<Arc<Fork>>, u32)> {
        let frame = |hops| match (self.memory.link(hops), &self.memory.origin) {
            (link, Some(origin)) if link & FOREIGN != 0 => {
                let (owner, base) = &origin.fork.display[(link - FOREIGN) as usize];
                (Some(owner.as_ref().unwrap_or(&origin.fork).clone()), *base)
            }
            (link, _) => (None, self.memory.frames[link as usize].base),
        };
        (0..=level).rev().map(frame).collect()
    }

    /// Ends a child going forward. The last of its siblings gets the parent back: past the merge
    /// if all of them finished, or else still at the fork, and then the flag is false.
    pub(crate) fn merge(
        mut self: Box<Self>,
        finished: bool,
        world: &World,
    ) -> Option<(Box<Process>, bool)> {
        let remains = self.seal(finished, world);
        let origin = self.memory.origin.as_ref()?;
        if let Some(place) = origin.fork.remains.get(origin.branch as usize) {
            world.charge(remains.size());
            *place.lock() = Some(remains);
        }
        if !finished {
            origin.fork.halted.store(true, Relaxed);
        }
        let Fork { mut parent, remains, halted, .. } = self.retire(world)?;
        for remains in remains.into_iter().filter_map(Mutex::into_inner) {
            world.memory.give_back(remains.size() as u64);
            parent.past.stack.push_tape(&remains.stack, world);
            if world.order == Order::Noted {
                parent.past.turns.push_branch(remains.turns, world);
            }
        }
        let finished = !halted.into_inner();
        if finished {
            parent.pass_merge(world);
        }
        parent.in_par = !finished;
        Some((parent, finished))
    }

    /// Moves from behind a `merge` to its `fork`, where a suspended parent stands.
    pub(crate) fn return_to_fork(&mut self, world: &World) {
        if let Instr::Merge { par } = world.bytecode.code[self.pc as usize - 1] {
            self.pc = world.bytecode.pars[par as usize].fork;
        }
    }

    fn pass_merge(&mut self, world: &World) {
        self.pc = self.par(world).expect("it stands at a fork").merge + 1;
    }

    /// Ends a child that is back at its start. The last of its siblings gets the parent back,
    /// in front of the fork.
    pub(crate) fn unfork(self: Box<Self>, world: &World) -> Option<Box<Process>> {
        self.check_start(world);
        let mut parent = self.retire(world)?.parent;
        parent.untick(world);
        Some(parent)
    }

    fn untick(&mut self, world: &World) {
        match self.ticks.checked_sub(1) {
            Some(ticks) => self.ticks = ticks,
            None => world.damaged("a process has more history than steps"),
        }
    }

    fn retire(mut self: Box<Self>, world: &World) -> Option<Fork> {
        world.memory.give_back(self.memory.charged + self.past.charged());
        world.processes.give_back(1);
        Arc::into_inner(self.memory.origin.take()?.fork)
    }

    /// Checks that a process that has gone all the way back has nothing left over.
    pub(crate) fn check_start(&self, world: &World) {
        let past = &self.past;
        let heap = &self.memory.heap;
        // Pools leave their room behind.
        let is_clear = heap.is_empty()
            || world.bytecode.pools.is_some() && heap.iter().all(|it| it.load(Relaxed) == 0);
        let problem = if world.is_halting() {
            return;
        } else if !past.stack.is_empty() || !past.turns.is_empty() || self.ticks != 0 {
            "has history left over at its start"
        } else if past.trail != 0 || past.index != 0 || !is_clear {
            "did not come back the way it went"
        } else {
            return;
        };
        world.damaged(&format!("process {} {problem}", self.number()));
    }

    /// Marks the process as the one to report on.
    pub(crate) fn blame(&mut self) {
        self.exit = Exit::Culprit;
    }
}
