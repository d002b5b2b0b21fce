//! A step forward.

use super::{Execution, Id, Keep, Mark, Move, Node, Stuck, fingerprint};
use crate::exec::{Slice, Stop};
use crate::limits::Limit;
use crate::process::{Access, Fault, Location, Process, ProcessId};
use crate::report;

/// The ticks that a process runs before it is first suspected of an endless loop.
const PATIENCE: u64 = 1 << 12;

/// With no limit set, the most ticks between two accesses. A process that counts for ever by
/// itself must not keep the others from their steps.
const LONGEST_STRETCH: u64 = 100_000_000;

impl Execution<'_> {
    /// Lets an enabled process make its access. Gives the value that it left in the cell.
    pub fn step(&mut self, id: Id) -> i64 {
        let (access, old) = (*self.access(id), self.value(id));
        self.path.push(id);
        if self.has_trail() {
            self.marks.push(Mark { moves: self.moves.len(), stuck: self.stuck.len(), ..self.now });
            let memory = &self.nodes[id as usize].process.as_ref().expect("it is waiting").memory;
            let operands = &self.course.liveness.at(access.pc, self.world.bytecode).operands;
            self.operands.extend(operands.iter().map(|slot| memory.get(memory.base(), *slot)));
        }
        self.set_next(id, None);
        let new = self.run(id, Some(access));
        if new != old && self.has_trail() {
            self.exchange(fingerprint::hash(access.cell, old), fingerprint::hash(access.cell, new));
        }
        self.settle();
        new
    }

    fn has_trail(&self) -> bool {
        matches!(self.keep, Keep::Trail)
    }

    fn note(&mut self, made: Move) {
        // There is no going back from the start, so the way there is not kept.
        if !self.marks.is_empty() {
            self.moves.push(made);
        }
    }

    fn exchange(&mut self, old: u128, new: u128) {
        self.now.fingerprint = self.now.fingerprint.wrapping_sub(old).wrapping_add(new);
    }

    pub(super) fn set_next(&mut self, id: Id, access: Option<Access>) {
        if let Some((_, position)) = self.nodes[id as usize].next.take() {
            self.waiting.swap_remove(position);
            if let Some((_, moved)) =
                self.waiting.get(position).and_then(|id| self.nodes[*id as usize].next.as_mut())
            {
                *moved = position;
            }
        }
        if let Some(access) = access {
            self.nodes[id as usize].next = Some((access, self.waiting.len()));
            self.waiting.push(id);
        }
    }

    pub(super) fn settle(&mut self) {
        while let Some(id) = self.unsettled.pop() {
            self.run(id, None);
        }
        if self.has_trail() && self.world.has_printed() {
            let (known, length) = (self.now.output, self.output().len());
            let added = fingerprint::output(&self.output()[known..], known);
            self.exchange(0, added);
            self.now.output = length;
        }
    }

    /// Runs a process up to its next access. Gives what `access` left in its cell.
    fn run(&mut self, id: Id, access: Option<Access>) -> i64 {
        let node = &mut self.nodes[id as usize];
        let (mut process, hash) = (node.process.take().expect("it has no children"), node.hash);
        self.note(Move::Ran { id, pc: process.pc, access, hash });
        let bytecode = self.world.bytecode;
        let may_advise = bytecode.serial && self.has_trail() && !process.is_root();
        let probes = may_advise.then(|| fingerprint::probes(&process, bytecode));
        let (stop, value) = self.run_to_stop(&mut process, access.is_some());
        if let Some(before) = probes {
            self.exchange(before, fingerprint::probes(&process, bytecode));
        }
        let new_hash = match stop {
            _ if !self.has_trail() => 0,
            Ok(Stop::Finished) => fingerprint::finished(process.memory.tag),
            _ => self.course.liveness.hash(&process, bytecode),
        };
        self.exchange(hash, new_hash);
        self.nodes[id as usize].hash = new_hash;
        match stop {
            Ok(Stop::Fork) => {
                self.fork(id, process);
                return value;
            }
            Ok(Stop::Yield) => {
                let memory = &process.memory;
                self.set_next(
                    id,
                    process.access_at(process.pc, |i| memory.get(memory.base(), i), bytecode),
                );
            }
            Ok(Stop::Finished) => {}
            Ok(Stop::Blocked) => {
                self.stuck.push((id, Stuck::Blocked(bytecode.site(process.pc).location.line)))
            }
            Ok(_) => {
                self.now.over |= bytecode.site(process.pc).advice.is_some();
                self.stuck.push((id, self.trouble(&process)))
            }
            Err(stuck) => self.stuck.push((id, stuck)),
        }
        self.nodes[id as usize].process = Some(process);
        if stop == Ok(Stop::Finished) {
            self.finish(id);
        }
        value
    }

    fn trouble(&self, process: &Process) -> Stuck {
        match process.fault {
            None => Stuck::Limited(self.spent().unwrap_or(Limit::Interrupt)),
            Some(Fault::Limit(limit)) => Stuck::Limited(limit),
            Some(fault) => {
                Stuck::Failing(fault.status(), report::line(process, self.world.bytecode))
            }
        }
    }

    fn run_to_stop(&mut self, process: &mut Process, accesses: bool) -> (Result<Stop, Stuck>, i64) {
        let (world, course) = (&self.world, self.course);
        let engine = if world.logs { &course.record } else { &course.plain };
        let mut wake = |_| unreachable!("no process sleeps");
        let mut slice = Slice { accesses: accesses.into(), ..Slice::new(world, &mut wake) };
        // Brent's way to find a cycle: compare with a state that is saved ever more rarely.
        let (mut stride, mut saved, mut looks) = (PATIENCE, None, 0u64);
        let (limit, last_tick) = match world.limits.ticks {
            u64::MAX => (LONGEST_STRETCH, self.now.ticks + LONGEST_STRETCH),
            limit => (limit, limit),
        };
        let stop = loop {
            let fuel = stride.min(last_tick.saturating_sub(self.now.ticks));
            slice.fuel = fuel;
            let stop = engine.run(process, &mut slice);
            self.now.ticks += fuel - slice.fuel + u64::from(stop == Stop::Fork);
            if stop != Stop::OutOfFuel || world.poll() {
                break Ok(stop);
            } else if fuel == 0 {
                break Err(Stuck::Limited(Limit::Steps(limit)));
            } else if !world.bytecode.site(process.pc).settled {
                // In front of a call the arguments are scratch, so look again soon.
                stride = 1 + (stride + 1) % 7;
                continue;
            }
            let state = Some(course.liveness.hash(process, world.bytecode));
            if state == saved {
                break Err(Stuck::Endless);
            }
            looks += 1;
            saved = if looks.is_power_of_two() { state } else { saved };
            stride =
                PATIENCE.max(4 * (process.memory.stack.len() + process.memory.heap.len()) as u64);
        };
        (stop, slice.left)
    }

    fn fork(&mut self, id: Id, process: Box<Process>) {
        let (pc, first) = (process.pc, self.nodes.len() as Id);
        let mut children = match process.fork(&self.world) {
            Ok(children) => children,
            Err(process) => {
                self.stuck.push((id, self.trouble(&process)));
                self.nodes[id as usize].process = Some(process);
                return;
            }
        };
        let parent = &mut self.nodes[id as usize];
        if children[0].memory.tag == parent.tag {
            parent.process = children.pop();
            self.unsettled.push(id);
            return self.note(Move::Merged(id, 0..0));
        }
        (parent.children, parent.unfinished) =
            (first..first + children.len() as Id, children.len() as u32);
        let identity = parent.identity;
        self.unsettled.extend(parent.children.clone().rev());
        self.nodes.extend(children.into_iter().zip(0..).map(|(child, branch)| {
            let identity = fingerprint::hash(
                Location { owner: ProcessId(identity as i64), word: pc.into() },
                branch.into(),
            );
            Node::new(child, Some((id, pc, branch)), identity as u64)
        }));
        self.note(Move::Forked(id));
    }

    fn finish(&mut self, id: Id) {
        self.note(Move::Finished(id));
        let Some((parent, ..)) = self.nodes[id as usize].origin else {
            return self.finished = true;
        };
        self.nodes[parent as usize].unfinished -= 1;
        if self.nodes[parent as usize].unfinished > 0 {
            return;
        }
        // The children's writes have changed the parent's share.
        let suspended = self.process(id).lineage().nth(1).filter(|_| self.has_trail());
        let hash = suspended
            .map_or(0, |suspended| self.course.liveness.hash(suspended, self.world.bytecode));
        let children = self.nodes[parent as usize].children.clone();
        for child in children.clone() {
            self.exchange(self.nodes[child as usize].hash, 0);
            let process = self.nodes[child as usize].process.take().expect("it has finished");
            self.nodes[parent as usize].process =
                process.merge(true, &self.world).map(|(parent, _)| parent);
        }
        self.nodes[parent as usize].hash = hash;
        self.unsettled.push(parent);
        self.note(Move::Merged(parent, children));
    }
}
