//! Sparse vector clocks for a tree of processes.
//!
//! A process that has been joined is not entered in its parent's clock. Instead it points to the
//! parent's time at the join, so that a clock has only ancestors and partners in synchronisation.

use std::rc::Rc;

use ebbvm_machine::{Location, ProcessId, ProcessView};
use rustc_hash::FxHashMap;

/// One life of a process, numbered in the order met. Its id may have other lives, in other `par`s.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Life(usize);

/// A process at one of its times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Epoch {
    pub(super) process: Life,
    time: u64,
}

/// For each other process, its last time that is known to come before.
type Clock = Rc<FxHashMap<Life, u64>>;

#[derive(Default)]
struct ProcessClock {
    id: ProcessId,
    time: u64,
    known: Clock,
    children: Vec<Life>,
    /// The clock that its children start with.
    inheritance: Option<Clock>,
    /// The ancestor that has joined it, at the time of the join.
    joined: Option<Epoch>,
}

#[derive(Default)]
pub(super) struct Clocks {
    lives: Vec<ProcessClock>,
    live: FxHashMap<ProcessId, Life>,
    /// What the last synchronisation on each location knew.
    released: FxHashMap<Location, Clock>,
    /// What the atomic readers of each location's current value knew. The run is watched backward,
    /// so the write of that value is still to come.
    readers: FxHashMap<Location, Clock>,
    /// What the atomic writers of each location so far knew.
    writers: FxHashMap<Location, Clock>,
}

fn absorb(into: &mut Clock, other: &Clock) {
    if Rc::ptr_eq(into, other) {
        return;
    }
    for (process, time) in other.iter() {
        if into.get(process).is_none_or(|known| known < time) {
            Rc::make_mut(into).insert(*process, *time);
        }
    }
}

impl Clocks {
    /// The process that an event belongs to. Since it runs, any children that it had have ended.
    pub(super) fn process_of(&mut self, view: ProcessView) -> Life {
        let lineage = || view.lineage().map(ProcessView::id);
        let unknown: Vec<_> = lineage().take_while(|id| !self.live.contains_key(id)).collect();
        let mut innermost = lineage().nth(unknown.len()).map(|id| self.live[&id]);
        for id in unknown.into_iter().rev() {
            let child = Life(self.lives.len());
            let known = innermost.map(|parent| self.adopt(parent, child)).unwrap_or_default();
            self.lives.push(ProcessClock { id, known, ..ProcessClock::default() });
            self.live.insert(id, child);
            innermost = Some(child);
        }
        let process = innermost.expect("a lineage has process 0");
        if !self.lives[process.0].children.is_empty() {
            self.join(process);
        }
        process
    }

    /// Gives the clock that a new child starts with.
    fn adopt(&mut self, parent: Life, child: Life) -> Clock {
        let ProcessClock { time, known, children, inheritance, .. } = &mut self.lives[parent.0];
        children.push(child);
        let with_parent = || {
            let mut clock = known.clone();
            Rc::make_mut(&mut clock).insert(parent, *time);
            clock
        };
        inheritance.get_or_insert_with(with_parent).clone()
    }

    /// Joins all descendants, whose own joins may have gone unseen.
    fn join(&mut self, parent: Life) {
        self.lives[parent.0].time += 1;
        let now = self.now(parent);
        let inheritance = self.lives[parent.0].inheritance.take();
        let mut known = self.lives[parent.0].known.clone();
        let mut ended = std::mem::take(&mut self.lives[parent.0].children);
        while let Some(child) = ended.pop() {
            let child = &mut self.lives[child.0];
            child.joined = Some(now);
            child.inheritance = None;
            self.live.remove(&child.id);
            ended.append(&mut child.children);
            let learnt = std::mem::take(&mut child.known);
            if inheritance.as_ref().is_none_or(|inheritance| !Rc::ptr_eq(inheritance, &learnt)) {
                absorb(&mut known, &learnt);
            }
        }
        let is_joined_now = |process: &Life| self.lives[process.0].joined == Some(now);
        if known.keys().any(is_joined_now) {
            Rc::make_mut(&mut known).retain(|process, _| !is_joined_now(process));
        }
        self.lives[parent.0].known = known;
    }

    pub(super) fn now(&self, process: Life) -> Epoch {
        Epoch { process, time: self.lives[process.0].time }
    }

    /// Whether `epoch` is ordered with what `process` does now.
    pub(super) fn knows(&self, process: Life, epoch: Epoch) -> bool {
        let known = &self.lives[process.0].known;
        let mut joins =
            std::iter::successors(Some(epoch), |epoch| self.lives[epoch.process.0].joined);
        joins.any(|epoch| {
            epoch.process == process
                || known.get(&epoch.process).is_some_and(|time| *time >= epoch.time)
        })
    }

    pub(super) fn acquire(&mut self, process: Life, location: Location) {
        if let Some(released) = self.released.remove(&location) {
            absorb(&mut self.lives[process.0].known, &released);
        }
    }

    pub(super) fn release(&mut self, process: Life, location: Location) {
        let known = self.publish(process);
        self.released.insert(location, known);
    }

    /// Takes note of an atomic read.
    pub(super) fn add_read(&mut self, process: Life, location: Location) {
        let known = self.publish(process);
        absorb(self.readers.entry(location).or_insert_with(|| known.clone()), &known);
    }

    /// Takes note of an atomic write.
    pub(super) fn add_write(&mut self, process: Life, location: Location) {
        let known = self.publish(process);
        absorb(self.writers.entry(location).or_insert_with(|| known.clone()), &known);
    }

    /// Orders an atomic read with the atomic writes that overwrite what it read.
    pub(super) fn meet_writes(&mut self, process: Life, location: Location) {
        if let Some(writers) = self.writers.get(&location) {
            absorb(&mut self.lives[process.0].known, writers);
        }
    }

    /// Takes note of the write that the readers so far have read. If that is atomic, it is ordered
    /// with them.
    pub(super) fn end_reads(&mut self, location: Location, atomic_writer: Option<Life>) {
        if let (Some(readers), Some(writer)) = (self.readers.remove(&location), atomic_writer) {
            absorb(&mut self.lives[writer.0].known, &readers);
        }
    }

    /// Drops all notes on a location that is not accessed again.
    pub(super) fn forget(&mut self, location: Location) {
        self.released.remove(&location);
        self.readers.remove(&location);
        self.writers.remove(&location);
    }

    /// What a process knows, its own past included. Its time moves on, so that its later accesses
    /// are not part of that.
    fn publish(&mut self, process: Life) -> Clock {
        let clock = &mut self.lives[process.0];
        Rc::make_mut(&mut clock.known).insert(process, clock.time);
        clock.time += 1;
        clock.known.clone()
    }
}
