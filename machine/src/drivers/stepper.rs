//! The driver that leaves every choice to its caller: one step of one process, in either direction.
//!
//! A step leads from one settled position to the next, and holds at most one shared access.
//! Forking and merging are steps of the parent.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use crate::bytecode::{Instr, Pc, Verified};
use crate::exec::{Engine, Slice, Stop};
use crate::limits::Limits;
use crate::process::{Process, ProcessNumber};
use crate::world::{Order, World};

pub struct Stepper<'w> {
    world: World<'w>,
    forward: Engine,
    backward: Engine,
    /// The processes that have no children.
    leaves: BTreeMap<ProcessNumber, Box<Process>>,
}

/// The whole state of a run, with nothing of its history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(BTreeMap<ProcessNumber, ProcessState>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct ProcessState {
    /// Each frame's position and live slots.
    frames: Vec<(Pc, Vec<i64>)>,
    heap: Vec<i64>,
    ticks: u64,
}

impl Snapshot {
    pub(crate) fn of<'a>(
        leaves: impl Iterator<Item = &'a Process>,
        bytecode: &Verified,
    ) -> Snapshot {
        let state = |process: &Process| {
            let memory = &process.memory;
            let frame = |(pc, base)| {
                (pc, bytecode.live_slots(pc).map(|slot| memory.get(base, slot)).collect())
            };
            let frames = memory.positions(process.pc).map(frame).collect();
            let heap = memory.heap.iter().map(|word| word.load(Relaxed)).collect();
            (process.number(), ProcessState { frames, heap, ticks: process.ticks })
        };
        Snapshot(leaves.flat_map(|leaf| leaf.lineage()).map(state).collect())
    }
}

impl<'w> Stepper<'w> {
    pub fn new(bytecode: &'w Verified) -> Self {
        let mut world = World::new(bytecode, Order::Noted, Limits::default());
        world.logs = true;
        let leaves = BTreeMap::from([(ProcessNumber::default(), Process::root(&world))]);
        let (forward, backward) = (Engine::step_forward(bytecode), Engine::step_backward(bytecode));
        Stepper { world, forward, backward, leaves }
    }

    /// The live processes, suspended parents included.
    pub fn processes(&self) -> Vec<ProcessNumber> {
        self.snapshot().0.into_keys().collect()
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self.leaves.values().map(|leaf| &**leaf), self.world.bytecode)
    }

    /// Whether no process has any history, and no backward step has found fault with it.
    pub fn is_at_start(&self) -> bool {
        let Some(root) = self.leaves.get(&ProcessNumber::default()) else { return false };
        root.pc == 0 && {
            root.check_start(&self.world);
            !self.world.is_halting()
        }
    }

    /// Takes one step. Gives false, and changes nothing, if the process is blocked or at its
    /// end, or if the step would fail.
    pub fn forward(&mut self, number: &ProcessNumber) -> bool {
        let world = &self.world;
        let Some(mut process) = self.leaves.remove(number) else {
            return self.join(
                number,
                |pc| (pc, Instr::ParEnd {}),
                |child, world| child.merge(true, world).map(|(parent, _)| parent),
            );
        };
        let stop = step(&self.forward, &mut process, u64::MAX, world);
        if stop == Stop::Fork {
            return self.admit(process.fork(&self.world));
        }
        process.fault = None;
        if !world.bytecode.site(process.pc).settled {
            let fuel = process.ticks;
            step(&self.backward, &mut process, fuel, world);
        }
        self.leaves.insert(number.clone(), process);
        stop == Stop::Stepped
    }

    /// Undoes the process's last step. Gives false, and changes nothing, if it is at its start
    /// or if a later step of another process depends on that one.
    pub fn backward(&mut self, number: &ProcessNumber) -> bool {
        let Some(mut process) = self.leaves.remove(number) else {
            return self.join(number, |pc| (pc - 1, Instr::ParStart {}), Process::unfork);
        };
        let fuel = process.ticks;
        let stop = step(&self.backward, &mut process, fuel, &self.world);
        if stop == Stop::Fork {
            process.return_to_fork(&self.world);
            return self.admit(process.unmerge(&self.world));
        }
        self.leaves.insert(number.clone(), process);
        stop == Stop::Stepped
    }

    fn admit(&mut self, forked: Result<Vec<Box<Process>>, Box<Process>>) -> bool {
        let stepped = forked.is_ok();
        for mut process in forked.unwrap_or_else(|parent| vec![parent]) {
            process.fault = None;
            self.leaves.insert(process.number(), process);
        }
        stepped
    }

    /// Ends the children of `parent` if each stands next to the instruction that `edge` names.
    fn join(
        &mut self,
        parent: &ProcessNumber,
        edge: impl Fn(Pc) -> (Pc, Instr),
        end: impl Fn(Box<Process>, &World) -> Option<Box<Process>>,
    ) -> bool {
        let at_edge = |child: &Process| {
            let (pc, instr) = edge(child.pc);
            self.world.bytecode.code[pc as usize] == instr
        };
        let children: Vec<ProcessNumber> = (self.leaves.iter())
            .filter(|(number, child)| number.parent().as_ref() == Some(parent) && at_edge(child))
            .map(|(number, _)| number.clone())
            .collect();
        let origin = children.first().and_then(|child| self.leaves[child].memory.origin.as_ref());
        if origin.is_none_or(|origin| origin.fork.branches as usize != children.len()) {
            return false;
        }
        for child in children {
            let resumed = self.leaves.remove(&child).and_then(|child| end(child, &self.world));
            self.leaves.extend(resumed.map(|process| (parent.clone(), process)));
        }
        true
    }
}

/// Runs instructions up to the next settled position.
fn step(engine: &Engine, process: &mut Process, fuel: u64, world: &World) -> Stop {
    let mut wake = |_| unreachable!("no process sleeps");
    let mut slice = Slice { fuel, ..Slice::new(world, &mut wake) };
    loop {
        let stop = engine.run(process, &mut slice);
        if stop != Stop::Stepped || world.bytecode.site(process.pc).settled {
            return stop;
        }
    }
}
